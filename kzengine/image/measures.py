"""Full-reference measures of quality: relative error, PSNR and SSIM."""

import math
from itertools import product

import numpy as np

from kzengine.runtime.arrays import Array, ratio, squared_distance, squared_norm

_SSIM_SIDE = 512  # of a tile, in pixels
_SSIM_PIXELS = 6 * _SSIM_SIDE**2  # the most that are sampled, to bound the time


def relerr(x: Array, truth: Array) -> float:
    """Return the relative error ‖x − truth‖ / ‖truth‖, or ‖x‖ if the truth is zero."""
    return ratio(squared_distance(x, truth), squared_norm(truth))


def decibels(mean_squared_error: float) -> float:
    """Return the PSNR for a peak of 1.

    It is capped at 320 dB, about float64's precision, so that it is always finite.
    """
    return -10 * math.log10(max(mean_squared_error, 1e-32))


def psnr(image: Array, truth: Array, peak: float = 1.0) -> float:
    """Return the peak signal-to-noise ratio, in decibels."""
    return decibels(squared_distance(image / peak, truth / peak) / truth.size)


def ssim(stack: Array, truth: Array, peak: float = 1.0) -> float | None:
    """Return the mean SSIM (Wang et al., 2004) of two (frames, height, width, channels)
    stacks, or None if they are smaller than its 11 x 11 window.

    A large stack is sampled in evenly spaced tiles.
    """
    from skimage.metrics import structural_similarity as similarity

    frames, height, width, _ = truth.shape
    if min(height, width) < 11:
        return None
    rows, columns = min(height, _SSIM_SIDE), min(width, _SSIM_SIDE)
    tops = range(0, height - rows + 1, rows)
    lefts = range(0, width - columns + 1, columns)
    corners = [*product(range(frames), tops, lefts)]
    step = math.ceil(len(corners) / (_SSIM_PIXELS // (rows * columns)))
    options = {"gaussian_weights": True, "use_sample_covariance": False}  # as published
    scores = []
    for frame, top, left in corners[::step]:
        tile = np.s_[frame, top : top + rows, left : left + columns]
        a, b = stack[tile] / peak, truth[tile] / peak
        scores.append(similarity(a, b, data_range=1, channel_axis=2, **options))
    return float(np.mean(scores))
