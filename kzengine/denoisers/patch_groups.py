"""Non-local low-rank denoising of groups of similar patches, as in WNNM (Gu et al., 2014)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from kzengine import compiled
from kzengine.denoisers.base import grid, grid_shifts, sine_window
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint

_NEARBY_FRAMES = 2  # searched before and after the patch's own
_GROUPS_PER_BATCH = 512  # between two checkpoints


@dataclass(frozen=True)
class PatchGroups:
    """A `Denoiser` that thresholds the singular values of groups of similar patches, taken
    from the same frame and those next to it.

    A patch and its nearest neighbours make a K x d matrix, which loses its singular
    values below strength σ (√K + √d). With a pilot, each patch becomes the combination
    of its group that ridge regression finds on the pilot (NL-Ridge: Herbreteau and
    Kervrann, 2022).
    """

    size: int
    """The side of a patch, at most 16."""
    stride: int
    strength: float = 1.0

    def __call__(
        self,
        tile: Array,
        wanted: Array,
        origin: tuple[int, int],
        sigma: float,
        iteration: int,
        pilot: Array | None = None,
    ) -> tuple[Array, Array]:
        frames, channels, height, width = tile.shape
        tile = np.ascontiguousarray(tile)
        weight = np.zeros((frames, height, width), np.float32)
        window = sine_window(self.size)
        noise = max(1e-7, self.strength * sigma)

        def aggregate(kernel: Callable, threshold: float, *inputs: Array) -> Array:
            total = np.zeros_like(inputs[0])
            for frame, corners in self._batches(wanted, origin, iteration):
                kernel(
                    *inputs,
                    frame,
                    corners,
                    window,
                    _NEARBY_FRAMES,
                    threshold,
                    total,
                    weight,
                )
            return total

        if pilot is None:
            cutoff = noise * (
                compiled.groups.GROUP_SIZE**0.5 + self.size * channels**0.5
            )
            return aggregate(compiled.groups.shrink, cutoff, tile), weight[:, None]
        by_channel = (
            np.ascontiguousarray(one.swapaxes(0, 1)[:, :, None])
            for one in (tile, pilot)
        )
        total = aggregate(
            compiled.groups.regress, (noise * self.size) ** 2, *by_channel
        )
        return total[:, :, 0].swapaxes(0, 1), weight[:, None] / channels

    def _batches(
        self, wanted: Array, origin: tuple[int, int], iteration: int
    ) -> Iterator[tuple[int, Array]]:
        """Yield a frame and the corners of a batch of its reference patches, with a
        checkpoint before each.
        """
        sides = sine_window(self.size).shape
        border = compiled.groups.SEARCH_WINDOW // 2
        for frame, mask in enumerate(wanted):
            shifts = grid_shifts(iteration + frame, self.stride)
            axes = zip(origin, mask.shape, sides, shifts, strict=True)
            rows, columns = (
                grid(start, length, side, self.stride, shift, border)
                for start, length, side, shift in axes
            )
            corners = compiled.blocks.covering_corners(
                mask.view(np.uint8), rows, columns, self.size
            )
            for first in range(0, len(corners), _GROUPS_PER_BATCH):
                checkpoint()
                yield frame, corners[first : first + _GROUPS_PER_BATCH]
