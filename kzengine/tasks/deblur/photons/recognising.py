"""Telling from a picture what kind of light it holds."""

import numpy as np
import scipy

from kzengine.arrays import Array
from kzengine.imaging import scale
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.tiles import Tile

_WINDOW = 384
_BINS = 8
_GROWTH = 3.0  # of the variance, from the darkest pixels to the brightest
_MISFIT = 0.15
# Three quarters of the pixels lie within this share of the range above the darkest.
_SPARSE = 0.03


def has_photon_noise(source: NormalizedImage) -> bool:
    """Whether the variance of the finest detail is a rising straight line in the
    brightness.
    """
    if source.bounded or min(source.shape[1:3]) < 32:
        return False
    middle = source.shape[0] // 2
    rows, columns = (
        slice(max(0, (side - _WINDOW) // 2), (side + _WINDOW) // 2)
        for side in source.shape[1:3]
    )
    plane = source.read(Tile(slice(middle, middle + 1), rows, columns))[0].mean(axis=2)
    detail = np.diff(np.diff(plane, 2, axis=0), 2, axis=1).ravel()
    level = scipy.ndimage.uniform_filter(plane, 5)[1:-1, 1:-1].ravel()
    bins = np.array_split(np.argsort(level), _BINS)
    levels = np.array([level[some].mean() for some in bins], float)
    variances = np.array([np.abs(detail[some]).mean() ** 2 for some in bins], float)
    if not variances[-1] > _GROWTH * variances[0] or not levels[-1] > levels[0]:
        return False
    fitted = np.polyval(np.polyfit(levels, variances, 1), levels)
    return bool(np.abs(fitted - variances).mean() < _MISFIT * variances.mean())


def is_sparse(source: NormalizedImage) -> bool:
    """Whether it is points and threads of light on a dark ground, which no prior for
    photographs suits.
    """
    if source.bounded:
        return False
    dark, usual = np.quantile(unit_sample(source), [0.05, 0.75])
    return bool(usual - dark < _SPARSE * (source.extremes[1] - dark))


def unit_sample(source: NormalizedImage) -> Array:
    return source.to_unit(scale.sample(source.colour, source.gaps), float)
