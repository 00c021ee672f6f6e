"""Telling from a picture what kind of light it holds.

Eight bits are too few for counts, so such a picture is never taken for them.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy

from kzengine.image.boxes import Box
from kzengine.image.image import Image
from kzengine.restoration.deblur.noise import NoiseGauge
from kzengine.restoration.preset import Problem

_WINDOW = 384  # the side of the square, in the middle, whose noise is looked at
_BINS = 8  # of brightness
_GROWTH = 3.0  # of the variance, from the darkest bin to the brightest
_MISFIT = 0.15  # how far a bin's variance may lie from the line, on average
# Shares of the peak's height: what three quarters of the pixels stay under, what all but
# a fiftieth stay under, and how uneven the ground may be apart from its noise.
_SPARSE = 0.03
_FEW = 0.4
_LEVEL = 0.01


class NoiseLine(NamedTuple):
    """The variance of the noise is `gain` (light − `offset`)."""

    gain: float
    offset: float
    growth: float
    """The brightest parts' variance over the darkest parts'."""


def has_photon_noise(source: Image) -> bool:
    """Tell whether the variance of the finest detail rises in line with the light."""
    if source.scale.is_eight_bit:
        return False
    line = noise_line(source, [source.shape[0] // 2])
    return line is not None and line.growth > _GROWTH


def noise_line(source: Image, frames: Iterable[int]) -> NoiseLine | None:
    """Fit it in the middle of these frames. None if the noise follows no rising line."""
    if min(source.size) < 32:
        return None
    rows, columns = (slice(side // 2, side // 2) for side in source.size)
    middle = Box(rows, columns).grown(_WINDOW // 2, source.size)
    boxes = [middle.in_frame(int(frame)) for frame in frames]
    planes = np.concatenate([source.read(box).mean(axis=3) for box in boxes])
    # For white noise the mean of this is its deviation.
    detail = (
        np.abs(np.diff(np.diff(planes, 2, axis=1), 2, axis=2)) / (72 / np.pi) ** 0.5
    )
    level = scipy.ndimage.uniform_filter(planes, (1, 5, 5))[:, 1:-1, 1:-1]
    is_known = np.ones(level.shape, bool)
    if source.gaps is not None:
        is_known = ~np.concatenate([source.gaps[box.index] for box in boxes])[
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
    return NoiseLine(gain, -at_zero / gain, variances[-1] / max(variances[0], 1e-30))


def is_points_of_light(problem: Problem) -> bool:
    """Tell whether it is points and threads of light on a dark ground, which no prior
    for photographs suits, under a blur that Richardson-Lucy can undo.
    """
    source, settings, blur = problem.source, problem.settings, problem.blur
    if settings.photons is False or settings.linear_light or source.shape[3] > 1:
        return False
    if blur.varies or blur.kernel().size == 1 or blur.kernel().min() < 0:
        return False
    if source.scale.is_eight_bit and not settings.photons:
        return False
    return is_sparse(source.stretched())


def is_sparse(source: Image) -> bool:
    """Tell whether nearly all of it is a level ground, as a night photograph's is not."""
    dark, usual, bright = np.quantile(source.sample(), [0.05, 0.75, 0.98])
    peak = source.scale.extremes[1] - dark
    if not (usual - dark < _SPARSE * peak and bright - dark < _FEW * peak):
        return False
    # Noise alone puts those two quantiles 2.32 deviations apart.
    unexplained = (usual - dark) ** 2 - (2.32 * NoiseGauge(source).of_sensor()) ** 2
    return bool(unexplained < (_LEVEL * peak) ** 2)
