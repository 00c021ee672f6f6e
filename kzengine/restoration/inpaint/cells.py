"""An iterate that holds only the damaged cells of a picture."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy

from kzengine import compiled
from kzengine.denoisers.base import change_basis
from kzengine.denoisers.layout import CELL, CORE, MARGIN, RUN, Layout, Window
from kzengine.image.boxes import Box
from kzengine.image.pyramid import pool
from kzengine.runtime.arrays import Array

_CROSS = np.array([[[0, 1, 0], [1, 1, 1], [0, 1, 0]]], bool)
_SPOT = 160  # damage within a square of this side is one tile
_KEPT_BYTES = 800 << 20  # for the iterates, and for tiles that are kept between stages


def active_cells(mask: Array) -> Array:
    """Mark the cells with damage, and those next to a full one: each hole needs known
    pixels, its constraints, around it.
    """
    is_full = pool(mask, CELL, np.logical_and, 1)
    is_beside_full = scipy.ndimage.binary_dilation(is_full, _CROSS)
    return np.asarray(pool(mask, CELL, np.logical_or, 1) | is_beside_full)


class Cells(Layout):
    """The iterate holds only the 8 x 8 cells at the damage, as (cells, 8, 8, channels),
    so its cost is the damage's.

    `context(tile)` gives the untouched picture around them, as (frames, height, width,
    channels).
    """

    def __init__(
        self, mask: Array, context: Callable[[Box], Array], colours: Array
    ) -> None:
        super().__init__(len(mask), mask.shape[1:], colours)
        self._mask = mask
        self._context = context
        self.active = active_cells(mask)
        is_full = pool(mask, CELL, np.logical_and, 1)
        if not (self.active & ~is_full).any():
            self.active.flat[np.argmin(is_full)] = True  # for one constraint at least
        self._places = np.nonzero(self.active)
        self._slots = np.full(self.active.shape, -1, np.int32)
        self._slots[self._places] = np.arange(len(self._places[0]))
        self.shape = (len(self._places[0]), CELL, CELL, self.channels)
        self._prepared: dict[tuple[int, ...], tuple[Array, ...]] = {}
        # What the iterates leave of that memory may cache tiles.
        self._room = _KEPT_BYTES - 40 * int(np.prod(self.shape))

    def tiles(self, side: int, stage: int) -> list[Box]:
        """Return only the tiles with damage, each cut down to it."""
        if self._one_spot and max(self._one_spot.size) <= side:
            return [self._one_spot]
        tight = map(self._cut_down, super().tiles(side, stage))
        return [tile for tile in tight if tile]

    @cached_property
    def _one_spot(self) -> Box | None:
        """All the damage, if it is too little to be worth sharing among threads."""
        whole = replace(Box.whole(self.size), frames=slice(0, self.frames))
        spot = self._cut_down(whole) if self.frames == 1 else None
        return spot if spot and max(spot.size) <= _SPOT else None

    def _cut_down(self, tile: Box) -> Box | None:
        cells = Box.around(self.active[self._cells(tile)])
        if cells is None:
            return None
        rows, columns = (slice(CELL * span.start, CELL * span.stop) for span in cells)
        return tile.overlap(Box(rows, columns).moved(*tile.corner))

    def blank(self, x: Array) -> Array:
        # A copy, since no tile writes the part of a cell that overhangs the picture.
        return x.copy()

    def pick(self, picture: Array) -> Array:
        """Return the cells of a (frames, height, width, ...) array.

        Those that overhang it repeat its edge.
        """
        return picture[self.coordinates(slice(None))]

    def coordinates(self, cells: slice) -> tuple[Array, Array, Array]:
        """Return the frame, row and column of each pixel of these cells."""
        frame, row, column = (axis[cells, None, None] for axis in self._places)
        within = np.arange(CELL)
        rows = np.minimum(row * CELL + within[:, None], self.size[0] - 1)
        return frame, rows, np.minimum(column * CELL + within, self.size[1] - 1)

    def write(self, x: Array, tile: Box, values: Array) -> None:
        """Take the iterate's cells from the tile's `values`, (frames, height, width,
        channels).
        """
        slots = self._slots[self._cells(tile)]
        frame, row, column = np.nonzero(slots >= 0)
        x[slots[frame, row, column]] = _as_cells(values)[frame, row, :, column]

    def paste(self, x: Array, tile: Box, around: Array) -> Array:
        """Return `around`, the tile as (frames, height, width, channels), with the
        iterate's cells in it.
        """
        slots = self._slots[self._cells(tile)]
        cells = _as_cells(around)
        frame, row, column = np.nonzero(slots >= 0)
        cells[frame, row, :, column] = x[slots[frame, row, column]]
        whole = cells.reshape(len(cells), cells.shape[1] * CELL, -1, around.shape[3])
        return whole[:, : around.shape[1], : around.shape[2]]

    def open(self, x: Array, tile: Box) -> Window:
        """Only the iterate's pixels change from stage to stage, so the rest is kept for
        as long as there is room.
        """
        key = tuple(end for span in tile.index for end in (span.start, span.stop))
        if (prepared := self._prepared.get(key)) is None:
            prepared = self._prepare(tile)
            if self.frames <= RUN and self._room > 0:
                self._prepared[key] = prepared
                self._room -= sum(part.nbytes for part in prepared)
        picture, wanted, sources, places, own_sources, own_places = prepared
        compiled.cells.scatter(
            x.reshape(-1, self.channels), sources, self._colours, places, _flat(picture)
        )

        def store(into: Array, values: Array) -> None:
            compiled.cells.store(
                values, self._colours, own_sources, into.reshape(-1, self.channels)
            )

        return Window(
            picture,
            wanted,
            lambda planes: compiled.cells.gather(_flat(planes), own_places),
            store,
        )

    def _prepare(self, tile: Box) -> tuple[Array, ...]:
        outer = tile.grown(MARGIN, self.size)
        context = self._with_margin(
            change_basis(self._colours, self._context(outer).transpose(0, 3, 1, 2)),
            tile,
        )
        slots = self._slots[self._cells(outer)][:, :, None, :, None]
        # Each pixel's index in the flattened X, or a negative number if X does not hold it.
        numbers = slots * CELL**2 + np.arange(CELL**2, dtype=np.int32).reshape(
            CELL, 1, CELL
        )
        numbers = numbers.reshape(len(slots), 1, slots.shape[1] * CELL, -1)
        numbers = self._with_margin(
            numbers[..., : outer.size[0], : outer.size[1]], tile
        )[:, 0]
        own = np.full_like(numbers, -1)
        own[CORE] = numbers[CORE]
        wanted = np.pad(
            self._mask[tile.index], [(0, 0), (MARGIN, MARGIN), (MARGIN, MARGIN)]
        )
        places, own_places = (
            np.flatnonzero(a >= 0).astype(np.int32) for a in (numbers, own)
        )
        return (
            context,
            wanted,
            numbers.take(places),
            places,
            own.take(own_places),
            own_places,
        )

    @staticmethod
    def _cells(tile: Box) -> tuple[slice, ...]:
        return tile.frames, *(
            slice(span.start // CELL, -(-span.stop // CELL))
            for span in (tile.rows, tile.columns)
        )


def _flat(planes: Array) -> Array:
    return planes.reshape(*planes.shape[:2], -1)


def _as_cells(picture: Array) -> Array:
    frames, height, width, channels = picture.shape
    if height % CELL or width % CELL:
        picture = np.pad(
            picture, ((0, 0), (0, -height % CELL), (0, -width % CELL), (0, 0)), "edge"
        )
    return picture.reshape(
        frames, -(-height // CELL), CELL, -(-width // CELL), CELL, channels
    )
