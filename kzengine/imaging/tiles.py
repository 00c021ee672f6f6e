"""Cutting a picture into the tiles that are the unit of work."""

from dataclasses import dataclass

import numpy as np

from kzengine.arrays import Array
from kzengine.parallel import spans

Box = tuple[slice, slice]
"""Rows and columns."""


@dataclass(frozen=True)
class Tile:
    frames: slice
    rows: slice
    columns: slice

    def grown(self, margin: int, shape: tuple[int, ...]) -> "Tile":
        """With `margin` more pixels on each side, as far as a picture of this height
        and width goes.
        """
        rows, columns = (
            slice(max(0, span.start - margin), min(side, span.stop + margin))
            for span, side in zip((self.rows, self.columns), shape, strict=True)
        )
        return Tile(self.frames, rows, columns)

    @property
    def height(self) -> int:
        return int(self.rows.stop - self.rows.start)

    @property
    def width(self) -> int:
        return int(self.columns.stop - self.columns.start)

    @property
    def index(self) -> tuple[slice, slice, slice]:
        """Into an array of (frames, height, width, ...)."""
        return self.frames, self.rows, self.columns

    @property
    def planar(self) -> tuple[slice, slice, slice, slice]:
        """Into an array of (frames, channels, height, width)."""
        return self.frames, slice(None), self.rows, self.columns


def strips(height: int, width: int) -> list[slice]:
    """Bands of rows that are small enough to convert between two checkpoints."""
    return spans(height, max(1, (1 << 18) // width))


def mix(basis: Array, planes: Array) -> Array:
    """`basis` applied along the third axis from the end."""
    return (basis @ planes.reshape(*planes.shape[:-2], -1)).reshape(planes.shape)


def pooled(values: Array, size: int, combine: np.ufunc) -> Array:
    """Each size x size block of (frames, height, width, ...) combined into one value.

    Those at the edge are cut.
    """
    for axis in (1, 2):
        values = values.swapaxes(0, axis)
        total = values[::size].copy("K")
        for offset in range(1, min(size, len(values))):
            part = values[offset::size]
            combine(total[: len(part)], part, out=total[: len(part)])
        values = total.swapaxes(0, axis)
    return values


def spread(count: int, most: int) -> Array:
    """At most `most` indices below `count`, evenly spread but in step with no grid."""
    if count <= most:
        return np.arange(count)
    return (
        (np.arange(most) + np.arange(1, most + 1) * 0.618034 % 1) * count / most
    ).astype(int)
