"""Soft thresholding in a tight frame of windowed Fourier blocks: Wᵀ shrink(W u).

The coefficients are made, shrunk and used sixteen blocks at a time, and never stored. The
workspace is that of `blocks`.
"""

from typing import Any

import numpy as np

from kzengine.compiled.blocks import gather, scatter, transform
from kzengine.compiled.jit import formula, kernel, subroutine
from kzengine.compiled.vectors import (
    LANES,
    aligned_zeros,
    load,
    positive_part,
    root,
    splat,
    store,
)
from kzengine.runtime.arrays import Array


def threshold(
    planes: Array,
    corners: Array,
    window: Array,
    pairs: Array,
    thresholds: Array,
    total: Array,
) -> Array:
    """Add Wᵀ shrink(W planes) to `total`, for the blocks at `corners`.

    A row of `pairs` is a frequency and its negative, and has one of the `thresholds`. A
    coefficient is shrunk by its length over all the planes. Returns the squared norm of the
    shrunk coefficients, and the sum of threshold times length before shrinking.
    """
    size, padded = window.shape
    work = aligned_zeros(len(planes), 2, size, padded + 1, LANES)
    by_block = aligned_zeros(2, 2 * LANES)
    ones = np.ones(2 * LANES, np.float32)
    sums = np.zeros(2)
    arguments = planes, corners, window, pairs, thresholds, total
    _threshold(*arguments, work, by_block, ones, sums)
    return sums


@kernel
def _threshold(
    planes: Array,
    corners: Array,
    window: Array,
    pairs: Array,
    thresholds: Array,
    total: Array,
    work: Array,
    by_block: Array,
    ones: Array,
    sums: Array,
) -> None:
    for first in range(0, len(corners), 2 * LANES):
        batch = corners[first : first + 2 * LANES]
        for p in range(len(planes)):
            gather(planes[p], batch, window, work[p])
            transform(work[p], False)
        _shrink(work, pairs, thresholds, by_block)
        for block in range(len(batch)):
            sums[0] += by_block[0, block]
            sums[1] += by_block[1, block]
        for p in range(len(planes)):
            transform(work[p], True)
            scatter(work[p], batch, window, ones, total[p])


@subroutine
def _shrink(work: Array, pairs: Array, thresholds: Array, by_block: Array) -> None:
    """Apply the group soft threshold, and put each block's two sums in `by_block`.

    The blocks in the real part are called a, and those in the imaginary part b.
    """
    planes, _, size, columns = work.shape[:4]
    part = size * columns * LANES
    # The first factor makes the DFT orthonormal, and the second its inverse.
    unit, back = splat(1 / size), splat(1 / (size * size))
    energy_a, energy_b, norm_a, norm_b = splat(0), splat(0), splat(0), splat(0)
    for n in range(len(pairs)):
        positive = (pairs[n, 0] * columns + pairs[n, 1]) * LANES
        negative = (pairs[n, 2] * columns + pairs[n, 3]) * LANES
        a, b = splat(1e-30), splat(1e-30)
        for start in range(0, 2 * part * planes, 2 * part):
            a_re, a_im, b_re, b_im = _separated(work, start, part, positive, negative)
            a += a_re * a_re + a_im * a_im
            b += b_re * b_re + b_im * b_im
        a, b = root(a) * unit, root(b) * unit
        level = splat(thresholds[n])
        count = splat(1 if positive == negative else 2)
        norm_a, norm_b = norm_a + count * level * a, norm_b + count * level * b
        left_a, left_b = positive_part(a - level), positive_part(b - level)
        energy_a += count * left_a * left_a
        energy_b += count * left_b * left_b
        gain_a, gain_b = back * left_a / a, back * left_b / b
        for start in range(0, 2 * part * planes, 2 * part):
            a_re, a_im, b_re, b_im = _separated(work, start, part, positive, negative)
            store(work, start + positive, gain_a * a_re - gain_b * b_im)
            store(work, start + part + positive, gain_b * b_re + gain_a * a_im)
            store(work, start + negative, gain_a * a_re + gain_b * b_im)
            store(work, start + part + negative, gain_b * b_re - gain_a * a_im)
    store(by_block, 0, energy_a)
    store(by_block, LANES, energy_b)
    store(by_block, 2 * LANES, norm_a)
    store(by_block, 3 * LANES, norm_b)


@formula
def _separated(
    work: Array, start: int, part: int, positive: int, negative: int
) -> tuple[Any, Any, Any, Any]:
    """Return one coefficient of A and of B, from the spectrum A + iB of two real blocks."""
    half = splat(0.5)
    re, im = load(work, start + positive), load(work, start + part + positive)
    re_negative = load(work, start + negative)
    im_negative = load(work, start + part + negative)
    return (
        half * (re + re_negative),
        half * (im - im_negative),
        half * (im + im_negative),
        half * (re_negative - re),
    )
