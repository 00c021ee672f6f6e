"""Finding and filling the pixels that are stuck at black or white.

No lens makes a point that its neighbours know nothing of, so a star or a catchlight,
which has shoulders, stays.
"""

from dataclasses import replace

import numpy as np

from kzengine.image.boxes import Box, strips
from kzengine.image.image import Image
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint

_INNER = np.array(
    [(-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1)]
)
_OUTER = 2 * _INNER
_MOST_ALIKE = 3  # of its eight neighbours; with more it belongs to a clipped area
# A plain case stands out by this share of the range, and by so many times the spread
# of its neighbours. The nearest of those follow it by less than this share of that.
_LEAST_STEP = 0.25
_SPREADS = 5.5
_SHOULDER = 0.08
# With plain cases at this share of the pixels, a doubtful one is likely stuck too.
_RIFE = 0.001


def with_stuck_pixels_filled(source: Image) -> tuple[Image, int]:
    """Return the picture with its stuck and hot pixels filled, and how many there were."""
    found = [
        _suspects(source, strip, limit)
        for strip in strips(source.shape)
        for limit in (0, 1)
    ]
    places, fills, is_plain = map(np.concatenate, zip(*found, strict=True))
    if is_plain.sum() < _RIFE * source.colour.size:
        places, fills = places[is_plain], fills[is_plain]
    count = len(np.unique(places[:, :3], axis=0))
    if count:
        colour = source.colour.copy()
        colour[*places.T] = source.scale.from_unit(fills)
        source = replace(source, colour=colour)
    if source.hot is not None and source.gaps is not None:
        # They hold stand-ins already, which only have to count as the picture.
        count += int(source.hot.sum())
        source = replace(source, gaps=source.gaps & ~source.hot, hot=None)
    return source, count


def _suspects(source: Image, strip: Box, limit: int) -> tuple[Array, Array, Array]:
    """Return the lone values of a strip at black (0) or white (1): their places, what
    their neighbours suggest instead, and whether each is a plain case.
    """
    checkpoint()
    outer = strip.grown(2, source.size)
    extremes = source.scale.extremes
    planes = np.pad(source.read_planes(outer), ((0, 0), (2, 2), (2, 2)), "reflect")
    at_limits = planes <= extremes[0], planes >= extremes[1]
    top = 2 + strip.rows.start - outer.rows.start
    height, width = strip.size
    is_at = at_limits[limit].view(np.uint8)
    is_lone = at_limits[limit][:, top : top + height, 2:-2].copy()
    if is_lone.any():
        alike = sum(is_at[:, top + y :, 2 + x :][:, :height, :width] for y, x in _INNER)
        is_lone &= alike <= _MOST_ALIKE
    if source.gaps is not None:
        is_lone &= ~source.gaps[strip.index]
    channel, row, column = np.argwhere(is_lone).T

    def around(of: Array, steps: Array) -> Array:
        return of[channel, row + top + steps[:, :1], column + 2 + steps[:, 1:]]

    near = around(planes, _INNER)
    is_sound = ~(around(at_limits[0], _INNER) | around(at_limits[1], _INNER))
    weights = is_sound * np.repeat([1, 0.3], 4)[:, None] + 1e-6
    fills = (weights * near).sum(axis=0) / weights.sum(axis=0)
    spread = np.sqrt((weights * (near - fills) ** 2).sum(axis=0) / weights.sum(axis=0))
    step = extremes[limit] - fills
    further = around(planes, _OUTER)
    ground = np.median(further, axis=0)
    spread = np.maximum(spread, 1.5 * np.median(np.abs(further - ground), axis=0))
    shoulder = (fills - ground) * np.sign(step)
    least = _LEAST_STEP * (extremes[1] - extremes[0])
    # Among pixels that are all black or white, such as print, none is suspect.
    is_suspect = (is_sound.sum(axis=0) >= 4) & (np.abs(step) > least / 6)
    is_plain = np.abs(step) > np.maximum(least, _SPREADS * spread)
    is_plain &= shoulder < _SHOULDER * np.abs(step)
    # With another of its kind nearby, it may be part of a hairline or of a dotted one.
    is_plain &= ~around(at_limits[limit], np.vstack([_INNER, _OUTER])).any(axis=0)
    frame = np.full(len(row), strip.frames.start)
    places = np.column_stack([frame, row + strip.rows.start, column, channel])
    return places[is_suspect], fills[is_suspect], is_plain[is_suspect]
