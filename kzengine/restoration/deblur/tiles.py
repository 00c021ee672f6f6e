"""A blurred picture in tiles, each with one kernel."""

from collections.abc import Callable
from itertools import product

import numpy as np

from kzengine.blur.base import Blur
from kzengine.blur.periodic import FFTGrid
from kzengine.image.boxes import Box
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import parallel_map, spans

_TILE = 512  # pixels a side; larger transforms leave the processor's cache
_DRIFT = 4.0  # by how many pixels a streak's length may change across one tile
_LEAST_TILE = 64


class BlurTiles:
    """The tiles of a picture, with their kernels, FFT grids and transfer functions.

    The scene, which is X, is larger than the picture by `border` on each side. Where the
    blur varies, neighbouring tiles are cross-faded.
    """

    def __init__(self, blur: Blur, shape: tuple[int, ...]) -> None:
        self.blur = blur
        self.size = shape[1:3]
        self._kernels: dict[tuple[int, ...], Array] = {}
        self._transfers: dict[tuple[int, ...], Array] = {}
        if blur.varies:
            corners = product(*((0, side) for side in self.size))
            widest = np.max([blur.kernel_at(*at).shape for at in corners], axis=0) + 2
            least, most = max(_LEAST_TILE, 2 * widest.max()), _TILE + 2 * widest.max()
            side = int(np.clip(_DRIFT / max(blur.drift, 1e-6), least, most))
            self._feather = side // 8
            self.margin = self._feather + int(widest.max()) * 2 // 3
        else:
            self._kernels[()] = blur.kernel()
            widest = np.array(self._kernels[()].shape)
            self._feather = 0
            self.margin = 16 + int(widest.max())
            side = max(_TILE, 4 * self.margin)
        self.border = (int(widest[0]) // 2, int(widest[1]) // 2)
        rows, columns = (spans(length, side) for length in self.size)

        def every(step: int, down: int, across: int) -> list[Box]:
            places = product(range(shape[0]), rows[down::step], columns[across::step])
            return [Box(*sides).in_frame(frame) for frame, *sides in places]

        self.tiles = every(1, 0, 0)
        # Tiles of one group never overlap, so that their threads write to different
        # pixels.
        step = 2 if self._feather else 1
        self._groups = [every(step, *first) for first in np.ndindex(step, step)]

    def kernel(self, tile: Box) -> Array:
        """Return the kernel at the middle of a tile."""
        if not self.blur.varies:
            return self._kernels[()]
        middle = tuple((span.start + span.stop) // 2 for span in tile)
        if middle not in self._kernels:
            self._kernels[middle] = self.blur.kernel_at(*middle)
        return self._kernels[middle]

    def outer(self, tile: Box) -> Box:
        """Return a tile with the margin that its step reads."""
        return tile.grown(self.margin, self.size)

    def grid(self, area: Box) -> FFTGrid:
        """Return an FFT grid that holds the scene behind this area."""
        return FFTGrid(area.size, tuple(2 * border + 4 for border in self.border))

    def transfer(self, tile: Box, grid: FFTGrid) -> Array:
        """Return the transfer function of a tile's kernel on this grid."""
        # Keeping each tile's own would take several times the picture's memory.
        if self.blur.varies:
            return grid.transfer(self.kernel(tile))
        if grid.shape not in self._transfers:
            self._transfers[grid.shape] = grid.transfer(self.kernel(tile))
        return self._transfers[grid.shape]

    def scene_behind(self, x: Array, area: Box) -> Array:
        """Return the (colours, height, width) of X that are blurred into this area."""
        rows, columns = (
            slice(span.start, span.stop + 2 * border)
            for span, border in zip(area, self.border, strict=True)
        )
        return x[area.frames.start, :, rows, columns]

    def add_to_scene(
        self, x: Array, change: Callable[[Box], list[Array] | None]
    ) -> None:
        """Add each tile's `change` to X: one plane a colour, whose corner is that of the
        scene behind the tile's outer area.
        """

        def add(tile: Box) -> None:
            planes = change(tile)
            if planes is None:
                return
            owned, within, weight = self._share(tile)
            for target, plane in zip(x[tile.frames.start], planes, strict=True):
                target[*owned] += (
                    plane[*within] if weight is None else weight * plane[*within]
                )

        for group in self._groups:
            parallel_map(add, group)

    def _share(self, tile: Box) -> tuple[Box, Box, Array | None]:
        """Return the part of the scene that a tile changes, the same within its grid, and its
        weight there.
        """
        owned = []
        within = []
        ramps = []
        for core, around, side, border in zip(
            tile,
            self.outer(tile),
            self.size,
            self.border,
            strict=True,
        ):
            start = core.start + border - self._feather if core.start else 0
            stop = core.stop + border + (self._feather if core.stop < side else border)
            owned.append(slice(start, stop))
            within.append(slice(start - around.start, stop - around.start))
            ramp = np.ones(stop - start, np.float32)
            if self._feather:
                rising = (np.arange(2 * self._feather) + 0.5) / (2 * self._feather)
                ramp[: len(rising)] *= rising if core.start else 1
                ramp[-len(rising) :] *= rising[::-1] if core.stop < side else 1
            ramps.append(ramp)
        return (
            Box(*owned),
            Box(*within),
            np.outer(*ramps) if self._feather else None,
        )
