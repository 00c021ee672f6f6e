"""The regions that the tools paint, and the morphology of a mask.

Points are (x, y), and pixel (0, 0) covers the square from (0, 0) to (1, 1).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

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
    """A set of pixels: a box, and a (height, width) mask within that box."""

    box: Box
    inside: Array


def bounds(points: Sequence[Point], size: tuple[int, ...], margin: float = 0) -> Box:
    """Return the points' bounding box with a margin, clipped to a picture of this size."""
    xs, ys = zip(*points, strict=True)
    rows, columns = (
        slice(
            min(side, max(0, math.floor(min(at) - margin))),
            min(side, max(0, math.ceil(max(at) + margin))),
        )
        for at, side in zip((ys, xs), size, strict=True)
    )
    return Box(rows, columns)


def stroke(
    start: Point, end: Point, diameter: float, size: tuple[int, ...]
) -> list[Region]:
    """Return all that a round brush covers, in pieces so that a long diagonal costs no
    more than its area.
    """
    radius = max(diameter / 2, 0.71)  # enough to reach a pixel's centre from its corner
    pieces = 1 + int(math.dist(start, end) / max(256, 2 * diameter))
    path = np.linspace(start, end, pieces + 1).tolist()
    return [_capsule(*ends, radius, size) for ends in pairwise(path)]


def _capsule(start: Point, end: Point, radius: float, size: tuple[int, ...]) -> Region:
    """Return the pixels whose centres are within `radius` of a line segment."""
    box = bounds([start, end], size, radius)
    rows, columns = (np.arange(span.start, span.stop, dtype=np.float32) for span in box)
    x, y = columns + (0.5 - start[0]), rows[:, None] + (0.5 - start[1])
    dx, dy = end[0] - start[0], end[1] - start[1]
    squared_length = dx * dx + dy * dy or 1.0
    along = (x * (dx / squared_length) + y * (dy / squared_length)).clip(0, 1)
    return Region(box, (x - along * dx) ** 2 + (y - along * dy) ** 2 <= radius**2)


def polygon(points: Sequence[Point], size: tuple[int, ...]) -> Region:
    """Return the inside of the closed polygon through these points."""
    from PIL import Image, ImageDraw

    box = bounds(points, size)
    if len(points) < 3 or 0 in box.size:
        return Region(box, np.zeros(box.size, bool))
    bitmap = Image.new("1", box.size[::-1])
    ImageDraw.Draw(bitmap).polygon(
        [(x - box.columns.start, y - box.rows.start) for x, y in points], 1
    )
    return Region(box, np.array(bitmap, np.uint8) > 0)


def similar(frame: Array, point: Point, tolerance: float, connected: bool) -> Region:
    """Return the pixels whose every colour channel is close to that at `point`.

    `tolerance` is a share of the range from black to white. With `connected`, only the
    8-connected component of that point is returned.
    """
    colours = frame[..., : colour_count(frame.shape[2])]
    at = (int(point[1]), int(point[0]))
    low, high = value_range(colours)
    limit = tolerance * (high - low)
    alike = np.ones(frame.shape[:2], bool)
    for rows, _ in strips((1, *frame.shape)):
        checkpoint()
        for channel, target in enumerate(colours[at].astype(float)):
            plane = colours[rows, :, channel]
            alike[rows] &= (
                np.isnan(plane)
                if np.isnan(target)
                else (plane >= target - limit) & (plane <= target + limit)
            )
    if connected:
        labels, _ = scipy.ndimage.label(alike, np.ones((3, 3)))
        alike = labels == labels[at]
    return Region(Box.whole(frame.shape), alike)


def grown(mask: Array) -> Array:
    """Dilate each frame of a (frames, height, width) mask by a 3 x 3 square."""
    for axis in (1, 2):
        before = mask.swapaxes(0, axis)
        mask = mask.copy()
        mask.swapaxes(0, axis)[1:] |= before[:-1]
        mask.swapaxes(0, axis)[:-1] |= before[1:]
    return mask


def shrunk(mask: Array) -> Array:
    """Erode a mask likewise."""
    return ~grown(~mask)
