"""How a photograph's iterate is laid out in memory, and handed to denoisers in tiles."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from kzengine.denoisers.base import change_basis
from kzengine.image.boxes import Box
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import spans

CELL = 8
"""Tiles are cut at multiples of this many pixels."""
RUN = 8
"""The most frames in one tile."""
MARGIN = 32
"""How far a denoiser may look around its tile."""
CORE = np.s_[..., MARGIN:-MARGIN, MARGIN:-MARGIN]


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

    def tiles(self, side: int, stage: int) -> list[Box]:
        """Return tiles that cover the iterate.

        Runs of frames are cut elsewhere at each stage, so that they overlap in time.
        """
        inner_cuts = (
            range((3 * stage) % RUN or RUN, self.frames, RUN)
            if self.frames > RUN
            else ()
        )
        runs = [slice(*ends) for ends in pairwise([0, *inner_cuts, self.frames])]
        side = max(4 * CELL, int(side / min(self.frames, RUN) ** 0.5))
        places = product(runs, *(spans(length, side, CELL) for length in self.size))
        return [Box(rows, columns, frames) for frames, rows, columns in places]

    def blank(self, x: Array) -> Array:
        """Return an iterate for the tiles to be stored in."""
        return np.empty_like(x)

    @abstractmethod
    def open(self, x: Array, tile: Box) -> "Window":
        """Return a tile of an iterate as a picture."""

    def _with_margin(self, planes: Array, tile: Box) -> Array:
        """Return the planes of the grown tile, mirrored where the picture ends short of the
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
    """A tile of an iterate with its margin, as a denoiser takes it."""

    picture: Array
    """(frames, channels, height, width)."""
    wanted: Array
    """(frames, height, width): the pixels that need work."""
    owned: Callable[[Array], Array]
    """Picks the values that the iterate holds out of an array like `picture`."""
    store: Callable[[Array, Array], None]
    """Puts such values into an iterate."""


class Dense(Layout):
    """The iterate is the picture itself."""

    def open(self, x: Array, tile: Box) -> Window:
        picture = self._with_margin(
            change_basis(self._colours, x[tile.grown(MARGIN, self.size).planar]), tile
        )
        wanted = np.zeros(picture[:, 0].shape, bool)
        wanted[CORE] = True

        def store(into: Array, values: Array) -> None:
            into[tile.planar] = change_basis(self._colours.T, values)

        return Window(picture, wanted, lambda planes: planes[CORE], store)
