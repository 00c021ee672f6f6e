"""Measures of an image's sharpness, which indicate whether it is blurred at all.

A sharp image has steep edges in every direction, and a blurred one lacks them in at
least one (Delbracio et al., 2021). Patches are (count, height, width), and white is 1.
"""

import numpy as np
import scipy

from kzengine.estimation.psf.grey import linearised
from kzengine.image.saturation import CLIPPED_JPEG_STRICT_LINEAR
from kzengine.runtime.arrays import Array

_DIRECTIONS = np.pi * np.arange(8) / 8
_EDGE_WINDOW = 1, 25, 25  # within which an edge's height is taken
_LEAST_HEIGHT = 0.4  # of an edge that is used, as a share of the highest edges' height
_FEWEST_PIXELS = 500  # with fewer on such edges, all pixels are used


def steepness(patches: Array) -> float:
    """Return the log of the steepest slope over its edge's height, in linear light and in
    the direction in which that is least.
    """
    linear = np.stack([linearised(patch) for patch in patches])
    heights = scipy.ndimage.morphological_gradient(linear, _EDGE_WINDOW)
    is_used = heights > _LEAST_HEIGHT * np.quantile(heights, 0.95)
    # Clipping makes a blurred edge steep.
    brightest = scipy.ndimage.maximum_filter(linear, (1, 7, 7))
    is_used &= brightest < CLIPPED_JPEG_STRICT_LINEAR
    if is_used.sum() < _FEWEST_PIXELS:
        is_used[...] = True
    smooth = scipy.ndimage.gaussian_filter(linear, (0, 0.6, 0.6))
    down, across = (
        one[is_used] / (heights[is_used] + 1e-6)
        for one in np.gradient(smooth, axis=(1, 2))
    )
    slopes = (down * np.sin(angle) + across * np.cos(angle) for angle in _DIRECTIONS)
    least = min(float(np.quantile(np.abs(slope), 0.999)) for slope in slopes)
    return float(np.log(least + 1e-4))


def fineness(patches: Array) -> float:
    """Return the log of the largest gradients, over the largest after a slight blur."""
    fine, broad = (_top_rms(gradient_magnitude(patches, sigma)) for sigma in (0, 1.5))
    return float(np.log(fine / broad))


def gradient_magnitude(patches: Array, sigma: float = 0.0) -> Array:
    """Return the length of the patches' gradient, after a Gaussian blur of this σ."""
    if sigma:
        patches = scipy.ndimage.gaussian_filter(
            patches, (0, sigma, sigma), truncate=2.5
        )
    down, across = np.diff(patches, axis=1)[:, :, 1:], np.diff(patches, axis=2)[:, 1:]
    return np.sqrt(down**2 + across**2)


def _top_rms(values: Array) -> float:
    """Return the root mean square of the largest hundredth of the values."""
    count = 1 + values.size // 100
    largest = np.partition(values.ravel(), -count)[-count:]
    return float(np.sqrt(np.mean(largest**2))) + 1e-9
