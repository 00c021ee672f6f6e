"""Singular value thresholding, and ridge regression, in groups of similar patches."""

import numpy as np

from kzengine.compiled.jit import formula, kernel, subroutine
from kzengine.compiled.matrices import gram, invert, multiply
from kzengine.compiled.vectors import LANES, aligned_zeros, load, splat, store
from kzengine.runtime.arrays import Array

SPAN = 4 * LANES
"""The side of the square in which a patch's neighbours are sought."""
MEMBERS = 32  # patches in a group


def shrink(
    tile: Array,
    frame: int,
    corners: Array,
    window: Array,
    reach: int,
    cutoff: float,
    total: Array,
    weight: Array,
) -> None:
    """Drop each group's singular values below about `cutoff`, and add its patches to
    `total` and `weight`.

    `tile` is (frames, channels, height, width), and groups draw on the frames within
    `reach` of `frame`. `window` is padded with zeros to whole vectors.
    """
    room = _room(window, tile.shape[1])
    _shrink(tile, frame, corners, window, reach, cutoff, total, weight, *room)


def _room(window: Array, channels: int) -> tuple[Array, ...]:
    """Return the arrays in which one group after another is matched and combined."""
    size, padded = window.shape
    length = (channels * size * size + padded - size + 15) // 16 * 16
    return (
        aligned_zeros(2, MEMBERS, length),
        aligned_zeros(length),
        aligned_zeros(3, MEMBERS, MEMBERS),
        aligned_zeros(SPAN),
        np.empty(MEMBERS, np.int64),
        np.empty((MEMBERS, 3), np.int64),
    )


@kernel
def _shrink(
    tile: Array,
    frame: int,
    corners: Array,
    window: Array,
    reach: int,
    cutoff: float,
    total: Array,
    weight: Array,
    groups: Array,
    mean: Array,
    squares: Array,
    distances: Array,
    keys: Array,
    places: Array,
) -> None:
    size = len(window)
    group, shrunk = groups[0], groups[1]
    for corner in corners:
        _match(tile, frame, corner[0], corner[1], size, reach, distances, keys, places)
        _gather(tile, places, size, group, mean)
        gram(group, squares[0])
        _leading_projector(squares[0], cutoff * cutoff, squares[1], squares[2])
        multiply(squares[0], group, shrunk)
        _scatter(shrunk, mean, places, window, total, weight)


def regress(
    tile: Array,
    pilot: Array,
    frame: int,
    corners: Array,
    window: Array,
    reach: int,
    level: float,
    total: Array,
    weight: Array,
) -> None:
    """Replace each patch by the combination of its group that suits the pilot best.

    With G the Gram matrix of the pilot's patches, that is I − level (G + level I)⁻¹.
    The groups are those of the pilot's brightness. `tile`, `pilot` and `total` are
    (channels, frames, 1, height, width), since each channel has its own combination.
    """
    room = _room(window, 1)
    _regress(tile, pilot, frame, corners, window, reach, level, total, weight, *room)


@kernel
def _regress(
    tile: Array,
    pilot: Array,
    frame: int,
    corners: Array,
    window: Array,
    reach: int,
    level: float,
    total: Array,
    weight: Array,
    groups: Array,
    mean: Array,
    squares: Array,
    distances: Array,
    keys: Array,
    places: Array,
) -> None:
    size = len(window)
    group, combined = groups[0], groups[1]
    square = squares[0]
    for corner in corners:
        _match(
            pilot[0], frame, corner[0], corner[1], size, reach, distances, keys, places
        )
        for c in range(len(tile)):
            _gather(pilot[c], places, size, group, mean)
            gram(group, square)
            _damped_inverse(square, level)
            for at in range(0, square.size, LANES):
                store(square, at, splat(0) - load(square, at))
            for k in range(MEMBERS):
                square[k, k] += 1
            _gather(tile[c], places, size, group, mean)
            multiply(square, group, combined)
            _scatter(combined, mean, places, window, total[c], weight)


@subroutine
def _match(
    tile: Array,
    frame: int,
    top: int,
    left: int,
    size: int,
    reach: int,
    distances: Array,
    keys: Array,
    places: Array,
) -> None:
    """Fill `places` with the patches nearest in brightness, the patch itself first.

    A key is the bits of a distance, which sort as it does, and then the number of its
    place. The nearest frames and rows are tried first, so that few later candidates
    have to be sorted in.
    """
    width, plane, bits = tile.shape[3], tile[0].size, distances.view(np.uint32)
    own, patch = frame * plane + top * width + left, tile[frame, 0, top:, left:]
    keys[:] = 1 << 62 | SPAN // 2
    keys[0] = SPAN // 2
    for turn in range(2 * reach + 1):
        if not 0 <= frame + _outward(turn) < len(tile):
            continue
        for row in range(SPAN // 2 if turn else SPAN):
            start = own + _outward(turn) * plane + _outward(row) * width - SPAN // 2
            a = b = c = d = splat(0)
            for i in range(size):
                for j in range(size):
                    at, pixel = (
                        start + i * width + j,
                        splat(patch[np.uint64(i), np.uint64(j)]),
                    )
                    e, f = load(tile, at) - pixel, load(tile, at + LANES) - pixel
                    g, h = (
                        load(tile, at + 2 * LANES) - pixel,
                        load(tile, at + 3 * LANES) - pixel,
                    )
                    a, b, c, d = a + e * e, b + f * f, c + g * g, d + h * h
            store(distances, 0, a)
            store(distances, LANES, b)
            store(distances, 2 * LANES, c)
            store(distances, 3 * LANES, d)
            for column in range(SPAN):
                number = (turn * SPAN + row) * SPAN + column
                key = (np.int64(bits[column]) + 1) << 16 | number
                if key < keys[MEMBERS - 1] and number != SPAN // 2:
                    k = MEMBERS - 1
                    while keys[k - 1] > key:
                        keys[k], k = keys[k - 1], k - 1
                    keys[k] = key
    for k in range(MEMBERS):
        number = keys[k] & 0xFFFF
        places[k, 0], places[k, 1] = (
            frame + _outward(number // SPAN**2),
            top + _outward(number // SPAN % SPAN),
        )
        places[k, 2] = left + number % SPAN - SPAN // 2


@formula
def _outward(turn: int) -> int:
    """Count outward from zero: 0, −1, 1, −2, 2 and so on."""
    return turn >> 1 ^ -(turn & 1)


@subroutine
def _gather(tile: Array, places: Array, size: int, group: Array, mean: Array) -> None:
    """Put each patch in a row of `group`, less their mean. A line's last vector
    overhangs, and the next overwrites that.
    """
    _, channels, height, width = tile.shape
    for k in range(MEMBERS):
        into = k * len(mean)
        for c in range(channels):
            source = (
                (places[k, 0] * channels + c) * height + places[k, 1]
            ) * width + places[k, 2]
            for i in range(size):
                store(group, into, load(tile, source + i * width))
                if size > LANES:
                    store(group, into + LANES, load(tile, source + i * width + LANES))
                into += size
        for j in range(channels * size * size, len(mean)):
            group[k, j] = 0
    for j in range(0, len(mean), LANES):
        level = splat(0)
        for k in range(MEMBERS):
            level += load(group, k * len(mean) + j)
        level *= splat(1 / MEMBERS)
        store(mean, j, level)
        for k in range(MEMBERS):
            store(group, k * len(mean) + j, load(group, k * len(mean) + j) - level)


@subroutine
def _leading_projector(a: Array, level: float, square: Array, cube: Array) -> None:
    """Turn a Gram matrix G into a smooth projector onto its eigenvectors above `level`.

    That is ten times cheaper than finding them. A = level (G + level I)⁻¹ has
    eigenvalues above ½ just where G's are below the level, and 3A² − 2A³ pushes them
    toward 0 and 1.
    """
    _damped_inverse(a, level)
    for sign in (1, -1):
        multiply(a, a, square)
        multiply(square, a, cube)
        for at in range(0, a.size, LANES):
            store(
                a,
                at,
                splat(3 * sign) * load(square, at) - splat(2 * sign) * load(cube, at),
            )
    for k in range(MEMBERS):
        a[k, k] += 1


@subroutine
def _damped_inverse(a: Array, level: float) -> None:
    """Turn a Gram matrix G into level (G + level I)⁻¹."""
    scale = splat(1 / max(level, 1e-5 * np.trace(a)))  # what float32 can still invert
    for at in range(0, a.size, LANES):
        store(a, at, load(a, at) * scale)
    for k in range(MEMBERS):
        a[k, k] += 1
    invert(a)


@subroutine
def _scatter(
    group: Array, mean: Array, places: Array, window: Array, total: Array, weight: Array
) -> None:
    """Add the patches back. The nearest count most, since the group's leading
    directions suit them.
    """
    (size, padded), (_, channels, height, width) = window.shape, total.shape
    for k in range(MEMBERS):
        frame, corner, trust = (
            places[k, 0],
            places[k, 1] * width + places[k, 2],
            1 - k / (2 * MEMBERS),
        )
        for j in range(0, padded, LANES):
            for i in range(size):
                share, at = (
                    splat(trust) * load(window, i * padded + j),
                    frame * height * width + corner + i * width + j,
                )
                store(weight, at, load(weight, at) + share)
            for c in range(channels):
                for i in range(size):
                    share, within = (
                        splat(trust) * load(window, i * padded + j),
                        (c * size + i) * size + j,
                    )
                    at = (
                        (frame * channels + c) * height * width + corner + i * width + j
                    )
                    store(
                        total,
                        at,
                        load(total, at)
                        + share
                        * (load(group, k * len(mean) + within) + load(mean, within)),
                    )
