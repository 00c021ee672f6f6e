"""How a photograph's iterate is laid out in memory, and cut into the tiles that are the unit of work."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from kzengine.arrays import Array

CELL = 8
RUN = 8
"""The most frames in one tile."""


@dataclass(frozen=True)
class Tile:
    frames: slice
    rows: slice
    columns: slice

    def grown(self, margin: int, shape: tuple[int, ...]) -> "Tile":
        """With `margin` more pixels on each side, as far as a picture of this height and width goes."""
        rows, columns = (
            slice(max(0, span.start - margin), min(side, span.stop + margin))
            for span, side in zip((self.rows, self.columns), shape, strict=True)
        )
        return Tile(self.frames, rows, columns)

    @property
    def index(self) -> tuple[slice, slice, slice]:
        """Into an array of (frames, height, width, ...)."""
        return self.frames, self.rows, self.columns

    @property
    def planar(self) -> tuple[slice, slice, slice, slice]:
        """Into an array of (frames, channels, height, width)."""
        return self.frames, slice(None), self.rows, self.columns


def spans(length: int, most: int, multiple: int = 1) -> list[slice]:
    """0 to `length` in nearly equal pieces of about `most` or less, cut at multiples of `multiple`."""
    units = -(-length // multiple)
    cuts = np.linspace(0, units, -(-units // max(1, most // multiple)) + 1).round().astype(int) * multiple
    return [slice(int(start), int(min(stop, length))) for start, stop in pairwise(cuts)]


def strips(height: int, width: int) -> list[slice]:
    """Bands of rows that are small enough to convert between two checkpoints."""
    return spans(height, max(1, (1 << 18) // width))


class Layout(ABC):
    """The mapping between an iterate and the float32 picture, (frames, channels, height, width), that it stands for."""

    def __init__(self, frames: int, channels: int, height: int, width: int) -> None:
        self.frames, self.channels, self.size = frames, channels, (height, width)

    def tiles(self, side: int, turn: int) -> list[Tile]:
        """Tiles that cover the iterate. Runs of frames are cut elsewhere at each turn, so that they overlap in time."""
        inner_cuts = range((3 * turn) % RUN or RUN, self.frames, RUN) if self.frames > RUN else ()
        runs = [slice(*ends) for ends in pairwise([0, *inner_cuts, self.frames])]
        side = max(4 * CELL, int(side / min(self.frames, RUN) ** 0.5))
        return [Tile(*parts) for parts in product(runs, *(spans(length, side, CELL) for length in self.size))]

    def read(self, x: Array, tile: Tile, margin: int) -> tuple[Array, Array]:
        """The tile with a margin, mirrored where the picture ends, and which of its pixels need work."""
        outer = tile.grown(margin, self.size)
        padding = [
            (margin - (inside.start - outside.start), margin - (outside.stop - inside.stop))
            for inside, outside in ((tile.rows, outer.rows), (tile.columns, outer.columns))
        ]
        wanted = np.pad(self._wanted(tile), [(0, 0), (margin, margin), (margin, margin)])
        return np.pad(self._dense(x, outer), [(0, 0), (0, 0), *padding], "symmetric"), wanted

    @abstractmethod
    def write(self, x: Array, tile: Tile, values: Array) -> None: ...

    @abstractmethod
    def sample(self, x: Array, most: int) -> Array:
        """At most `most` blocks of the iterate, always the same ones, with the block's two axes last."""

    @abstractmethod
    def _dense(self, x: Array, tile: Tile) -> Array: ...

    @abstractmethod
    def _wanted(self, tile: Tile) -> Array: ...


class Whole(Layout):
    """The iterate is the picture itself."""

    def write(self, x: Array, tile: Tile, values: Array) -> None:
        x[tile.planar] = values

    def sample(self, x: Array, most: int) -> Array:
        block = tuple(min(CELL, side) for side in self.size)
        blocks = np.lib.stride_tricks.sliding_window_view(x, block, (2, 3))[:, :, ::CELL, ::CELL]
        grid = (self.frames, *blocks.shape[2:4])
        frame, row, column = np.unravel_index(_spread(int(np.prod(grid)), most), grid)
        return blocks[frame, :, row, column]

    def _dense(self, x: Array, tile: Tile) -> Array:
        return x[tile.planar]

    def _wanted(self, tile: Tile) -> Array:
        return np.ones([span.stop - span.start for span in tile.index], bool)


class Cells(Layout):
    """The iterate holds only the 8 x 8 cells at the damage, as (cells, 8, 8, channels), so its cost is the damage's.

    `context(tile)` gives the untouched picture around them, as (frames, height, width, channels).
    """

    def __init__(self, mask: Array, channels: int, context: Callable[[Tile], Array]) -> None:
        super().__init__(len(mask), channels, *mask.shape[1:])
        self._mask, self._context = mask, context
        self.active = pooled(mask, CELL, np.logical_or)
        # Every cell next to a full one is held too, so that each hole has known pixels, constraints, around it.
        full = np.pad(pooled(mask, CELL, np.logical_and), ((0, 0), (1, 1), (1, 1)))
        self.active |= full[:, 2:, 1:-1] | full[:, :-2, 1:-1] | full[:, 1:-1, 2:] | full[:, 1:-1, :-2]
        if not (self.active & ~full[:, 1:-1, 1:-1]).any():
            self.active.flat[np.argmin(full[:, 1:-1, 1:-1])] = True
        self._places = np.nonzero(self.active)
        self._slots = np.full(self.active.shape, -1, np.int32)
        self._slots[self._places] = np.arange(len(self._places[0]))
        self.shape = (len(self._places[0]), CELL, CELL, channels)

    def tiles(self, side: int, turn: int) -> list[Tile]:
        """Only tiles with damage, each cut down to it."""
        found = []
        for tile in super().tiles(side, turn):
            _, rows, columns = np.nonzero(self.active[self._cells(tile)])
            if len(rows):
                tight = (
                    slice(span.start + CELL * int(at.min()), min(span.stop, span.start + CELL * (int(at.max()) + 1)))
                    for span, at in ((tile.rows, rows), (tile.columns, columns))
                )
                found.append(Tile(tile.frames, *tight))
        return found

    def pick(self, picture: Array) -> Array:
        """The cells of a (frames, height, width, ...) array. Those that overhang it repeat its edge."""
        return picture[self.coordinates(slice(None))]

    def coordinates(self, cells: slice) -> tuple[Array, Array, Array]:
        frame, row, column = (axis[cells, None, None] for axis in self._places)
        within = np.arange(CELL)
        rows = np.minimum(row * CELL + within[:, None], self.size[0] - 1)
        return frame, rows, np.minimum(column * CELL + within, self.size[1] - 1)

    def write(self, x: Array, tile: Tile, values: Array) -> None:
        slots = self._slots[self._cells(tile)]
        frame, row, column = np.nonzero(slots >= 0)
        x[slots[frame, row, column]] = _as_cells(values.transpose(0, 2, 3, 1))[frame, row, :, column]

    def paste(self, x: Array, tile: Tile, around: Array) -> Array:
        """`around`, which is the tile as (frames, height, width, channels), with the iterate's cells in it."""
        slots, cells = self._slots[self._cells(tile)], _as_cells(around)
        frame, row, column = np.nonzero(slots >= 0)
        cells[frame, row, :, column] = x[slots[frame, row, column]]
        whole = cells.reshape(len(cells), cells.shape[1] * CELL, -1, self.channels)
        return whole[:, : around.shape[1], : around.shape[2]]

    def sample(self, x: Array, most: int) -> Array:
        return x[_spread(len(x), most)].transpose(0, 3, 1, 2)

    def _dense(self, x: Array, tile: Tile) -> Array:
        return self.paste(x, tile, self._context(tile)).transpose(0, 3, 1, 2)

    def _wanted(self, tile: Tile) -> Array:
        return self._mask[tile.index]

    @staticmethod
    def _cells(tile: Tile) -> tuple[slice, ...]:
        return tile.frames, *(slice(span.start // CELL, -(-span.stop // CELL)) for span in (tile.rows, tile.columns))


def pooled(values: Array, size: int, combine: np.ufunc) -> Array:
    """Each size x size block of (frames, height, width, ...) combined into one value. Blocks at the edge are smaller."""
    for axis in (1, 2):
        values = values.swapaxes(0, axis)
        total = values[::size].copy("K")
        for offset in range(1, min(size, len(values))):
            part = values[offset::size]
            combine(total[: len(part)], part, out=total[: len(part)])
        values = total.swapaxes(0, axis)
    return values


def _as_cells(picture: Array) -> Array:
    frames, height, width, channels = picture.shape
    if height % CELL or width % CELL:
        picture = np.pad(picture, ((0, 0), (0, -height % CELL), (0, -width % CELL), (0, 0)), "edge")
    return picture.reshape(frames, -(-height // CELL), CELL, -(-width // CELL), CELL, channels)


def _spread(count: int, most: int) -> Array:
    return np.linspace(0, count - 1, min(count, most)).astype(int)
