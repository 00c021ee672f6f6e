"""Detecting photon noise and point sources in a picture.

A picture of 8 bits is never taken for photon counts, since it has too few levels.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy

from kzengine.image.boxes import Box
from kzengine.image.image import Image
from kzengine.restoration.deblur.noise import NoiseEstimator
from kzengine.restoration.problem import Problem

_WINDOW = 384  # the side of the square, in the middle, whose noise is looked at
_BINS = 8  # of brightness
_GROWTH = 3.0  # of the variance, from the darkest bin to the brightest
_MISFIT = 0.15  # how far a bin's variance may lie from the line, on average
# Shares of the peak's height: what three quarters of the pixels stay under, what all but
# a fiftieth stay under, and how uneven the background may be apart from its noise.
_SPARSE = 0.03
_FEW = 0.4
_LEVEL = 0.01


class PoissonGaussian(NamedTuple):
    """A Poisson-Gaussian noise model: the variance is `gain` (signal − `offset`)."""

    gain: float
    offset: float
    growth: float
    """The brightest parts' variance over the darkest parts'."""


def has_photon_noise(image: Image) -> bool:
    """Tell whether the variance of the finest detail grows linearly with the signal."""
    if image.scale.is_eight_bit:
        return False
    model = fit_noise_model(image, [image.shape[0] // 2])
    return model is not None and model.growth > _GROWTH


def fit_noise_model(image: Image, frames: Iterable[int]) -> PoissonGaussian | None:
    """Fit the model in the middle of these frames.

    Return None unless the variance grows linearly with the signal.
    """
    if min(image.size) < 32:
        return None
    rows, columns = (slice(side // 2, side // 2) for side in image.size)
    middle = Box(rows, columns).grown(_WINDOW // 2, image.size)
    boxes = [middle.in_frame(int(frame)) for frame in frames]
    planes = np.concatenate([image.read(box).mean(axis=3) for box in boxes])
    # For white noise the mean of this is its standard deviation (Immerkær, 1996).
    detail = (
        np.abs(np.diff(np.diff(planes, 2, axis=1), 2, axis=2)) / (72 / np.pi) ** 0.5
    )
    level = scipy.ndimage.uniform_filter(planes, (1, 5, 5))[:, 1:-1, 1:-1]
    is_known = np.ones(level.shape, bool)
    if image.gaps is not None:
        is_known = ~np.concatenate([image.gaps[box.index] for box in boxes])[
            :, 1:-1, 1:-1
        ]
    detail, level = detail[is_known], level[is_known]
    if len(level) < 100 * _BINS:
        return None
    bins = np.array_split(np.argsort(level), _BINS)
    levels = np.array([level[some].mean() for some in bins], float)
    variances = np.array([detail[some].mean() ** 2 for some in bins], float)
    if not variances[-1] > variances[0] or not levels[-1] > levels[0]:
        return None
    gain, at_zero = np.polyfit(levels, variances, 1)
    misfit = np.abs(gain * levels + at_zero - variances).mean()
    if not (gain > 0 and misfit < _MISFIT * variances.mean()):
        return None
    return PoissonGaussian(
        gain, -at_zero / gain, variances[-1] / max(variances[0], 1e-30)
    )


def has_point_sources(problem: Problem) -> bool:
    """Tell whether the picture is points and filaments on a dark background, which no
    prior for photographs suits, under a blur that Richardson-Lucy can undo.
    """
    image, settings, blur = problem.image, problem.settings, problem.blur
    if settings.photons is False or settings.linear_light or image.shape[3] > 1:
        return False
    if blur.varies or blur.kernel().size == 1 or blur.kernel().min() < 0:
        return False
    if image.scale.is_eight_bit and not settings.photons:
        return False
    return is_sparse(image.stretched())


def is_sparse(image: Image) -> bool:
    """Tell whether nearly all of the picture is a flat background, unlike a night scene."""
    dark, usual, bright = np.quantile(image.sample(), [0.05, 0.75, 0.98])
    peak = image.scale.extremes[1] - dark
    if not (usual - dark < _SPARSE * peak and bright - dark < _FEW * peak):
        return False
    # Noise alone puts those two quantiles 2.32 deviations apart.
    unexplained = (usual - dark) ** 2 - (
        2.32 * NoiseEstimator(image).sensor_noise()
    ) ** 2
    return bool(unexplained < (_LEVEL * peak) ** 2)
