"""Blur kernels: the parametric ones, and the check that any kernel passes.

A kernel is applied as a true convolution, and its centre is at index size // 2 on each
axis.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from kzengine.arrays import Array, real_array

_FINE = 8  # samples a pixel, for anti-aliasing
LARGEST = 500
KINDS = {"gaussian": "SIGMA", "disk": "RADIUS", "motion": "LENGTH,ANGLE"}


@dataclass(frozen=True)
class Blur:
    """A Gaussian (size is σ), a defocus disk (its radius) or a straight motion (its
    length), in pixels.

    The angle is in degrees, anticlockwise from horizontal as the picture is seen.
    """

    kind: str
    size: float
    angle: float = 0.0

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise ValueError(f"a blur is one of {', '.join(KINDS)}, not {self.kind!r}")
        if not (0 < self.size <= LARGEST and math.isfinite(self.angle)):
            raise ValueError(
                f"a blur's size must be above 0 and at most {LARGEST} pixels, and its "
                "angle finite"
            )

    @classmethod
    def parse(cls, text: str) -> "Blur":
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

    def kernel(self) -> Array:
        if self.kind == "gaussian":
            return gaussian(self.size)
        return (
            _disk(self.size) if self.kind == "disk" else _motion(self.size, self.angle)
        )


def gaussian(sigma: float, side: int | None = None) -> Array:
    side = side or 2 * math.ceil(3 * sigma) + 1
    line = np.exp(-((np.arange(side) - side // 2) ** 2) / (2 * max(sigma, 1e-3) ** 2))
    return np.outer(line, line) / line.sum() ** 2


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


def as_kernel(psf: ArrayLike, size: tuple[int, ...] | None = None) -> Array:
    """`psf` with sum 1, odd sides and no empty border, checked against a picture of
    this height and width.

    A kernel that lies wholly to one side of its frame's centre is taken as drawn
    off-centre, and is centred.
    """
    kernel = real_array("psf", np.atleast_2d(psf) if np.ndim(psf) == 1 else psf, (2,))
    peak = np.abs(kernel).max()
    if not peak or not (kernel / peak).sum() > 1e-6:
        raise ValueError(
            "psf must have a positive sum, but it is all zero"
            if not peak
            else "psf must have a positive sum"
        )
    kernel = kernel / peak
    ends = [
        np.flatnonzero(np.abs(kernel).max(axis=1 - axis) > 1e-12)[[0, -1]]
        for axis in (0, 1)
    ]
    if any(
        not first <= side // 2 <= last
        for (first, last), side in zip(ends, kernel.shape, strict=True)
    ):
        kernel = centred(kernel)
    kernel = trimmed(np.pad(kernel, [(0, 1 - side % 2) for side in kernel.shape]))
    if size and any(
        side > (limit | 1) for side, limit in zip(kernel.shape, size, strict=True)
    ):
        raise ValueError(
            f"psf is {kernel.shape[1]} x {kernel.shape[0]}, larger than the {size[1]} "
            f"x {size[0]} picture"
        )
    return kernel if abs(kernel.sum() - 1) < 1e-12 else kernel / kernel.sum()


def centred(kernel: Array) -> Array:
    """Padded to odd sides, with its centre of mass in the middle pixel."""
    padding = []
    for axis, side in enumerate(kernel.shape):
        masses = np.abs(kernel).swapaxes(0, axis).reshape(side, -1).sum(axis=1)
        centre = round(float(np.average(np.arange(side), weights=masses)))
        padding.append((max(0, side - 1 - 2 * centre), max(0, 2 * centre - side + 1)))
    return np.pad(kernel, padding)


def trimmed(kernel: Array) -> Array:
    """A kernel of odd sides without its empty border, cut equally from opposite sides
    so that the centre stays.
    """
    places = np.nonzero(np.abs(kernel) > 1e-12 * np.abs(kernel).max())
    cuts = (
        min(at.min(), side - 1 - at.max())
        for at, side in zip(places, kernel.shape, strict=True)
    )
    return kernel[
        tuple(
            slice(cut, side - cut) for cut, side in zip(cuts, kernel.shape, strict=True)
        )
    ]


def resized(kernel: Array, factors: float | tuple[float, ...]) -> Array:
    """The same blur for a picture that is so many times as large, along all axes or
    each.

    Its sides are odd, and its centre stays.
    """
    for axis, factor in enumerate(np.broadcast_to(factors, kernel.ndim).tolist()):
        if abs(factor - 1) < 1e-6:
            continue
        side = kernel.shape[axis]
        half = math.ceil(side // 2 * factor)
        distances = (
            np.arange(-half, half + 1)[:, None] - (np.arange(side) - side // 2) * factor
        )
        shares = np.maximum(0, 1 - np.abs(distances) / max(1, factor))
        kernel = np.moveaxis(
            np.tensordot(shares / shares.sum(axis=0), kernel, (1, axis)), 0, axis
        )
    return kernel


def likeness(one: Array, other: Array) -> float:
    """The cosine between two kernels, at the shift that makes it largest."""
    overlap = scipy.signal.fftconvolve(one, other[::-1, ::-1]).max()
    return float(overlap / (np.linalg.norm(one) * np.linalg.norm(other)))
