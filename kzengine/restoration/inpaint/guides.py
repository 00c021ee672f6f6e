"""Strokes that steer the fill of a wide hole."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from kzengine.runtime.arrays import Array


class Advice(StrEnum):
    COPY = "copy"
    """Copy only from under such strokes."""
    AVOID = "avoid"
    LINE = "line"
    """An edge runs like this, outside the hole and across it."""


@dataclass(frozen=True)
class Guide:
    advice: Advice
    points: tuple[tuple[float, float], ...]
    """As (x, y), where pixel (0, 0) covers the square from (0, 0) to (1, 1)."""
    width: float


def moved(
    guides: Sequence[Guide], top: int, left: int, scale: float = 1
) -> tuple[Guide, ...]:
    """Return the guides as seen in a crop from this corner, which is then enlarged."""
    return tuple(
        replace(
            guide,
            points=tuple(
                ((x - left) * scale, (y - top) * scale) for x, y in guide.points
            ),
            width=guide.width * scale,
        )
        for guide in guides
    )


def covered(guides: Sequence[Guide], advice: Advice, size: tuple[int, ...]) -> Array:
    """Mark the pixels under the strokes of one kind."""
    from PIL import Image, ImageDraw

    sheet = Image.new("L", (size[1], size[0]))
    pen = ImageDraw.Draw(sheet)
    for guide in guides:
        if guide.advice is advice:
            points = [(x - 0.5, y - 0.5) for x, y in guide.points]
            pen.line(points, 1, max(1, round(guide.width)))
            for point in points:
                pen.circle(point, guide.width / 2, 1)
    return np.asarray(sheet) > 0
