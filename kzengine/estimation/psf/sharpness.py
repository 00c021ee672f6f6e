"""How steep a picture's steepest edges are, which tells whether it is blurred at all.

A sharp picture has steep edges in every direction, and a blurred one lacks them in at
least one (Delbracio et al., 2021).
"""

from typing import NamedTuple

import numpy as np
import scipy

from kzengine.estimation.psf.grey import as_light
from kzengine.runtime.arrays import Array

_DIRECTIONS = np.pi * np.arange(8) / 8
_EDGE = 25  # pixels a side, within which an edge's height is taken
_HIGH = 0.4  # the share of the highest edges' height from which an edge counts
_BURNT = 0.93  # an edge that ends in more light is steep only because it is clipped
_FEWEST = 500  # pixels on such edges


class Sharpness(NamedTuple):
    """Both are logarithms."""

    steepness: float
    """The steepest slope of the light, over its edge's height, in the softest direction."""
    fineness: float
    """The largest gradients, over what a slight blur leaves of them."""


def sharpness_of(parts: Array) -> Sharpness:
    """Measure (count, height, width) parts of a picture, whose white is 1."""
    fine, broad = (_largest(gradient_lengths(parts, sigma)) for sigma in (0, 1.5))
    light = np.stack([as_light(part) for part in parts])
    return Sharpness(
        float(np.log(_steepness(light) + 1e-4)), float(np.log(fine / broad))
    )


def _steepness(light: Array) -> float:
    heights = scipy.ndimage.morphological_gradient(light, (1, _EDGE, _EDGE))
    counts = heights > _HIGH * np.quantile(heights, 0.95)
    counts &= scipy.ndimage.maximum_filter(light, (1, 7, 7)) < _BURNT
    if counts.sum() < _FEWEST:
        counts[...] = True
    smooth = scipy.ndimage.gaussian_filter(light, (0, 0.6, 0.6))
    down, across = (
        one[counts] / (heights[counts] + 1e-6)
        for one in np.gradient(smooth, axis=(1, 2))
    )
    slopes = (down * np.sin(angle) + across * np.cos(angle) for angle in _DIRECTIONS)
    return min(float(np.quantile(np.abs(slope), 0.999)) for slope in slopes)


def _largest(values: Array) -> float:
    """Return the root mean square of the largest hundredth."""
    count = 1 + values.size // 100
    return (
        float(np.sqrt(np.mean(np.partition(values.ravel(), -count)[-count:] ** 2)))
        + 1e-9
    )


def gradient_lengths(parts: Array, sigma: float = 0.0) -> Array:
    """Return them for (count, height, width) parts, after a Gaussian of this σ."""
    if sigma:
        parts = scipy.ndimage.gaussian_filter(parts, (0, sigma, sigma), truncate=2.5)
    down, across = np.diff(parts, axis=1)[:, :, 1:], np.diff(parts, axis=2)[:, 1:]
    return np.sqrt(down**2 + across**2)
