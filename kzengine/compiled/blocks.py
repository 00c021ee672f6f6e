"""Shrinkage in windowed Fourier blocks.

Sixteen blocks are transformed at once: one in each lane of the real part, and one in
each lane of the imaginary part. They are held as (planes, parts, rows, columns, lanes),
with spare columns to fill whole vectors.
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


def touching(wanted: Array, rows: Array, columns: Array, size: int) -> Array:
    """Return the corners, out of rows x columns, of the blocks that hold a wanted pixel."""
    corners = np.empty((len(rows) * len(columns), 2), np.int64)
    seen = np.empty(wanted.shape[1], np.uint8)
    return corners[: _touching(wanted, rows, columns, size, seen, corners)]


@kernel
def _touching(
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
    """Shrink the blocks at `corners`, and add them with their weights to `total` and
    `weight`.

    `window` is padded with zeros to whole vectors. A row of `pairs` is a frequency and
    its negative, (u, v, −u, −v). That row of `constants` is its θ² (with a pilot, θ),
    and the real and imaginary parts of the window's spectrum, which is 1 at zero.
    `pilots` is an estimate of each plane, or holds none.
    """
    size, padded = window.shape
    # One more column keeps the rows from competing for the same lines of the cache.
    work = aligned_zeros(len(planes), 2, size, padded + 1, LANES)
    pilot = aligned_zeros(*work.shape[1:])
    energies = aligned_zeros(len(pairs), 2, LANES)
    kept = aligned_zeros(2 * LANES)
    given = planes, pilots, corners, window, pairs, constants, coupling
    _shrink(*given, total, weight, work, pilot, energies, kept)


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
        chosen = corners[first : first + 2 * LANES]
        store(kept, 0, splat(0))
        store(kept, LANES, splat(0))
        for p in range(len(planes)):
            _gather(planes[p], chosen, window, work[p])
            _transform(work[p], False)
            if is_piloted:
                _gather(pilots[p], chosen, window, pilot)
                _transform(pilot, False)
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
            _transform(work[p], True)
        for block in range(len(kept)):
            # A sparse block has less noise left in it.
            kept[block] = 1 / np.sqrt(0.75 * size + kept[block])
        for p in range(len(planes)):
            _scatter(work[p], chosen, window, kept, total[p])
        _weigh(chosen, window, kept, weight)


@subroutine
def _gather(plane: Array, corners: Array, window: Array, work: Array) -> None:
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
    _turn(work)


@subroutine
def _turn(work: Array) -> None:
    """Between a vector for eight pixels of a block, and a vector for one pixel of eight
    blocks.
    """
    for row in range(2 * work.shape[1]):
        for j in range(0, work.shape[2] - 1, LANES):
            transpose(work, (row * work.shape[2] + j) * LANES)


@subroutine
def _transform(work: Array, inverse: bool) -> None:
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
    leads: bool,
    coupling: float,
    energies: Array,
    kept: Array,
) -> None:
    """Multiply a coefficient of energy e by e² / (e² + θ²), sparing the block's mean,
    and add up what was kept. With a pilot, e is the pilot's, and the factor is
    Wiener's e / (e + θ).

    A later plane counts a share of the leading plane's energy as its own: colour has
    its edges where brightness has.
    """
    size, columns = work.shape[1:3]
    part, scale = size * columns * LANES, splat(1 / (size * size))
    mean_a, mean_b, kept_a, kept_b = (
        load(work, 0),
        load(work, part),
        load(kept, 0),
        load(kept, LANES),
    )
    pilot_a, pilot_b = load(pilot, 0), load(pilot, part)
    for n in range(len(pairs)):
        here, there = (
            (pairs[n, 0] * columns + pairs[n, 1]) * LANES,
            (pairs[n, 2] * columns + pairs[n, 3]) * LANES,
        )
        limit, window_re, window_im = (
            splat(constants[n, 0]),
            splat(constants[n, 1]),
            splat(constants[n, 2]),
        )
        a_re, a_im, b_re, b_im = _detail(
            work, part, here, there, mean_a, mean_b, window_re, window_im
        )
        a, b = a_re * a_re + a_im * a_im, b_re * b_re + b_im * b_im
        if is_piloted:
            c_re, c_im, d_re, d_im = _detail(
                pilot, part, here, there, pilot_a, pilot_b, window_re, window_im
            )
            a, b = c_re * c_re + c_im * c_im, d_re * d_re + d_im * d_im
        if leads:
            store(energies, 2 * n * LANES, a * splat(coupling))
            store(energies, (2 * n + 1) * LANES, b * splat(coupling))
        else:
            a, b = (
                a + load(energies, 2 * n * LANES),
                b + load(energies, (2 * n + 1) * LANES),
            )
        if not is_piloted:
            a, b = a * a, b * b
        a, b = a / (a + limit), b / (b + limit)
        kept_a, kept_b = kept_a + a * a, kept_b + b * b
        a_re, a_im = a * a_re + mean_a * window_re, a * a_im + mean_a * window_im
        b_re, b_im = b * b_re + mean_b * window_re, b * b_im + mean_b * window_im
        store(work, here, scale * (a_re - b_im))
        store(work, part + here, scale * (b_re + a_im))
        store(work, there, scale * (a_re + b_im))
        store(work, part + there, scale * (b_re - a_im))
    store(kept, 0, kept_a)
    store(kept, LANES, kept_b)


@formula
def _detail(
    work: Array,
    part: int,
    here: int,
    there: int,
    mean_a: Any,
    mean_b: Any,
    window_re: Any,
    window_im: Any,
) -> tuple[Any, Any, Any, Any]:
    """Return one coefficient of two real blocks, less what their means put into it.

    The spectrum is A + iB, and each of those is conjugate at the negative frequency.
    """
    half = splat(0.5)
    re, im = load(work, here), load(work, part + here)
    re_there, im_there = load(work, there), load(work, part + there)
    return (
        half * (re + re_there) - mean_a * window_re,
        half * (im - im_there) - mean_a * window_im,
        half * (im + im_there) - mean_b * window_re,
        half * (re_there - re) - mean_b * window_im,
    )


@subroutine
def _scatter(
    work: Array, corners: Array, window: Array, trust: Array, total: Array
) -> None:
    size, padded = window.shape
    _turn(work)
    for block in range(len(corners)):
        target, share = (
            corners[block, 0] * total.shape[1] + corners[block, 1],
            splat(trust[block]),
        )
        for i in range(size):
            row = ((block // LANES * size + i) * (padded + 1) + block % LANES) * LANES
            for j in range(0, padded, LANES):
                at = target + i * total.shape[1] + j
                store(
                    total,
                    at,
                    load(total, at)
                    + share
                    * load(window, i * padded + j)
                    * load(work, row + j * LANES),
                )


@subroutine
def _weigh(corners: Array, window: Array, trust: Array, weight: Array) -> None:
    size, padded = window.shape
    for block in range(len(corners)):
        target, share = (
            corners[block, 0] * weight.shape[1] + corners[block, 1],
            splat(trust[block]),
        )
        for i in range(size):
            for j in range(0, padded, LANES):
                at, taper = (
                    target + i * weight.shape[1] + j,
                    load(window, i * padded + j),
                )
                store(weight, at, load(weight, at) + share * taper * taper)
