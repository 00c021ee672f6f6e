"""Low rank in groups of similar patches, as in WNNM (Gu et al., 2014)."""

from collections.abc import Iterator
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
    values below strength σ (√K + √d). With a pilot, each patch becomes the combination
    of its group that ridge regression finds on the pilot (NL-Ridge: Herbreteau and
    Kervrann, 2022).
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
        pilot: Array | None = None,
    ) -> tuple[Array, Array]:
        frames, channels, height, width = tile.shape
        tile = np.ascontiguousarray(tile)
        weight = np.zeros((frames, height, width), np.float32)
        window = sine_window(self.size)
        noise = max(1e-7, self.strength * sigma)
        batches = self._batches(wanted, origin, turn)
        if pilot is None:
            total = np.zeros_like(tile)
            cutoff = noise * (compiled.groups.MEMBERS**0.5 + self.size * channels**0.5)
            for frame, corners in batches:
                compiled.groups.shrink(
                    tile,
                    frame,
                    corners,
                    window,
                    _FRAMES_SEARCHED,
                    cutoff,
                    total,
                    weight,
                )
            return total, weight[:, None]
        noisy, pilots = (
            np.ascontiguousarray(one.swapaxes(0, 1)[:, :, None])
            for one in (tile, pilot)
        )
        total = np.zeros_like(noisy)
        level = (noise * self.size) ** 2
        for frame, corners in batches:
            compiled.groups.regress(
                noisy,
                pilots,
                frame,
                corners,
                window,
                _FRAMES_SEARCHED,
                level,
                total,
                weight,
            )
        return total[:, :, 0].swapaxes(0, 1), weight[:, None] / channels

    def _batches(
        self, wanted: Array, origin: tuple[int, int], turn: int
    ) -> Iterator[tuple[int, Array]]:
        """Yield a frame and some corners of its patches, with a chance to stop between."""
        sides = sine_window(self.size).shape
        border = compiled.groups.SPAN // 2
        for frame, marks in enumerate(wanted):
            shifts = grid_shifts(turn + frame, self.stride)
            axes = zip(origin, marks.shape, sides, shifts, strict=True)
            rows, columns = (
                grid(start, length, side, self.stride, shift, border)
                for start, length, side, shift in axes
            )
            corners = compiled.blocks.touching(
                marks.view(np.uint8), rows, columns, self.size
            )
            for first in range(0, len(corners), _GROUPS_AT_ONCE):
                checkpoint()
                yield frame, corners[first : first + _GROUPS_AT_ONCE]
