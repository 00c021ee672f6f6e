"""Singular value thresholding, and ridge regression, in groups of similar patches."""

import numpy as np

from kzengine.compiled.jit import formula, kernel, subroutine
from kzengine.compiled.matrices import gram, invert, multiply
from kzengine.compiled.vectors import LANES, aligned_zeros, load, splat, store
from kzengine.runtime.arrays import Array

SEARCH_WINDOW = 4 * LANES
"""The side of the search window for block matching, in pixels."""
GROUP_SIZE = 32  # patches in a group


def shrink(
    tile: Array,
    frame: int,
    corners: Array,
    window: Array,
    radius: int,
    cutoff: float,
    total: Array,
    weight: Array,
) -> None:
    """Remove each group's singular values below about `cutoff`, and accumulate its
    patches in `total` and their weights in `weight`.

    `tile` is (frames, channels, height, width). Each of `corners` is a reference patch
    in `frame`, whose group is matched up to `radius` frames away. `window` is
    padded with zeros to whole vectors.
    """
    workspace = _workspace(window, tile.shape[1])
    _shrink(tile, frame, corners, window, radius, cutoff, total, weight, *workspace)


def _workspace(window: Array, channels: int) -> tuple[Array, ...]:
    """Return the scratch arrays for matching and filtering one group at a time."""
    size, padded = window.shape
    length = (channels * size * size + padded - size + 15) // 16 * 16
    return (
        aligned_zeros(2, GROUP_SIZE, length),
        aligned_zeros(length),
        aligned_zeros(3, GROUP_SIZE, GROUP_SIZE),
        aligned_zeros(SEARCH_WINDOW),
        np.empty(GROUP_SIZE, np.int64),
        np.empty((GROUP_SIZE, 3), np.int64),
    )


@kernel
def _shrink(
    tile: Array,
    frame: int,
    corners: Array,
    window: Array,
    radius: int,
    cutoff: float,
    total: Array,
    weight: Array,
    groups: Array,
    mean: Array,
    matrices: Array,
    distances: Array,
    keys: Array,
    matches: Array,
) -> None:
    size = len(window)
    group, shrunk = groups[0], groups[1]
    for corner in corners:
        _match(
            tile, frame, corner[0], corner[1], size, radius, distances, keys, matches
        )
        _gather(tile, matches, size, group, mean)
        gram(group, matrices[0])
        _leading_projector(matrices[0], cutoff * cutoff, matrices[1], matrices[2])
        multiply(matrices[0], group, shrunk)
        _scatter(shrunk, mean, matches, window, total, weight)


def regress(
    tile: Array,
    pilot: Array,
    frame: int,
    corners: Array,
    window: Array,
    radius: int,
    ridge: float,
    total: Array,
    weight: Array,
) -> None:
    """Replace each patch by the linear combination of its group that ridge regression
    finds on the pilot (NL-Ridge: Herbreteau and Kervrann, 2022).

    With G the Gram matrix of the pilot's patches, the coefficients are

        I − ridge (G + ridge I)⁻¹

    Patches are matched on the pilot's luminance. `tile`, `pilot` and `total` are
    (channels, frames, 1, height, width), since each channel has its own coefficients.
    """
    workspace = _workspace(window, 1)
    _regress(
        tile, pilot, frame, corners, window, radius, ridge, total, weight, *workspace
    )


@kernel
def _regress(
    tile: Array,
    pilot: Array,
    frame: int,
    corners: Array,
    window: Array,
    radius: int,
    ridge: float,
    total: Array,
    weight: Array,
    groups: Array,
    mean: Array,
    matrices: Array,
    distances: Array,
    keys: Array,
    matches: Array,
) -> None:
    size = len(window)
    group, combined = groups[0], groups[1]
    square = matrices[0]
    for corner in corners:
        _match(
            pilot[0],
            frame,
            corner[0],
            corner[1],
            size,
            radius,
            distances,
            keys,
            matches,
        )
        for c in range(len(tile)):
            _gather(pilot[c], matches, size, group, mean)
            gram(group, square)
            _damped_inverse(square, ridge)
            for at in range(0, square.size, LANES):
                store(square, at, splat(0) - load(square, at))
            for k in range(GROUP_SIZE):
                square[k, k] += 1
            _gather(tile[c], matches, size, group, mean)
            multiply(square, group, combined)
            _scatter(combined, mean, matches, window, total[c], weight)


@subroutine
def _match(
    tile: Array,
    frame: int,
    top: int,
    left: int,
    size: int,
    radius: int,
    distances: Array,
    keys: Array,
    matches: Array,
) -> None:
    """Block matching: fill `matches` with the (frame, top, left) of the patches nearest
    in luminance, starting with the reference patch itself.

    A key packs the bits of a float32 distance, which sort as the distance does, above
    the candidate's number. The nearest frames and rows are searched first, so that few
    later candidates enter the insertion sort.
    """
    width, plane, bits = tile.shape[3], tile[0].size, distances.view(np.uint32)
    centre, patch = frame * plane + top * width + left, tile[frame, 0, top:, left:]
    keys[:] = 1 << 62 | SEARCH_WINDOW // 2
    keys[0] = SEARCH_WINDOW // 2
    for frame_rank in range(2 * radius + 1):
        if not 0 <= frame + _zigzag(frame_rank) < len(tile):
            continue
        for row in range(SEARCH_WINDOW // 2 if frame_rank else SEARCH_WINDOW):
            start = (
                centre
                + _zigzag(frame_rank) * plane
                + _zigzag(row) * width
                - SEARCH_WINDOW // 2
            )
            a = b = c = d = splat(0)
            for i in range(size):
                for j in range(size):
                    at = start + i * width + j
                    pixel = splat(patch[np.uint64(i), np.uint64(j)])
                    e, f = load(tile, at) - pixel, load(tile, at + LANES) - pixel
                    g = load(tile, at + 2 * LANES) - pixel
                    h = load(tile, at + 3 * LANES) - pixel
                    a, b, c, d = a + e * e, b + f * f, c + g * g, d + h * h
            store(distances, 0, a)
            store(distances, LANES, b)
            store(distances, 2 * LANES, c)
            store(distances, 3 * LANES, d)
            for column in range(SEARCH_WINDOW):
                number = (frame_rank * SEARCH_WINDOW + row) * SEARCH_WINDOW + column
                key = (np.int64(bits[column]) + 1) << 16 | number
                if key < keys[GROUP_SIZE - 1] and number != SEARCH_WINDOW // 2:
                    k = GROUP_SIZE - 1
                    while keys[k - 1] > key:
                        keys[k], k = keys[k - 1], k - 1
                    keys[k] = key
    for k in range(GROUP_SIZE):
        number = keys[k] & 0xFFFF
        matches[k, 0] = frame + _zigzag(number // SEARCH_WINDOW**2)
        matches[k, 1] = top + _zigzag(number // SEARCH_WINDOW % SEARCH_WINDOW)
        matches[k, 2] = left + number % SEARCH_WINDOW - SEARCH_WINDOW // 2


@formula
def _zigzag(rank: int) -> int:
    """Map 0, 1, 2, 3, 4, ... to the offsets 0, −1, 1, −2, 2, ..."""
    return rank >> 1 ^ -(rank & 1)


@subroutine
def _gather(tile: Array, matches: Array, size: int, group: Array, mean: Array) -> None:
    """Copy each patch into a row of `group`, and subtract the mean patch.

    The last vector of a patch's row writes past the row's end, and the next row
    overwrites the excess.
    """
    _, channels, height, width = tile.shape
    for k in range(GROUP_SIZE):
        into = k * len(mean)
        for c in range(channels):
            row = (matches[k, 0] * channels + c) * height + matches[k, 1]
            source = row * width + matches[k, 2]
            for i in range(size):
                store(group, into, load(tile, source + i * width))
                if size > LANES:
                    store(group, into + LANES, load(tile, source + i * width + LANES))
                into += size
        for j in range(channels * size * size, len(mean)):
            group[k, j] = 0
    for j in range(0, len(mean), LANES):
        average = splat(0)
        for k in range(GROUP_SIZE):
            average += load(group, k * len(mean) + j)
        average *= splat(1 / GROUP_SIZE)
        store(mean, j, average)
        for k in range(GROUP_SIZE):
            store(group, k * len(mean) + j, load(group, k * len(mean) + j) - average)


@subroutine
def _leading_projector(a: Array, threshold: float, square: Array, cube: Array) -> None:
    """Replace a Gram matrix G by a smooth approximation of the projector onto its
    eigenvectors with eigenvalues above the threshold τ.

    This is ten times cheaper than an eigendecomposition. A = τ (G + τI)⁻¹ has
    eigenvalues above ½ exactly where G's are below τ. Two steps of McWeeny's
    purification, A ← 3A² − 2A³, push them toward 0 and 1.
    """
    _damped_inverse(a, threshold)
    for sign in (1, -1):
        multiply(a, a, square)
        multiply(square, a, cube)
        for at in range(0, a.size, LANES):
            quadratic = splat(3 * sign) * load(square, at)
            store(a, at, quadratic - splat(2 * sign) * load(cube, at))
    for k in range(GROUP_SIZE):
        a[k, k] += 1


@subroutine
def _damped_inverse(a: Array, ridge: float) -> None:
    """Replace a Gram matrix G by ridge (G + ridge I)⁻¹."""
    # The floor keeps the condition number within float32's reach.
    scale = splat(1 / max(ridge, 1e-5 * np.trace(a)))
    for at in range(0, a.size, LANES):
        store(a, at, load(a, at) * scale)
    for k in range(GROUP_SIZE):
        a[k, k] += 1
    invert(a)


@subroutine
def _scatter(
    group: Array,
    mean: Array,
    matches: Array,
    window: Array,
    total: Array,
    weight: Array,
) -> None:
    """Accumulate the patches in `total`. Closer matches get larger weights, since the
    group's leading singular vectors represent them better.
    """
    (size, padded), (_, channels, height, width) = window.shape, total.shape
    for k in range(GROUP_SIZE):
        frame, corner = matches[k, 0], matches[k, 1] * width + matches[k, 2]
        patch_weight = splat(1 - k / (2 * GROUP_SIZE))
        for j in range(0, padded, LANES):
            for i in range(size):
                share = patch_weight * load(window, i * padded + j)
                at = frame * height * width + corner + i * width + j
                store(weight, at, load(weight, at) + share)
            for c in range(channels):
                for i in range(size):
                    share = patch_weight * load(window, i * padded + j)
                    within = (c * size + i) * size + j
                    at = ((frame * channels + c) * height + i) * width + corner + j
                    value = load(group, k * len(mean) + within) + load(mean, within)
                    store(total, at, load(total, at) + share * value)
