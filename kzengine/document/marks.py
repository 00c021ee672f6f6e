"""A mask that never changes. Painting gives a new one, which shares most of its tiles."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import product

import numpy as np

from kzengine.document.patches import Patch
from kzengine.image.boxes import Box
from kzengine.runtime.arrays import ALL, Array

_SIDE = 256  # of a tile, which is what one event of a brush copies


@dataclass(frozen=True, eq=False)
class Marks:
    """The painted pixels, in tiles. As a boolean it tells whether there are any."""

    shape: tuple[int, ...]
    """(frames, height, width), with one frame while all frames are marked alike."""
    tiles: Mapping[tuple[int, int], Patch] = field(default_factory=dict)
    """Those that are not empty, by their corners."""

    @classmethod
    def none(cls, size: tuple[int, ...]) -> "Marks":
        return cls((1, *size))

    @classmethod
    def of(cls, mask: Array) -> "Marks":
        return cls.none(mask.shape[1:]).painted(Patch.whole(mask))

    def __bool__(self) -> bool:
        return bool(self.tiles)

    def over(self, box: Box, frames: slice = ALL) -> Array:
        """Return the marks in a box, which may have steps, as (frames, height, width)."""
        size = [len(range(span.start, span.stop, span.step or 1)) for span in box]
        values = np.zeros((len(range(self.shape[0])[frames]), *size), bool)
        for tile in self.tiles.values():
            tile.paste(values, box, frames)
        return values

    def dense(self) -> Array:
        return self.over(Box.whole(self.shape[1:]))

    @cached_property
    def patch(self) -> Patch | None:
        """The smallest box that holds all the marks."""
        if not self:
            return None
        outer = reduce(Box.enclosing, (tile.box for tile in self.tiles.values()))
        values = self.over(outer)
        inner = Box.around(values)
        assert inner is not None
        return Patch(inner.moved(*outer.corner), values[:, *inner].copy())

    def painted(
        self, patch: Patch | None, value: bool = True, frames: slice = ALL
    ) -> "Marks":
        """Return it with `value` wherever the patch is true; itself, if that is so."""
        if patch is None:
            return self
        marks = self.for_each_frame(len(patch.values))
        tiles = dict(marks.tiles)
        is_changed = False
        for box in self._boxes_under(patch.box):
            before = tiles.pop(box.corner, None)
            blank = np.zeros((marks.shape[0], *box.size), bool)
            old = before.values if before else blank
            new = old.copy()
            np.copyto(new[frames], value, where=patch.over(box))
            is_new = not np.array_equal(old, new)
            is_changed |= is_new
            if new.any():
                tiles[box.corner] = Patch(box, new if is_new else old)
        return replace(marks, tiles=tiles) if is_changed else self

    def for_each_frame(self, count: int) -> "Marks":
        """Return it with a mask of its own for each of so many frames."""
        if self.shape[0] >= count:
            return self
        tiles = {
            corner: Patch(tile.box, tile.values.repeat(count, axis=0))
            for corner, tile in self.tiles.items()
        }
        return Marks((count, *self.shape[1:]), tiles)

    def _boxes_under(self, box: Box) -> Iterator[Box]:
        height, width = self.shape[1:]
        starts = (range(s.start // _SIDE * _SIDE, s.stop, _SIDE) for s in box)
        for top, left in product(*starts):
            if top < height and left < width:
                bottom, right = min(top + _SIDE, height), min(left + _SIDE, width)
                yield Box(slice(top, bottom), slice(left, right))
