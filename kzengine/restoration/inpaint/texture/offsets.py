"""The shifts under which parts of a hole's rim repeat elsewhere in the picture."""

import numpy as np
import scipy

from kzengine.restoration.inpaint.texture.canvas import Canvas
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import parallel_map

_RIM = 4  # pixels around the hole that a shift has to repeat
# What a shift costs whose source is all unusable, against the picture's variance. With
# the second, a shift may cover only a part of the hole, as one along a bench that is
# mostly hidden does.
_BLOCKED = (1.0, 0.25)
_LEVEL_SHIFTS = 10
_GUESS = 0.2  # the weight of the smooth guess inside the hole, against the rim's


def likely_offsets(canvas: Canvas, count: int, rng: np.random.Generator) -> Array:
    """Find about so many, as (rows, columns): the best for the whole rim first, then for
    ever smaller parts of it.
    """
    matcher = _Matcher(canvas)
    rim = _rim_of(canvas)
    depth = float(scipy.ndimage.distance_transform_edt(canvas.hole).max())
    rows, columns = np.ogrid[: rim.shape[0], : rim.shape[1]]
    windows = [(np.ones_like(rim), count // 6)]
    for share, number in ((2.0, count // 8), (1.0, count // 4)):
        reach = max(2 * _RIM, share * depth)
        for row, column in _spread_out(np.argwhere(rim), number, rng):
            windows.append(((rows - row) ** 2 + (columns - column) ** 2 < reach**2, 2))
    found = parallel_map(
        lambda window: matcher.best(
            rim & window[0], canvas.hole & window[0], window[1]
        ),
        windows,
    )
    offsets = np.concatenate(found)
    return offsets[np.sort(np.unique(offsets, axis=0, return_index=True)[1])]


def offsets_along(line: Array, canvas: Canvas, rng: np.random.Generator) -> Array:
    """Return shifts that take a drawn line's part in the hole to its part outside."""
    inside, outside = (
        np.argwhere(line & part) for part in (canvas.hole, canvas.usable)
    )
    if not len(inside) or not len(outside):
        return np.zeros((0, 2), int)
    starts, ends = (
        np.array(_spread_out(places, 4, rng)) for places in (inside, outside)
    )
    return (ends - starts[:, None]).reshape(-1, 2)


def level_offsets(canvas: Canvas) -> Array:
    """Return shifts of all lengths along the rows, in both directions."""
    lengths = np.geomspace(6, max(6, 0.7 * canvas.hole.shape[1]), _LEVEL_SHIFTS)
    columns = np.unique(np.r_[lengths, -lengths].astype(int))
    return np.c_[np.zeros_like(columns), columns]


def best_offset(canvas: Canvas) -> tuple[Array, Array]:
    """Return the shift that best repeats the whole rim, and that rim."""
    rim = _rim_of(canvas)
    return _Matcher(canvas).best(rim, canvas.hole, 1)[0], rim


def _rim_of(canvas: Canvas) -> Array:
    return scipy.ndimage.maximum_filter(canvas.hole, 2 * _RIM + 1) & ~canvas.hole


def _spread_out(places: Array, count: int, rng: np.random.Generator) -> list[Array]:
    """Pick places, each as far as can be from those before it."""
    chosen = [places[rng.integers(len(places))]]
    distances = np.full(len(places), np.inf)
    while len(chosen) < count:
        distances = np.minimum(distances, ((places - chosen[-1]) ** 2).sum(axis=1))
        chosen.append(places[distances.argmax()])
    return chosen


class _Matcher:
    """Sums of squared differences for all shifts at once, by FFT."""

    def __init__(self, canvas: Canvas) -> None:
        box = scipy.ndimage.find_objects(canvas.hole.view(np.uint8))[0]
        # A shift may take the hole half out of the picture before it wraps round.
        self._shape = tuple(
            scipy.fft.next_fast_len(side + (span.stop - span.start) // 2 + _RIM, True)
            for side, span in zip(canvas.hole.shape, box, strict=True)
        )
        self._size = canvas.hole.shape
        known = canvas.features[~canvas.hole]
        self._planes = np.moveaxis(canvas.features - known.mean(axis=0), 2, 0)
        self._variance = float(known.var(axis=0).sum()) + 1e-12
        self._spectra = self._transform(self._planes)
        self._squares = self._transform((self._planes**2).sum(axis=0))
        self._usable = self._transform(canvas.usable.astype(np.float32))

    def best(self, rim: Array, hole: Array, count: int) -> Array:
        weights = (rim + _GUESS * hole).astype(np.float32)
        weights /= max(float(weights.sum()), 1e-9)
        needed = (hole / max(1, hole.sum()) + weights).astype(np.float32)
        spectrum = self._transform(weights).conj() * self._squares
        spectrum -= 2 * (
            self._transform(weights * self._planes).conj() * self._spectra
        ).sum(axis=0)
        blocked = -self._variance * self._transform(needed).conj() * self._usable
        costs = (
            scipy.fft.irfft2(spectrum + price * blocked, self._shape)
            for price in _BLOCKED
        )
        shifts = np.concatenate([_lowest_minima(cost, count) for cost in costs])
        centre = np.argwhere(weights).mean(axis=0)
        # Of the shifts that the FFT cannot tell apart, the one that stays in the
        # picture.
        return shifts - self._shape * (
            centre + shifts > np.add(self._size, self._shape) / 2
        )

    def _transform(self, planes: Array) -> Array:
        return scipy.fft.rfft2(planes, self._shape)


def _lowest_minima(cost: Array, count: int) -> Array:
    minima = np.argwhere(cost == scipy.ndimage.minimum_filter(cost, 5, mode="wrap"))
    return minima[np.argsort(cost[*minima.T])[:count]]
