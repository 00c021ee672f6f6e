"""Parametric blurs, which a size and an angle describe."""

import math
from dataclasses import dataclass

import numpy as np

from kzengine.blur.base import Blur
from kzengine.blur.kernels import gaussian, trimmed
from kzengine.runtime.arrays import Array

_OVERSAMPLING = 8  # samples a pixel, for anti-aliasing
LARGEST = 500  # the largest size, in pixels
KINDS = {"gaussian": "SIGMA", "disk": "RADIUS", "motion": "LENGTH,ANGLE"}


@dataclass(frozen=True)
class ParametricBlur(Blur):
    """A Gaussian, a defocus disk or a straight motion."""

    kind: str
    size: float
    """Its σ, radius or length, in pixels."""
    angle: float = 0.0
    """In degrees, anticlockwise from horizontal as the image is displayed."""

    is_parametric = True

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
        """Read a text such as "motion:15,30", which is also what `str` gives."""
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
        texts = (repr(float(number)).removesuffix(".0") for number in numbers)
        return f"{self.kind}:{','.join(texts)}"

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
    """Return an anti-aliased disk (pillbox) of sum 1."""
    side = 2 * math.ceil(radius - 0.5) + 1
    fine = _OVERSAMPLING if radius < 50 else 2
    offsets = (np.arange(side * fine) + 0.5) / fine - side / 2
    distance = np.hypot(offsets[:, None], offsets)
    # A disk within one pixel may miss every sample, so its cover is kept above 0.
    cover = np.clip((radius - distance) * fine + 0.5, 1e-12 if side == 1 else 0, 1)
    kernel = cover.reshape(side, fine, side, fine).sum(axis=(1, 3))
    return kernel / kernel.sum()


def _motion(length: float, angle: float) -> Array:
    """Return a line segment of sum 1, drawn with bilinear weights. `angle` is in degrees."""
    count = 2 * math.ceil(length * _OVERSAMPLING)
    # The bilinear weights add about a pixel of blur, so the segment is shortened for it.
    along = ((np.arange(count) + 0.5) / count - 0.5) * math.sqrt(max(length**2 - 1, 0))
    rows = -along * math.sin(math.radians(angle))
    columns = along * math.cos(math.radians(angle))
    half = math.ceil(length / 2)
    down, across = (
        np.maximum(0, 1 - np.abs(np.arange(-half, half + 1)[:, None] - at))
        for at in (rows, columns)
    )
    return trimmed(down @ across.T / count)
