"""Rectangles of pixels, as a slice of rows and a slice of columns."""

import numpy as np

from kzengine.arrays import Array
from kzengine.imaging.tiles import Box


def whole(size: tuple[int, ...]) -> Box:
    return slice(0, size[0]), slice(0, size[1])


def extent(box: Box) -> tuple[int, int]:
    return box[0].stop - box[0].start, box[1].stop - box[1].start


def grown(box: Box, margin: int, size: tuple[int, ...]) -> Box:
    """With `margin` more on each side, as far as a picture of this size goes."""
    rows, columns = (
        slice(max(0, span.start - margin), min(side, span.stop + margin))
        for span, side in zip(box, size, strict=True)
    )
    return rows, columns


def overlap(one: Box, other: Box) -> Box | None:
    rows = slice(max(one[0].start, other[0].start), min(one[0].stop, other[0].stop))
    columns = slice(max(one[1].start, other[1].start), min(one[1].stop, other[1].stop))
    return (
        (rows, columns)
        if rows.start < rows.stop and columns.start < columns.stop
        else None
    )


def enclosing(one: Box, other: Box) -> Box:
    rows, columns = (
        slice(min(a.start, b.start), max(a.stop, b.stop))
        for a, b in zip(one, other, strict=True)
    )
    return rows, columns


def within(box: Box, outer: Box) -> Box:
    """`box`, counted from the corner of `outer`."""
    rows, columns = (
        slice(a.start - b.start, a.stop - b.start)
        for a, b in zip(box, outer, strict=True)
    )
    return rows, columns


def around(mask: Array) -> Box | None:
    """The smallest box that holds all of a (frames, height, width) mask, or None if
    that is empty.
    """
    rows = np.flatnonzero(mask.any(axis=(0, 2)))
    if not len(rows):
        return None
    band = slice(int(rows[0]), int(rows[-1]) + 1)
    columns = np.flatnonzero(mask[:, band].any(axis=(0, 1)))
    return band, slice(int(columns[0]), int(columns[-1]) + 1)
