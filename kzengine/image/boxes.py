"""Rectangles of pixels, and the division of a picture into tiles and strips."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import parallel_map, spans

_STRIP_PIXELS = 1 << 18  # converting this many takes about a millisecond


@dataclass(frozen=True)
class Box:
    """A rectangle, in some frames or in all. It unpacks as its rows and columns, so that
    `plane[*box]` crops. A `size` is always (height, width).
    """

    rows: slice
    columns: slice
    frames: slice = field(default_factory=lambda: slice(None))

    @classmethod
    def whole(cls, size: tuple[int, ...]) -> "Box":
        return cls(slice(0, size[0]), slice(0, size[1]))

    @classmethod
    def around(cls, mask: Array) -> "Box | None":
        """Return the bounding box of a (frames, height, width) mask, or None if it is empty."""
        rows = np.flatnonzero(mask.any(axis=(0, 2)))
        if not len(rows):
            return None
        band = slice(int(rows[0]), int(rows[-1]) + 1)
        columns = np.flatnonzero(mask[:, band].any(axis=(0, 1)))
        return cls(band, slice(int(columns[0]), int(columns[-1]) + 1))

    def __iter__(self) -> Iterator[slice]:
        return iter((self.rows, self.columns))

    @property
    def corner(self) -> tuple[int, int]:
        """The top row and the left column."""
        return int(self.rows.start), int(self.columns.start)

    @property
    def size(self) -> tuple[int, int]:
        top, left = self.corner
        return int(self.rows.stop) - top, int(self.columns.stop) - left

    @property
    def index(self) -> tuple[slice, slice, slice]:
        """The index into an array of (frames, height, width, ...)."""
        return self.frames, self.rows, self.columns

    @property
    def planar(self) -> tuple[slice, slice, slice, slice]:
        """The index into an array of (frames, channels, height, width)."""
        return self.frames, slice(None), self.rows, self.columns

    def in_frame(self, frame: int) -> "Box":
        return replace(self, frames=slice(frame, frame + 1))

    def grown(self, margin: int, size: tuple[int, ...]) -> "Box":
        """Add a margin on each side, clipped to a picture of this size."""
        rows, columns = (
            slice(max(0, span.start - margin), min(side, span.stop + margin))
            for span, side in zip(self, size, strict=True)
        )
        return Box(rows, columns, self.frames)

    def resized(self, sides: tuple[int, ...], size: tuple[int, ...]) -> "Box":
        """Return a box with these sides and the same centre, shifted and clipped to fit a
        picture of this size.
        """
        placed = []
        for span, side, room in zip(self, sides, size, strict=True):
            start = max(0, min((span.start + span.stop - side) // 2, room - side))
            placed.append(slice(start, min(start + side, room)))
        return Box(placed[0], placed[1], self.frames)

    def overlap(self, other: "Box") -> "Box | None":
        """Return the intersection, in this box's frames, or None if it is empty."""
        rows, columns = (
            slice(max(a.start, b.start), min(a.stop, b.stop))
            for a, b in zip(self, other, strict=True)
        )
        shared = Box(rows, columns, self.frames)
        return shared if min(shared.size) > 0 else None

    def enclosing(self, other: "Box") -> "Box":
        """Return the bounding box of both, in this box's frames."""
        rows, columns = (
            slice(min(a.start, b.start), max(a.stop, b.stop))
            for a, b in zip(self, other, strict=True)
        )
        return Box(rows, columns, self.frames)

    def moved(self, down: int, right: int) -> "Box":
        """Return the translated rectangle, in all frames."""
        rows, columns = self
        moved_rows = slice(rows.start + down, rows.stop + down)
        return Box(moved_rows, slice(columns.start + right, columns.stop + right))

    def within(self, outer: "Box") -> "Box":
        """Return the same rectangle, relative to the corner of `outer`, in all frames."""
        return self.moved(-outer.rows.start, -outer.columns.start)


def tiles(shape: tuple[int, ...], side: int) -> list[Box]:
    """Cut each frame of (frames, height, width, ...) into squares of about this side."""
    cuts = product(range(shape[0]), spans(shape[1], side), spans(shape[2], side))
    return [Box(rows, columns).in_frame(frame) for frame, rows, columns in cuts]


def strips(shape: tuple[int, ...]) -> list[Box]:
    """Cut each frame into strips of rows, each quick to process between two checkpoints."""
    frames, height, width = shape[:3]
    cuts = product(range(frames), spans(height, max(1, _STRIP_PIXELS // width)))
    return [Box(rows, slice(0, width)).in_frame(frame) for frame, rows in cuts]


def map_strips(work: Callable[..., Array], *planes: Array, overlap: int = 0) -> Array:
    """Return `work(*planes)`, computed strip by strip on all cores, with checkpoints.

    The planes are (height, width, ...). `work` must keep their height, and may read up to
    `overlap` rows above and below each row.
    """
    size = planes[0].shape[:2]

    def work_on(strip: Box) -> Array:
        outer = strip.grown(overlap, size)
        return work(*(plane[outer.rows] for plane in planes))[strip.within(outer).rows]

    return np.concatenate(parallel_map(work_on, strips((1, *size))))


def stratified_indices(count: int, most: int) -> Array:
    """Return a stratified sample of at most `most` indices below `count`.

    The jitter follows the golden ratio, so the sample is deterministic and does not alias
    with any grid.
    """
    if count <= most:
        return np.arange(count)
    golden_jitter = np.arange(1, most + 1) * 0.618034 % 1
    return ((np.arange(most) + golden_jitter) * count / most).astype(int)
