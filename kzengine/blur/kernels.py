"""Blur kernels as arrays: their validation, geometry and comparison.

A kernel is applied as a true convolution, and its centre is at index size // 2 on each
axis.
"""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from kzengine.runtime.arrays import Array, real_array


def gaussian(sigma: float, side: int | None = None) -> Array:
    """Return a square Gaussian kernel of sum 1, by default out to 3 σ."""
    side = side or 2 * math.ceil(3 * sigma) + 1
    line = np.exp(-((np.arange(side) - side // 2) ** 2) / (2 * max(sigma, 1e-3) ** 2))
    return np.outer(line, line) / line.sum() ** 2


def as_kernel(psf: ArrayLike) -> Array:
    """Return `psf` with sum 1, odd sides and no empty border.

    A kernel that lies wholly to one side of its array's centre is taken as drawn
    off-centre, and is centred.
    """
    kernel = real_array("psf", np.atleast_2d(psf) if np.ndim(psf) == 1 else psf, (2,))
    peak = np.abs(kernel).max()
    if not peak or not (kernel / peak).sum() > 1e-6:
        detail = "" if peak else ", but it is all zero"
        raise ValueError(f"psf must have a positive sum{detail}")
    kernel = kernel / peak
    rows, columns = (
        np.flatnonzero(np.abs(kernel).max(axis) > 1e-12) for axis in (1, 0)
    )
    row, column = np.array(kernel.shape) // 2
    if not (rows[0] <= row <= rows[-1] and columns[0] <= column <= columns[-1]):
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
    support = np.nonzero(np.abs(kernel) > 1e-12 * np.abs(kernel).max())
    cuts = [
        min(indices.min(), side - 1 - indices.max())
        for indices, side in zip(support, kernel.shape, strict=True)
    ]
    return kernel[*map(slice, cuts, np.subtract(kernel.shape, cuts))]


def resized(kernel: Array, factors: float | tuple[float, ...]) -> Array:
    """Resample a kernel for an image that is scaled by one factor, or by one for each axis.

    Each entry is spread by a triangle filter. The sum and the centre are kept, and a
    resampled side is odd.
    """
    for axis, factor in enumerate(np.broadcast_to(factors, kernel.ndim).tolist()):
        if abs(factor - 1) < 1e-6:
            continue
        side = kernel.shape[axis]
        half = math.ceil(side // 2 * factor)
        positions = (np.arange(side) - side // 2) * factor
        distances = np.abs(np.arange(-half, half + 1)[:, None] - positions)
        weights = np.maximum(0, 1 - distances / max(1, factor))
        resampled = np.tensordot(weights / weights.sum(axis=0), kernel, (1, axis))
        kernel = np.moveaxis(resampled, 0, axis)
    return kernel


def cosine_similarity(one: Array, other: Array) -> float:
    """Return the cosine similarity of two kernels, at the shift that maximises it."""
    overlap = scipy.signal.fftconvolve(one, other[::-1, ::-1]).max()
    return float(overlap / (np.linalg.norm(one) * np.linalg.norm(other)))
