"""Candidate offsets: those at which the band around a hole matches the rest of the picture.

Offsets are (count, 2) arrays of rows and columns.
"""

import numpy as np
import scipy

from kzengine.restoration.inpaint.texture.features import Level
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import parallel_map

_BAND_WIDTH = 4  # the pixels around the hole that an offset has to match
# Two penalties for an offset that points wholly outside the source region, as multiples of
# the picture's variance. Each gives its own candidates. The lower one admits offsets that
# fill only a part of the hole, such as one along a bench that is mostly hidden.
_INVALID_PENALTIES = (1.0, 0.25)
_HORIZONTAL_LENGTHS = 10  # how many lengths `horizontal_offsets` tries
_ESTIMATE_WEIGHT = 0.2  # of the smooth estimate inside the hole, relative to the band


def matching_offsets(level: Level, count: int, rng: np.random.Generator) -> Array:
    """Return about `count` offsets by template matching: first the best for the whole band,
    and then the best for its parts within ever smaller discs.
    """
    matcher = _Matcher(level)
    depth = float(scipy.ndimage.distance_transform_edt(level.hole).max())
    rows, columns = np.ogrid[: level.hole.shape[0], : level.hole.shape[1]]
    windows = [(np.ones_like(level.hole), count // 6)]
    for factor, discs in ((2.0, count // 8), (1.0, count // 4)):
        radius = max(2 * _BAND_WIDTH, factor * depth)
        for y, x in _farthest_points(np.argwhere(matcher.band), discs, rng):
            windows.append(((rows - y) ** 2 + (columns - x) ** 2 < radius**2, 2))
    offsets = np.concatenate(parallel_map(lambda one: matcher.best(*one), windows))
    return offsets[np.sort(np.unique(offsets, axis=0, return_index=True)[1])]


def offsets_along(line: Array, level: Level, rng: np.random.Generator) -> Array:
    """Return offsets from a drawn line's part in the hole to its part in the source region."""
    inside, outside = (
        np.argwhere(line & part) for part in (level.hole, level.is_source)
    )
    if not len(inside) or not len(outside):
        return np.zeros((0, 2), int)
    starts, ends = (_farthest_points(points, 4, rng) for points in (inside, outside))
    return (ends - starts[:, None]).reshape(-1, 2)


def horizontal_offsets(level: Level) -> Array:
    """Return offsets along the rows, of geometrically spaced lengths, in both directions."""
    lengths = np.geomspace(6, max(6, 0.7 * level.hole.shape[1]), _HORIZONTAL_LENGTHS)
    columns = np.unique(np.r_[lengths, -lengths].astype(int))
    return np.c_[np.zeros_like(columns), columns]


def best_offset(level: Level) -> tuple[Array, Array]:
    """Return the offset that best matches the whole band, and a mask of the band."""
    matcher = _Matcher(level)
    return matcher.best(np.ones_like(level.hole), 1)[0], matcher.band


def _farthest_points(points: Array, count: int, rng: np.random.Generator) -> Array:
    """Pick `count` of the points by farthest-point sampling, from a random start."""
    chosen = [points[rng.integers(len(points))]]
    distances = np.full(len(points), np.inf)
    while len(chosen) < count:
        distances = np.minimum(distances, ((points - chosen[-1]) ** 2).sum(axis=1))
        chosen.append(points[distances.argmax()])
    return np.array(chosen)


class _Matcher:
    """Template matching by the weighted sum of squared differences, for all offsets at once
    by FFT. The template is the hole and the `band` around it.
    """

    def __init__(self, level: Level) -> None:
        self._hole = hole = level.hole
        self.band = scipy.ndimage.maximum_filter(hole, 2 * _BAND_WIDTH + 1) & ~hole
        box = scipy.ndimage.find_objects(hole.view(np.uint8))[0]
        # The FFT padding lets half of the hole leave the picture before it wraps round.
        self._shape = tuple(
            scipy.fft.next_fast_len(
                side + (at.stop - at.start) // 2 + _BAND_WIDTH, True
            )
            for side, at in zip(hole.shape, box, strict=True)
        )
        known = level.features[~hole]
        self._planes = np.moveaxis(level.features - known.mean(axis=0), 2, 0)
        self._variance = float(known.var(axis=0).sum()) + 1e-12
        self._spectra = self._fft(self._planes)
        self._squares = self._fft((self._planes**2).sum(axis=0))
        self._source = self._fft(level.is_source.astype(np.float32))

    def best(self, window: Array, count: int) -> Array:
        """Return the `count` best offsets under each penalty, for the part of the template
        within the mask `window`.
        """
        hole = self._hole & window
        weights = ((self.band & window) + _ESTIMATE_WEIGHT * hole).astype(np.float32)
        weights /= max(float(weights.sum()), 1e-9)
        needed = (hole / max(1, hole.sum()) + weights).astype(np.float32)
        # The spectra of the two costs, without the terms that are the same for all offsets.
        ssd = self._fft(weights).conj() * self._squares
        ssd -= 2 * (self._fft(weights * self._planes).conj() * self._spectra).sum(
            axis=0
        )
        invalid = -self._variance * self._fft(needed).conj() * self._source
        costs = (
            scipy.fft.irfft2(ssd + penalty * invalid, self._shape)
            for penalty in _INVALID_PENALTIES
        )
        offsets = np.concatenate([_lowest_minima(cost, count) for cost in costs])
        # The FFT gives offsets modulo its shape. Take those that point into the picture.
        centre = np.argwhere(weights).mean(axis=0)
        is_wrapped = centre + offsets > np.add(hole.shape, self._shape) / 2
        return offsets - self._shape * is_wrapped

    def _fft(self, planes: Array) -> Array:
        return scipy.fft.rfft2(planes, self._shape)


def _lowest_minima(cost: Array, count: int) -> Array:
    """Return the positions of the `count` lowest local minima of a periodic cost."""
    minima = np.argwhere(cost == scipy.ndimage.minimum_filter(cost, 5, mode="wrap"))
    return minima[np.argsort(cost[*minima.T])[:count]]
