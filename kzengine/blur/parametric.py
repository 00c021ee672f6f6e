"""Blurs that a size and an angle describe."""

import math
from dataclasses import dataclass

import numpy as np

from kzengine.blur.base import Blur
from kzengine.blur.kernels import gaussian, trimmed
from kzengine.runtime.arrays import Array

_FINE = 8  # samples a pixel, for anti-aliasing
LARGEST = 500
KINDS = {"gaussian": "SIGMA", "disk": "RADIUS", "motion": "LENGTH,ANGLE"}


@dataclass(frozen=True)
class ParametricBlur(Blur):
    """A Gaussian, a defocus disk or a straight motion."""

    kind: str
    size: float
    """Its σ, radius or length, in pixels."""
    angle: float = 0.0
    """In degrees, anticlockwise from horizontal as the picture is seen."""

    is_adjustable = True

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise ValueError(f"a blur is one of {', '.join(KINDS)}, not {self.kind!r}")
        if not (0 < self.size <= LARGEST and math.isfinite(self.angle)):
            raise ValueError(
                f"a blur's size must be above 0 and at most {LARGEST} pixels, and its "
                "angle finite"
            )

    @classmethod
    def parse(cls, text: str) -> "ParametricBlur":
        kind, _, numbers = text.partition(":")
        try:
            values = [float(number) for number in numbers.split(",")]
        except ValueError:
            values = []
        if kind in KINDS and len(values) != KINDS[kind].count(",") + 1:
            raise ValueError(f"the blur {text!r} must be written {kind}:{KINDS[kind]}")
        return cls(kind, *(values or [1.0])[:2])

    def __str__(self) -> str:
        numbers = (self.size, self.angle) if self.kind == "motion" else (self.size,)
        return f"{self.kind}:" + ",".join(
            repr(float(number)).removesuffix(".0") for number in numbers
        )

    @property
    def description(self) -> str:
        return {
            "gaussian": f"plain softness, σ {self.size:.1f} px",
            "disk": f"defocus of radius {self.size:.1f} px",
            "motion": f"a straight motion of {self.size:.1f} px at {self.angle:.0f}°",
        }[self.kind]

    def kernel(self) -> Array:
        if self.kind == "motion":
            return _motion(self.size, self.angle)
        return trimmed(
            gaussian(self.size) if self.kind == "gaussian" else _disk(self.size)
        )


def _disk(radius: float) -> Array:
    side = 2 * math.ceil(radius - 0.5) + 1
    fine = _FINE if radius < 50 else 2
    offsets = (np.arange(side * fine) + 0.5) / fine - side / 2
    cover = np.clip(
        (radius - np.hypot(offsets[:, None], offsets)) * fine + 0.5,
        1e-12 * (side == 1),
        1,
    )
    kernel = cover.reshape(side, fine, side, fine).sum(axis=(1, 3))
    return kernel / kernel.sum()


def _motion(length: float, angle: float) -> Array:
    count = 2 * math.ceil(length * _FINE)
    # Sharing each point among its four pixels adds about a pixel's width of its own,
    # which the path leaves out.
    along = ((np.arange(count) + 0.5) / count - 0.5) * math.sqrt(max(length**2 - 1, 0))
    rows = -along * math.sin(math.radians(angle))
    columns = along * math.cos(math.radians(angle))
    half = math.ceil(length / 2)
    down, across = (
        np.maximum(0, 1 - np.abs(np.arange(-half, half + 1)[:, None] - at))
        for at in (rows, columns)
    )
    return trimmed(down @ across.T / count)
