"""How close a picture is to its original."""

import math
from itertools import product

import numpy as np

from kzengine.runtime.arrays import Array, ratio, squared_distance, squared_norm

_SSIM_SIDE = 512
_SSIM_PIXELS = 6 * _SSIM_SIDE**2  # no more are looked at, so that it stays quick


def relerr(x: Array, truth: Array) -> float:
    return ratio(squared_distance(x, truth), squared_norm(truth))


def decibels(mean_squared_error: float) -> float:
    """Return the PSNR at a peak of 1. An exact picture gets 320 dB, about float64's precision,
    so that it stays a number.
    """
    return -10 * math.log10(max(mean_squared_error, 1e-32))


def psnr(image: Array, truth: Array, peak: float = 1.0) -> float:
    return decibels(squared_distance(image / peak, truth / peak) / truth.size)


def ssim(stack: Array, truth: Array, peak: float = 1.0) -> float | None:
    """Return the mean SSIM of (frames, height, width, channels) stacks, or None if they are
    smaller than its window.

    Large stacks are judged on tiles that are spread evenly over them.
    """
    from skimage.metrics import structural_similarity as similarity

    frames, height, width, _ = truth.shape
    if min(height, width) < 11:
        return None
    rows, columns = min(height, _SSIM_SIDE), min(width, _SSIM_SIDE)
    tops = range(0, height - rows + 1, rows)
    lefts = range(0, width - columns + 1, columns)
    places = [*product(range(frames), tops, lefts)]
    step = math.ceil(len(places) / (_SSIM_PIXELS // (rows * columns)))
    options = {"gaussian_weights": True, "use_sample_covariance": False}  # as published
    scores = []
    for frame, top, left in places[::step]:
        tile = np.s_[frame, top : top + rows, left : left + columns]
        a, b = stack[tile] / peak, truth[tile] / peak
        scores.append(similarity(a, b, data_range=1, channel_axis=2, **options))
    return float(np.mean(scores))
