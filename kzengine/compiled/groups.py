"""Singular value thresholding of groups of similar patches."""

import numpy as np

from kzengine.arrays import Array
from kzengine.compiled.jit import kernel

SPAN = 32
"""The side of the square in which a patch's neighbours are sought."""


@kernel
def shrink(
    tile: Array, frame: int, corners: Array, window: Array, members: int, reach: int, cutoff: float,
    total: Array, weight: Array,
) -> None:  # fmt: skip
    """Drop each group's singular values below about `cutoff`, and add its patches to `total` and `weight`.

    `tile` is (frames, channels, height, width), and groups draw on the frames within `reach` of `frame`.
    """
    channels, size = tile.shape[1], len(window)
    group = np.empty((members, channels * size * size), np.float32)
    places, distances = np.empty((members, 3), np.int64), np.empty(members, np.float32)
    for corner in corners:
        _match(tile, frame, corner[0], corner[1], size, reach, places, distances)
        mean = np.zeros(group.shape[1], np.float32)
        for k in range(members):
            patch = group[k]
            for c in range(channels):
                for i in range(size):
                    line, into = tile[places[k, 0], c, places[k, 1] + i, places[k, 2] :], patch[(c * size + i) * size :]
                    for j in range(size):
                        into[j] = line[j]
            for j in range(len(mean)):
                mean[j] += patch[j] / np.float32(members)
        for k in range(members):
            for j in range(len(mean)):
                group[k, j] -= mean[j]
        gains = _leading_projector(np.dot(group, group.T), np.float32(cutoff * cutoff))
        trust = np.float32(1 / (2 + max(np.trace(gains), 0)))
        _scatter(np.dot(gains, group), mean, places, trust, window, total, weight)


@kernel
def _match(tile: Array, frame: int, top: int, left: int, size: int, reach: int, places: Array, best: Array) -> None:
    """Fill `places` with the patches nearest in brightness, the patch itself first."""
    best[:] = np.inf
    for k in range(len(best)):
        places[k, 0], places[k, 1], places[k, 2] = frame, top, left
    best[0] = -1
    sums, start = np.empty(SPAN, np.float32), left - SPAN // 2
    for other in range(max(0, frame - reach), min(len(tile), frame + reach + 1)):
        rise = SPAN // 2 if other == frame else SPAN // 4
        for y in range(top - rise, top + rise):
            sums[:] = 0
            for i in range(size):
                own, line = tile[frame, 0, top + i, left:], tile[other, 0, y + i, start:]
                for j in range(0, size, 2):
                    a, b, shifted = own[j], own[j + 1], line[j:]
                    for n in range(SPAN):
                        d, e = shifted[n] - a, shifted[n + 1] - b
                        sums[n] += d * d + e * e
            for n in range(SPAN):
                if sums[n] < best[-1] and not (other == frame and y == top and start + n == left):
                    k = len(best) - 1
                    while best[k - 1] > sums[n]:
                        best[k] = best[k - 1]
                        places[k, 0], places[k, 1], places[k, 2] = places[k - 1, 0], places[k - 1, 1], places[k - 1, 2]
                        k -= 1
                    best[k] = sums[n]
                    places[k, 0], places[k, 1], places[k, 2] = other, y, start + n


@kernel
def _leading_projector(gram: Array, level: float) -> Array:
    """A smooth projector onto the eigenvectors above `level`, ten times cheaper than finding them.

    A = level (G + level I)⁻¹ has eigenvalues above ½ just where G's are below the level, and 3A² − 2A³ pushes them
    toward 0 and 1.
    """
    count = len(gram)
    scaled = np.float32(1 / max(level, 1e-5 * np.trace(gram)))  # what float32 can still invert
    a = gram * scaled
    for k in range(count):
        a[k, k] += 1
    pivot_row = np.empty(count, np.float32)
    for k in range(count):  # Gauss-Jordan in place; a positive definite matrix needs no pivoting
        scale = np.float32(1) / a[k, k]
        a[k, k] = 1
        for j in range(count):
            pivot_row[j] = a[k, j] * scale
        for i in range(count):
            factor = a[i, k]
            a[i, k] = 0
            for j in range(count):
                a[i, j] -= factor * pivot_row[j]
        a[k] = pivot_row
    for _ in range(2):
        square = np.dot(a, a)
        a = np.float32(3) * square - np.float32(2) * np.dot(square, a)
    return np.eye(count, dtype=np.float32) - a


@kernel
def _scatter(
    group: Array, mean: Array, places: Array, trust: float, window: Array, total: Array, weight: Array
) -> None:
    size = len(window)
    for k in range(len(group)):
        frame, top, left = places[k, 0], places[k, 1], places[k, 2]
        for i in range(size):
            line, share = weight[frame, top + i, left:], trust * window[i]
            for j in range(size):
                line[j] += share * window[j]
            for c in range(total.shape[1]):
                at = (c * size + i) * size
                line, values, levels = total[frame, c, top + i, left:], group[k, at:], mean[at:]
                for j in range(size):
                    line[j] += share * window[j] * (values[j] + levels[j])
