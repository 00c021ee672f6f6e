"""How close a picture is to its original."""

import math
from itertools import product

import numpy as np

from kzengine.runtime.arrays import Array, ratio, squared_distance, squared_norm

_SSIM_TILE = 512
_SSIM_TILES = 6


def relerr(x: Array, truth: Array) -> float:
    return ratio(squared_distance(x, truth), squared_norm(truth))


def decibels(mean_squared_error: float) -> float:
    """The PSNR at a peak of 1. An exact picture gets 320 dB, about float64's precision,
    so that it stays a number.
    """
    return -10 * math.log10(max(mean_squared_error, 1e-32))


def psnr(image: Array, truth: Array, peak: float = 1.0) -> float:
    return decibels(squared_distance(image / peak, truth / peak) / truth.size)


def ssim(stack: Array, truth: Array, peak: float = 1.0) -> float | None:
    """The mean SSIM of (frames, height, width, channels) stacks, or None if they are
    smaller than its window.

    Large stacks are judged on six tiles spread evenly over them.
    """
    from skimage.metrics import structural_similarity

    frames, height, width, _ = truth.shape
    if min(height, width) < 11:
        return None
    tops, lefts = (
        range(0, max(1, side - _SSIM_TILE + 1), _SSIM_TILE) for side in (height, width)
    )
    places = [*product(range(frames), tops, lefts)]
    count = (
        _SSIM_TILES
        * _SSIM_TILE**2
        // (min(height, _SSIM_TILE) * min(width, _SSIM_TILE))
    )
    scores = []
    for frame, top, left in places[:: -(-len(places) // count)]:
        pair = (
            a[frame, top : top + _SSIM_TILE, left : left + _SSIM_TILE] / peak
            for a in (stack, truth)
        )
        scores.append(
            structural_similarity(
                *pair,
                data_range=1,
                channel_axis=2,
                gaussian_weights=True,
                use_sample_covariance=False,
            )
        )
    return float(np.mean(scores))
