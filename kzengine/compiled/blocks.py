"""Shrinkage in windowed Fourier blocks.

A block this small is transformed fastest as two products with a real cosine and sine matrix. Blocks are laid side by
side along the last axis, the lanes, so that every loop over them vectorises.
"""

import numpy as np

from kzengine.arrays import Array
from kzengine.compiled.jit import kernel

ONE, HALF = np.float32(1), np.float32(0.5)


@kernel
def touching(wanted: Array, rows: Array, columns: Array, size: int) -> Array:
    """The corners, out of rows x columns, of the blocks that hold a wanted pixel."""
    corners, count = np.empty((len(rows) * len(columns), 2), np.int64), 0
    seen = np.empty(wanted.shape[1], np.uint8)
    for top in rows:
        seen[:] = 0
        for line in wanted[top : top + size]:
            for j in range(len(seen)):
                seen[j] |= line[j]
        for left in columns:
            if seen[left : left + size].any():
                corners[count, 0], corners[count, 1] = top, left
                count += 1
    return corners[:count]


@kernel
def shrink(
    planes: Array, corners: Array, analysis: Array, synthesis: Array, window: Array, thresholds: Array,
    coupling: float, total: Array, weight: Array,
) -> None:  # fmt: skip
    """Shrink the blocks at `corners`, and add them with their weights to `total` and `weight`."""
    depth, size, waves = len(planes), len(window), len(analysis)
    width = 16 if depth > 1 else 48
    lanes = depth * width
    pixels = np.zeros((size, size, lanes), np.float32)
    halfway = np.empty((waves, size, lanes), np.float32)
    spectra = np.empty((waves, waves, lanes), np.float32)
    for first in range(0, len(corners), width):
        chosen = corners[first : first + width]
        _gather(planes, chosen, width, pixels)
        means = _remove_means(pixels, window)
        np.dot(analysis, pixels.reshape(size, -1), halfway.reshape(waves, -1))
        for u in range(waves):
            np.dot(analysis, halfway[u], spectra[u])
        kept = _attenuate(spectra, thresholds, np.float32(coupling), width)
        for u in range(waves):
            np.dot(synthesis, spectra[u], halfway[u])
        np.dot(synthesis, halfway.reshape(waves, -1), pixels.reshape(size, -1))
        _scatter(pixels, means, kept, chosen, width, window, total, weight)


@kernel
def _gather(planes: Array, corners: Array, width: int, pixels: Array) -> None:
    size = len(pixels)
    for p in range(len(planes)):
        for i in range(size):
            for b in range(len(corners)):
                line, lane = planes[p, corners[b, 0] + i, corners[b, 1] :], np.uint64(p * width + b)
                for j in range(size):
                    pixels[i, j, lane] = line[j]
        pixels[:, :, p * width + len(corners) : (p + 1) * width] = 0


@kernel
def _remove_means(pixels: Array, window: Array) -> Array:
    size, lanes = len(window), pixels.shape[2]
    means, norm = np.zeros(lanes, np.float32), ONE / window.sum() ** 2
    for i in range(size):
        for j in range(size):
            share = np.float32(window[i] * window[j] * norm)
            for lane in range(lanes):
                means[lane] += share * pixels[i, j, lane]
    for i in range(size):
        for j in range(size):
            for lane in range(lanes):
                pixels[i, j, lane] -= means[lane]
    return means


@kernel
def _attenuate(spectra: Array, thresholds: Array, coupling: float, width: int) -> Array:
    """Multiply a coefficient of energy e by e² / (e² + θ²). Returns how much of each lane was kept.

    The four real products of a frequency pair hold two complex coefficients, at (u, v) and at (u, −v). A later plane
    counts a share of the first plane's energy as its own: colour has its edges where brightness has.
    """
    half, lanes = len(thresholds), spectra.shape[2]
    kept = np.zeros(lanes, np.float32)
    rising, falling = np.empty(lanes, np.float32), np.empty(lanes, np.float32)
    for u in range(half):
        for v in range(half):
            cc, cs, sc, ss = spectra[u, v], spectra[u, half + v], spectra[half + u, v], spectra[half + u, half + v]
            for k in range(lanes):
                a, b, c, d = cc[k] - ss[k], cs[k] + sc[k], cc[k] + ss[k], sc[k] - cs[k]
                rising[k], falling[k] = a * a + b * b, c * c + d * d
            for start in range(width, lanes, width):
                later_rising, later_falling = rising[start:], falling[start:]
                for k in range(width):
                    later_rising[k] += coupling * rising[k]
                    later_falling[k] += coupling * falling[k]
            limit = thresholds[u, v]
            for k in range(lanes):
                e, f = rising[k] * rising[k], falling[k] * falling[k]
                rising[k], falling[k] = e / (e + limit), f / (f + limit)
                kept[k] += rising[k] * rising[k] + falling[k] * falling[k]
            _mix(cc, ss, rising, falling, -ONE)
            _mix(cs, sc, rising, falling, ONE)
    return kept


@kernel
def _mix(first: Array, second: Array, rising: Array, falling: Array, sign: float) -> None:
    for k in range(len(first)):
        mean, spread = HALF * (rising[k] + falling[k]), sign * HALF * (rising[k] - falling[k])
        first[k], second[k] = mean * first[k] + spread * second[k], mean * second[k] + spread * first[k]


@kernel
def _scatter(
    pixels: Array, means: Array, kept: Array, corners: Array, width: int, window: Array, total: Array, weight: Array
) -> None:
    size, squared = len(window), window * window
    for b in range(len(corners)):
        trust = ONE / np.sqrt(
            np.float32(0.75 * size) + kept[b::width].sum()
        )  # a sparse block has less noise left in it
        top, left = corners[b, 0], corners[b, 1]
        for i in range(size):
            line, share = weight[top + i, left:], trust * squared[i]
            for j in range(size):
                line[j] += share * squared[j]
            for p in range(len(total)):
                line, lane = total[p, top + i, left:], np.uint64(p * width + b)
                level = means[lane] * share
                for j in range(size):
                    line[j] += trust * pixels[i, j, lane] + level * squared[j]
