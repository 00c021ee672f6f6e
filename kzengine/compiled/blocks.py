"""Shrinkage of Fourier coefficients in overlapping windowed blocks.

Sixteen real blocks are transformed at once: one in each lane of the real part, and one
in each lane of the imaginary part. The workspace is (planes, real and imaginary part,
rows, columns, lanes), with the columns padded to whole vectors.
"""

from typing import Any

import numpy as np

from kzengine.compiled.fft import fft
from kzengine.compiled.jit import formula, kernel, subroutine
from kzengine.compiled.vectors import (
    LANES,
    aligned_zeros,
    load,
    splat,
    store,
    transpose,
)
from kzengine.runtime.arrays import Array


def covering_corners(wanted: Array, rows: Array, columns: Array, size: int) -> Array:
    """Return the top left corners of the blocks that hold a wanted pixel, out of the
    grid `rows` x `columns`.
    """
    corners = np.empty((len(rows) * len(columns), 2), np.int64)
    seen = np.empty(wanted.shape[1], np.uint8)
    return corners[: _covering_corners(wanted, rows, columns, size, seen, corners)]


@kernel
def _covering_corners(
    wanted: Array, rows: Array, columns: Array, size: int, seen: Array, corners: Array
) -> int:
    count = 0
    for top in rows:
        # Plain loops compile several times faster than slices do.
        for j in range(len(seen)):
            seen[j] = 0
        for i in range(top, top + size):
            for j in range(len(seen)):
                seen[j] |= wanted[i, j]
        for left in columns:
            for j in range(left, left + size):
                if seen[j]:
                    corners[count, 0], corners[count, 1] = top, left
                    count += 1
                    break
    return count


def shrink(
    planes: Array,
    pilots: Array,
    corners: Array,
    window: Array,
    pairs: Array,
    constants: Array,
    coupling: float,
    total: Array,
    weight: Array,
) -> None:
    """Shrink the blocks at `corners`, and accumulate them in `total` and their
    aggregation weights in `weight`.

    `window` is padded with zeros to whole vectors. A row of `pairs` is a frequency and
    its negative, (u, v, −u, −v). The same row of `constants` holds the threshold θ²
    (with a pilot, θ), and the real and imaginary parts of the window's spectrum, which
    is 1 at frequency zero. `pilots` holds a pilot estimate of each plane, or is empty.
    `coupling` is the share of the first plane's energy that the other planes add to
    theirs.
    """
    size, padded = window.shape
    # One extra column keeps the rows from mapping to the same cache sets.
    work = aligned_zeros(len(planes), 2, size, padded + 1, LANES)
    pilot = aligned_zeros(*work.shape[1:])
    energies = aligned_zeros(len(pairs), 2, LANES)
    kept = aligned_zeros(2 * LANES)
    arguments = planes, pilots, corners, window, pairs, constants, coupling
    _shrink(*arguments, total, weight, work, pilot, energies, kept)


@kernel
def _shrink(
    planes: Array,
    pilots: Array,
    corners: Array,
    window: Array,
    pairs: Array,
    constants: Array,
    coupling: float,
    total: Array,
    weight: Array,
    work: Array,
    pilot: Array,
    energies: Array,
    kept: Array,
) -> None:
    size = len(window)
    is_piloted = len(pilots) > 0
    for first in range(0, len(corners), 2 * LANES):
        batch = corners[first : first + 2 * LANES]
        store(kept, 0, splat(0))
        store(kept, LANES, splat(0))
        for p in range(len(planes)):
            gather(planes[p], batch, window, work[p])
            transform(work[p], False)
            if is_piloted:
                gather(pilots[p], batch, window, pilot)
                transform(pilot, False)
            _attenuate(
                work[p],
                pilot,
                is_piloted,
                pairs,
                constants,
                p == 0,
                coupling,
                energies,
                kept,
            )
            transform(work[p], True)
        for block in range(len(kept)):
            # Turn the sum of squared gains into an aggregation weight: a sparser block
            # has less noise left in it.
            kept[block] = 1 / np.sqrt(0.75 * size + kept[block])
        for p in range(len(planes)):
            scatter(work[p], batch, window, kept, total[p])
        _accumulate_weights(batch, window, kept, weight)


@subroutine
def gather(plane: Array, corners: Array, window: Array, work: Array) -> None:
    """Copy sixteen windowed blocks into the lanes of `work`. If there are fewer, the
    last is repeated.
    """
    size, padded = window.shape
    for block in range(2 * LANES):
        corner = block if block < len(corners) else len(corners) - 1
        source = corners[corner, 0] * plane.shape[1] + corners[corner, 1]
        for i in range(size):
            row = ((block // LANES * size + i) * (padded + 1) + block % LANES) * LANES
            for j in range(0, padded, LANES):
                store(
                    work,
                    row + j * LANES,
                    load(plane, source + i * plane.shape[1] + j)
                    * load(window, i * padded + j),
                )
    _transpose_lanes(work)


@subroutine
def _transpose_lanes(work: Array) -> None:
    """Switch between a vector of eight pixels of one block, and a vector of one pixel
    of eight blocks.
    """
    for row in range(2 * work.shape[1]):
        for j in range(0, work.shape[2] - 1, LANES):
            transpose(work, (row * work.shape[2] + j) * LANES)


@subroutine
def transform(work: Array, inverse: bool) -> None:
    """Apply the unnormalised 2-D DFT, or its inverse, in place."""
    size, row = work.shape[1], work.shape[2] * LANES
    real, imaginary = inverse * size * row, (1 - inverse) * size * row
    for between, along in ((row, LANES), (LANES, row)):
        for line in range(size):
            fft(work, size, real + line * between, imaginary + line * between, along)


@subroutine
def _attenuate(
    work: Array,
    pilot: Array,
    is_piloted: bool,
    pairs: Array,
    constants: Array,
    is_first_plane: bool,
    coupling: float,
    energies: Array,
    kept: Array,
) -> None:
    """Multiply each coefficient of energy e by the gain e² / (e² + θ²), and add the
    squared gains to `kept`. The block's mean is not shrunk.

    With a pilot, e is the pilot's energy, and the gain is the empirical Wiener
    filter's, e / (e + θ). Later planes add a share of the first plane's energy to their
    own, since edges in chrominance coincide with edges in luminance.
    """
    size, columns = work.shape[1:3]
    part, scale = size * columns * LANES, splat(1 / (size * size))
    mean_a, mean_b = load(work, 0), load(work, part)
    kept_a, kept_b = load(kept, 0), load(kept, LANES)
    pilot_a, pilot_b = load(pilot, 0), load(pilot, part)
    for n in range(len(pairs)):
        positive = (pairs[n, 0] * columns + pairs[n, 1]) * LANES
        negative = (pairs[n, 2] * columns + pairs[n, 3]) * LANES
        threshold = splat(constants[n, 0])
        window_re, window_im = splat(constants[n, 1]), splat(constants[n, 2])
        a_re, a_im, b_re, b_im = _centred_coefficients(
            work, part, positive, negative, mean_a, mean_b, window_re, window_im
        )
        a, b = a_re * a_re + a_im * a_im, b_re * b_re + b_im * b_im
        if is_piloted:
            c_re, c_im, d_re, d_im = _centred_coefficients(
                pilot, part, positive, negative, pilot_a, pilot_b, window_re, window_im
            )
            a, b = c_re * c_re + c_im * c_im, d_re * d_re + d_im * d_im
        if is_first_plane:
            store(energies, 2 * n * LANES, a * splat(coupling))
            store(energies, (2 * n + 1) * LANES, b * splat(coupling))
        else:
            a += load(energies, 2 * n * LANES)
            b += load(energies, (2 * n + 1) * LANES)
        if not is_piloted:
            a, b = a * a, b * b
        a, b = a / (a + threshold), b / (b + threshold)
        kept_a, kept_b = kept_a + a * a, kept_b + b * b
        a_re, a_im = a * a_re + mean_a * window_re, a * a_im + mean_a * window_im
        b_re, b_im = b * b_re + mean_b * window_re, b * b_im + mean_b * window_im
        store(work, positive, scale * (a_re - b_im))
        store(work, part + positive, scale * (b_re + a_im))
        store(work, negative, scale * (a_re + b_im))
        store(work, part + negative, scale * (b_re - a_im))
    store(kept, 0, kept_a)
    store(kept, LANES, kept_b)


@formula
def _centred_coefficients(
    work: Array,
    part: int,
    positive: int,
    negative: int,
    mean_a: Any,
    mean_b: Any,
    window_re: Any,
    window_im: Any,
) -> tuple[Any, Any, Any, Any]:
    """Return one Fourier coefficient of each of two real blocks, less the contribution
    of the block's mean.

    `work` holds the spectrum A + iB. A and B are separated by their Hermitian symmetry.
    """
    half = splat(0.5)
    re, im = load(work, positive), load(work, part + positive)
    re_negative, im_negative = load(work, negative), load(work, part + negative)
    return (
        half * (re + re_negative) - mean_a * window_re,
        half * (im - im_negative) - mean_a * window_im,
        half * (im + im_negative) - mean_b * window_re,
        half * (re_negative - re) - mean_b * window_im,
    )


@subroutine
def scatter(
    work: Array, corners: Array, window: Array, block_weights: Array, total: Array
) -> None:
    """Overlap-add the blocks to `total`, each times the window and its weight."""
    size, padded = window.shape
    _transpose_lanes(work)
    for block in range(len(corners)):
        target = corners[block, 0] * total.shape[1] + corners[block, 1]
        share = splat(block_weights[block])
        for i in range(size):
            row = ((block // LANES * size + i) * (padded + 1) + block % LANES) * LANES
            for j in range(0, padded, LANES):
                at = target + i * total.shape[1] + j
                taper = share * load(window, i * padded + j)
                store(total, at, load(total, at) + taper * load(work, row + j * LANES))


@subroutine
def _accumulate_weights(
    corners: Array, window: Array, block_weights: Array, weight: Array
) -> None:
    """Add each block's weight times the squared window to `weight`."""
    size, padded = window.shape
    for block in range(len(corners)):
        target = corners[block, 0] * weight.shape[1] + corners[block, 1]
        share = splat(block_weights[block])
        for i in range(size):
            for j in range(0, padded, LANES):
                at = target + i * weight.shape[1] + j
                taper = load(window, i * padded + j)
                store(weight, at, load(weight, at) + share * taper * taper)
