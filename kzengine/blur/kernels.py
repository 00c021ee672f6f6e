"""Blur kernels as arrays: the check that each passes, and their geometry.

A kernel is applied as a true convolution, and its centre is at index size // 2 on each
axis.
"""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from kzengine.runtime.arrays import Array, real_array


def gaussian(sigma: float, side: int | None = None) -> Array:
    side = side or 2 * math.ceil(3 * sigma) + 1
    line = np.exp(-((np.arange(side) - side // 2) ** 2) / (2 * max(sigma, 1e-3) ** 2))
    return np.outer(line, line) / line.sum() ** 2


def as_kernel(psf: ArrayLike) -> Array:
    """Return `psf` with sum 1, odd sides and no empty border.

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
    return kernel if abs(kernel.sum() - 1) < 1e-12 else kernel / kernel.sum()


def centred(kernel: Array) -> Array:
    """Pad a kernel to odd sides, with its centre of mass in the middle pixel."""
    padding = []
    for axis, side in enumerate(kernel.shape):
        masses = np.abs(kernel).swapaxes(0, axis).reshape(side, -1).sum(axis=1)
        centre = round(float(np.average(np.arange(side), weights=masses)))
        padding.append((max(0, side - 1 - 2 * centre), max(0, 2 * centre - side + 1)))
    return np.pad(kernel, padding)


def trimmed(kernel: Array) -> Array:
    """Cut a kernel's empty border, equally from opposite sides: the centre stays."""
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
    """Return the kernel for a picture so many times as large, along all axes or each.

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
    """Return the cosine between two kernels, at the shift that makes it largest."""
    overlap = scipy.signal.fftconvolve(one, other[::-1, ::-1]).max()
    return float(overlap / (np.linalg.norm(one) * np.linalg.norm(other)))
