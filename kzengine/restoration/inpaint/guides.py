"""The user's brush strokes that guide the texture fill of a wide hole."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from kzengine.runtime.arrays import Array


class GuideKind(StrEnum):
    """What a guide asks of the fill."""

    COPY = "copy"
    """Copy only from under such strokes."""
    AVOID = "avoid"
    """Never copy from under such strokes."""
    LINE = "line"
    """Continue the edge under the stroke, from outside the hole across it."""


@dataclass(frozen=True)
class Guide:
    """One stroke: a polyline, and the brush's width in pixels."""

    advice: GuideKind
    points: tuple[tuple[float, float], ...]
    """As (x, y), where pixel (0, 0) covers the square from (0, 0) to (1, 1)."""
    width: float


def moved(
    guides: Sequence[Guide], top: int, left: int, scale: float = 1
) -> tuple[Guide, ...]:
    """Return the guides in the coordinates of a crop from this corner, scaled by `scale`."""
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


def stroke_mask(
    guides: Sequence[Guide], advice: GuideKind, size: tuple[int, ...]
) -> Array:
    """Rasterise the strokes of one kind into a mask of this height and width."""
    from PIL import Image, ImageDraw

    mask = Image.new("L", (size[1], size[0]))
    pen = ImageDraw.Draw(mask)
    for guide in guides:
        if guide.advice is advice:
            points = [(x - 0.5, y - 0.5) for x, y in guide.points]
            pen.line(points, 1, max(1, round(guide.width)))
            for point in points:
                pen.circle(point, guide.width / 2, 1)
    return np.asarray(mask) > 0
