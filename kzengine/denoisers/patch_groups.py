"""Low rank in groups of similar patches, as in WNNM (Gu et al., 2014)."""

from dataclasses import dataclass

import numpy as np

from kzengine import compiled
from kzengine.denoisers.base import grid, grid_shifts, sine_window
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint

_FRAMES_SEARCHED = 2  # on each side
_GROUPS_AT_ONCE = 512


@dataclass(frozen=True)
class PatchGroups:
    """Low rank in groups of similar patches, from this frame and those next to it.

    A patch and its nearest neighbours make a K x d matrix, which loses its singular
    values below strength σ (√K + √d).
    """

    size: int
    """At most 16."""
    stride: int
    strength: float = 1.0

    def __call__(
        self,
        tile: Array,
        wanted: Array,
        origin: tuple[int, int],
        sigma: float,
        turn: int,
    ) -> tuple[Array, Array]:
        frames, channels, height, width = tile.shape
        tile = np.ascontiguousarray(tile)
        total = np.zeros_like(tile)
        weight = np.zeros((frames, height, width), np.float32)
        cutoff = max(
            1e-6,
            self.strength
            * sigma
            * (compiled.groups.MEMBERS**0.5 + self.size * channels**0.5),
        )
        window = sine_window(self.size)
        for frame in range(frames):
            shifts = grid_shifts(turn + frame, self.stride)
            rows, columns = (
                grid(start, length, side, self.stride, shift, compiled.groups.SPAN // 2)
                for start, length, side, shift in zip(
                    origin, (height, width), window.shape, shifts, strict=True
                )
            )
            corners = compiled.blocks.touching(
                wanted[frame].view(np.uint8), rows, columns, self.size
            )
            for first in range(0, len(corners), _GROUPS_AT_ONCE):
                checkpoint()
                some = corners[first : first + _GROUPS_AT_ONCE]
                compiled.groups.shrink(
                    tile, frame, some, window, _FRAMES_SEARCHED, cutoff, total, weight
                )
        return total, weight[:, None]
