"""How a photograph's iterate is laid out in memory: whole, or only its damaged
cells.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from kzengine import compiled
from kzengine.arrays import Array
from kzengine.imaging.tiles import Tile, mix, pooled, spread
from kzengine.parallel import spans

CELL = 8
RUN = 8
"""The most frames in one tile."""
MARGIN = 32
"""How far a denoiser may look around its tile."""
_CORE = np.s_[..., MARGIN:-MARGIN, MARGIN:-MARGIN]
_KEPT_BYTES = 800 << 20


class Layout(ABC):
    """The mapping between an iterate and the float32 picture, (frames, channels,
    height, width), that it stands for.

    Tiles are handed out in the basis `colours`, whose rows are orthonormal, brightness
    first.
    """

    def __init__(self, frames: int, size: tuple[int, ...], colours: Array) -> None:
        self.frames = frames
        self.size = size
        self.channels = len(colours)
        self._colours = colours.astype(np.float32)

    def tiles(self, side: int, turn: int) -> list[Tile]:
        """Tiles that cover the iterate.

        Runs of frames are cut elsewhere at each turn, so that they overlap in time.
        """
        inner_cuts = (
            range((3 * turn) % RUN or RUN, self.frames, RUN)
            if self.frames > RUN
            else ()
        )
        runs = [slice(*ends) for ends in pairwise([0, *inner_cuts, self.frames])]
        side = max(4 * CELL, int(side / min(self.frames, RUN) ** 0.5))
        return [
            Tile(*parts)
            for parts in product(
                runs, *(spans(length, side, CELL) for length in self.size)
            )
        ]

    def blank(self, x: Array) -> Array:
        """An iterate for the tiles to be stored in."""
        return np.empty_like(x)

    @abstractmethod
    def open(self, x: Array, tile: Tile) -> "Window": ...

    @abstractmethod
    def sample(self, x: Array, most: int) -> Array:
        """At most `most` blocks of the iterate, always the same ones, with the block's
        two axes last.
        """

    def _with_margin(self, planes: Array, tile: Tile) -> Array:
        """The planes of the grown tile, mirrored where the picture ends short of the
        margin.
        """
        outer = tile.grown(MARGIN, self.size)
        padding = [
            (
                MARGIN - (inside.start - outside.start),
                MARGIN - (outside.stop - inside.stop),
            )
            for inside, outside in (
                (tile.rows, outer.rows),
                (tile.columns, outer.columns),
            )
        ]
        return (
            np.pad(planes, [(0, 0), (0, 0), *padding], "symmetric")
            if np.any(padding)
            else planes
        )


@dataclass(frozen=True)
class Window:
    """A tile with its margin."""

    picture: Array
    """(frames, channels, height, width)."""
    wanted: Array
    """(frames, height, width): the pixels that need work."""
    owned: Callable[[Array], Array]
    """Picks the iterate's share out of an array like `picture`."""
    store: Callable[[Array, Array], None]
    """Puts such a share into an iterate."""


class Whole(Layout):
    """The iterate is the picture itself."""

    def open(self, x: Array, tile: Tile) -> Window:
        picture = self._with_margin(
            mix(self._colours, x[tile.grown(MARGIN, self.size).planar]), tile
        )
        wanted = np.zeros(picture[:, 0].shape, bool)
        wanted[_CORE] = True

        def store(into: Array, values: Array) -> None:
            into[tile.planar] = mix(self._colours.T, values)

        return Window(picture, wanted, lambda planes: planes[_CORE], store)

    def sample(self, x: Array, most: int) -> Array:
        block = tuple(min(CELL, side) for side in self.size)
        blocks = np.lib.stride_tricks.sliding_window_view(x, block, (2, 3))[
            :, :, ::CELL, ::CELL
        ]
        grid = (self.frames, *blocks.shape[2:4])
        frame, row, column = np.unravel_index(spread(int(np.prod(grid)), most), grid)
        return blocks[frame, :, row, column]


class Cells(Layout):
    """The iterate holds only the 8 x 8 cells at the damage, as (cells, 8, 8, channels),
    so its cost is the damage's.

    `context(tile)` gives the untouched picture around them, as (frames, height, width,
    channels).
    """

    def __init__(
        self, mask: Array, context: Callable[[Tile], Array], colours: Array
    ) -> None:
        super().__init__(len(mask), mask.shape[1:], colours)
        self._mask = mask
        self._context = context
        self.active = pooled(mask, CELL, np.logical_or)
        # Every cell next to a full one is held too, so that each hole has known pixels,
        # constraints, around it.
        full = np.pad(pooled(mask, CELL, np.logical_and), ((0, 0), (1, 1), (1, 1)))
        self.active |= (
            full[:, 2:, 1:-1]
            | full[:, :-2, 1:-1]
            | full[:, 1:-1, 2:]
            | full[:, 1:-1, :-2]
        )
        if not (self.active & ~full[:, 1:-1, 1:-1]).any():
            self.active.flat[np.argmin(full[:, 1:-1, 1:-1])] = True
        self._places = np.nonzero(self.active)
        self._slots = np.full(self.active.shape, -1, np.int32)
        self._slots[self._places] = np.arange(len(self._places[0]))
        self.shape = (len(self._places[0]), CELL, CELL, self.channels)
        self._prepared: dict[tuple[int, ...], tuple[Array, ...]] = {}
        # The iterates come first.
        self._room = _KEPT_BYTES - 40 * int(np.prod(self.shape))

    def tiles(self, side: int, turn: int) -> list[Tile]:
        """Only tiles with damage, each cut down to it."""
        found = []
        for tile in super().tiles(side, turn):
            _, rows, columns = np.nonzero(self.active[self._cells(tile)])
            if len(rows):
                tight = (
                    slice(
                        span.start + CELL * int(at.min()),
                        min(span.stop, span.start + CELL * (int(at.max()) + 1)),
                    )
                    for span, at in ((tile.rows, rows), (tile.columns, columns))
                )
                found.append(Tile(tile.frames, *tight))
        return found

    def blank(self, x: Array) -> Array:
        return x.copy()  # no tile holds the pixels of a cell that overhang the picture

    def pick(self, picture: Array) -> Array:
        """The cells of a (frames, height, width, ...) array.

        Those that overhang it repeat its edge.
        """
        return picture[self.coordinates(slice(None))]

    def coordinates(self, cells: slice) -> tuple[Array, Array, Array]:
        frame, row, column = (axis[cells, None, None] for axis in self._places)
        within = np.arange(CELL)
        rows = np.minimum(row * CELL + within[:, None], self.size[0] - 1)
        return frame, rows, np.minimum(column * CELL + within, self.size[1] - 1)

    def write(self, x: Array, tile: Tile, values: Array) -> None:
        """Take the iterate's cells from the tile's `values`, (frames, height, width,
        channels).
        """
        slots = self._slots[self._cells(tile)]
        frame, row, column = np.nonzero(slots >= 0)
        x[slots[frame, row, column]] = _as_cells(values)[frame, row, :, column]

    def paste(self, x: Array, tile: Tile, around: Array) -> Array:
        """`around`, which is the tile as (frames, height, width, channels), with the
        iterate's cells in it.
        """
        slots = self._slots[self._cells(tile)]
        cells = _as_cells(around)
        frame, row, column = np.nonzero(slots >= 0)
        cells[frame, row, :, column] = x[slots[frame, row, column]]
        whole = cells.reshape(len(cells), cells.shape[1] * CELL, -1, around.shape[3])
        return whole[:, : around.shape[1], : around.shape[2]]

    def sample(self, x: Array, most: int) -> Array:
        return x[spread(len(x), most)].transpose(0, 3, 1, 2)

    def open(self, x: Array, tile: Tile) -> Window:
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

    def _prepare(self, tile: Tile) -> tuple[Array, ...]:
        outer = tile.grown(MARGIN, self.size)
        context = self._with_margin(
            mix(self._colours, self._context(outer).transpose(0, 3, 1, 2)), tile
        )
        slots = self._slots[self._cells(outer)][:, :, None, :, None]
        # Negative outside X.
        numbers = slots * CELL**2 + np.arange(CELL**2, dtype=np.int32).reshape(
            CELL, 1, CELL
        )
        numbers = numbers.reshape(len(slots), 1, slots.shape[1] * CELL, -1)
        numbers = self._with_margin(numbers[..., : outer.height, : outer.width], tile)[
            :, 0
        ]
        own = np.full_like(numbers, -1)
        own[_CORE] = numbers[_CORE]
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
    def _cells(tile: Tile) -> tuple[slice, ...]:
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
