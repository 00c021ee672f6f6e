"""A blurred picture in tiles, each with one kernel."""

from collections.abc import Callable
from itertools import product

import numpy as np
import scipy

from kzengine.arrays import Array
from kzengine.imaging.blurs import BlurModel
from kzengine.imaging.camera_shake import CameraShake
from kzengine.imaging.tiles import Box, Tile
from kzengine.parallel import parallel_map, spans
from kzengine.systems.convolution import transfer_function

_TILE = 512
_DRIFT = 4.0  # by how many pixels a streak's length may change across one tile
_LEAST_TILE = 64


class BlurTiles:
    """The scene is larger than the picture by `border` on each side.

    Where the blur varies, tiles fade into each other.
    """

    def __init__(self, model: BlurModel, shape: tuple[int, ...]) -> None:
        self._model = model
        self.size = shape[1:3]
        self.is_uniform = not isinstance(model, CameraShake)
        if isinstance(model, CameraShake):
            sides = [
                model.kernel_at(*corner).shape
                for corner in product(*((0, side) for side in self.size))
            ]
            widest = np.max(sides, axis=0) + 2
            side = int(
                np.clip(
                    _DRIFT / max(model.turn, 1e-6),
                    max(_LEAST_TILE, 2 * widest.max()),
                    _TILE + 2 * widest.max(),
                )
            )
            self._feather = side // 8
            self.margin = self._feather + int(widest.max()) * 2 // 3
        else:
            widest = np.array(model.shape)
            self._feather = 0
            self.margin = 16 + int(widest.max())
            side = max(_TILE, 4 * self.margin)
        self.border = (int(widest[0]) // 2, int(widest[1]) // 2)
        frames = [slice(frame, frame + 1) for frame in range(shape[0])]
        rows, columns = (spans(length, side) for length in self.size)
        self.tiles = [Tile(*parts) for parts in product(frames, rows, columns)]
        # Tiles of one group are never neighbours, so that their threads write to
        # different pixels.
        steps = 2 if self._feather else 1
        self._groups = [
            [
                Tile(*parts)
                for parts in product(frames, rows[i::steps], columns[j::steps])
            ]
            for i, j in np.ndindex(steps, steps)
        ]
        self._kernels: dict[tuple[int, int], Array] = {}
        self._transfers: dict[tuple[int, ...], Array] = {}

    def kernel(self, tile: Tile) -> Array:
        if not isinstance(self._model, CameraShake):
            return self._model
        middle = (
            (tile.rows.start + tile.rows.stop) // 2,
            (tile.columns.start + tile.columns.stop) // 2,
        )
        if middle not in self._kernels:
            self._kernels[middle] = self._model.kernel_at(*middle)
        return self._kernels[middle]

    def outer(self, tile: Tile) -> Tile:
        return tile.grown(self.margin, self.size)

    def frame_shape(self, area: Tile) -> tuple[int, ...]:
        """That of a periodic frame which holds the scene behind this area."""
        return tuple(
            scipy.fft.next_fast_len(length + 2 * border + 4, True)
            for length, border in zip(
                (area.height, area.width), self.border, strict=True
            )
        )

    def transfer(self, tile: Tile, shape: tuple[int, ...]) -> Array:
        # Keeping each tile's own would take several times the picture's memory.
        if self._feather:
            return transfer_function(self.kernel(tile).astype(np.float32), shape)
        if shape not in self._transfers:
            self._transfers[shape] = transfer_function(
                self.kernel(tile).astype(np.float32), shape
            )
        return self._transfers[shape]

    def scene_behind(self, x: Array, area: Tile) -> Array:
        """(channels, height, width), out of an X of (frames, channels, height,
        width).
        """
        rows, columns = (
            slice(span.start, span.stop + 2 * border)
            for span, border in zip(area.index[1:], self.border, strict=True)
        )
        return x[area.frames.start, :, rows, columns]

    def add_to_scene(
        self, x: Array, change: Callable[[Tile], list[Array] | None]
    ) -> None:
        """`change` gives, for a tile, one plane a channel whose corner is that of the
        scene behind its outer area.
        """

        def add(tile: Tile) -> None:
            planes = change(tile)
            if planes is None:
                return
            owned, within, weight = self._share(tile)
            for target, plane in zip(x[tile.frames.start], planes, strict=True):
                target[owned] += (
                    plane[within] if weight is None else weight * plane[within]
                )

        for group in self._groups:
            parallel_map(add, group)

    def _share(self, tile: Tile) -> tuple[Box, Box, Array | None]:
        """The part of the scene that a tile changes, the same within its frame, and its
        weight there.
        """
        owned = []
        within = []
        ramps = []
        for core, around, side, border in zip(
            tile.index[1:],
            self.outer(tile).index[1:],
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
            (owned[0], owned[1]),
            (within[0], within[1]),
            np.outer(*ramps) if self._feather else None,
        )
