"""Regions of a mask.

Points are (x, y), and pixel (0, 0) covers the square from (0, 0) to (1, 1).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from kzengine.image.boxes import Box, strips
from kzengine.image.channels import colour_count
from kzengine.image.scale import value_range
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint

Point = tuple[float, float]


@dataclass(frozen=True)
class Region:
    box: Box
    inside: Array


def bounds(points: Sequence[Point], size: tuple[int, ...], reach: float = 0) -> Box:
    """Return the rows and columns of a picture of this size that come within `reach` of
    the points' extent.
    """
    rows, columns = (
        slice(
            min(side, max(0, math.floor(min(at) - reach))),
            min(side, max(0, math.ceil(max(at) + reach))),
        )
        for at, side in zip(
            ([y for _, y in points], [x for x, _ in points]), size, strict=True
        )
    )
    return Box(rows, columns)


def stroke(
    start: Point, end: Point, diameter: float, size: tuple[int, ...]
) -> list[Region]:
    """Return all that a round brush covers, in pieces so that a long diagonal costs no
    more than its area.
    """
    radius = max(diameter / 2, 0.71)  # enough to reach a pixel's centre from its corner
    path = np.linspace(
        start, end, 2 + int(math.dist(start, end) / max(256, 2 * diameter))
    )
    regions = []
    for (ax, ay), (bx, by) in zip(path.tolist(), path[1:].tolist(), strict=False):
        box = bounds([(ax, ay), (bx, by)], size, radius)
        y = (np.arange(box.rows.start, box.rows.stop, dtype=np.float32) + (0.5 - ay))[
            :, None
        ]
        x = np.arange(box.columns.start, box.columns.stop, dtype=np.float32) + (
            0.5 - ax
        )
        dx = bx - ax
        dy = by - ay
        squared = dx * dx + dy * dy or 1.0
        along = (x * (dx / squared) + y * (dy / squared)).clip(0, 1)
        regions.append(
            Region(box, (x - along * dx) ** 2 + (y - along * dy) ** 2 <= radius**2)
        )
    return regions


def polygon(points: Sequence[Point], size: tuple[int, ...]) -> Region:
    from PIL import Image, ImageDraw

    box = bounds(points, size)
    if len(points) < 3 or 0 in box.size:
        return Region(box, np.zeros(box.size, bool))
    sheet = Image.new("1", box.size[::-1])
    ImageDraw.Draw(sheet).polygon(
        [(x - box.columns.start, y - box.rows.start) for x, y in points], 1
    )
    return Region(box, np.array(sheet, np.uint8) > 0)


def similar(frame: Array, point: Point, tolerance: float, connected: bool) -> Region:
    """Return the pixels whose every colour is within `tolerance`, a share of black to
    white, of that at `point`.
    """
    colours = frame[..., : colour_count(frame.shape[2])]
    at = (int(point[1]), int(point[0]))
    low, high = value_range(colours)
    alike = np.ones(frame.shape[:2], bool)
    for rows, _ in strips((1, *frame.shape)):
        checkpoint()
        for plane, target in zip(
            np.moveaxis(colours[rows], 2, 0), colours[at].astype(float), strict=True
        ):
            reach = tolerance * (high - low)
            alike[rows] &= (
                np.isnan(plane)
                if np.isnan(target)
                else (plane >= target - reach) & (plane <= target + reach)
            )
    if connected:
        labels, _ = scipy.ndimage.label(alike, np.ones((3, 3)))
        alike = labels == labels[at]
    return Region(Box.whole(frame.shape), alike)


def grown(mask: Array) -> Array:
    """Return a (frames, height, width) mask one pixel larger all round."""
    for axis in (1, 2):
        before = mask.swapaxes(0, axis)
        mask = mask.copy()
        mask.swapaxes(0, axis)[1:] |= before[:-1]
        mask.swapaxes(0, axis)[:-1] |= before[1:]
    return mask


def shrunk(mask: Array) -> Array:
    return ~grown(~mask)
