"""Finding and filling impulse noise: pixels that are stuck at black or white.

Optics spread every real point source over its neighbours. So a star or a catchlight,
whose neighbours are brighter than the background, is kept.
"""

from dataclasses import replace

import numpy as np

from kzengine.image.boxes import Box, strips
from kzengine.image.image import Image
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint

# The offsets of the eight neighbours, the four nearest first, and of a ring twice as far.
_INNER = np.array(
    [(-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1)]
)
_OUTER = 2 * _INNER
# With more neighbours at its own limit, a pixel belongs to a clipped region.
_MAX_CLIPPED_NEIGHBOURS = 3
# A pixel is certainly stuck if its step from the neighbours exceeds this share of the range
# and this many of their standard deviations, and if the inner ring rises from the outer
# ring by less than this share of that step.
_MIN_STEP = 0.25
_MIN_DEVIATIONS = 5.5
_MAX_RISE = 0.08
# Once this share of all values is certainly stuck, the doubtful candidates are filled too.
_DENSE_SHARE = 0.001


def with_stuck_pixels_filled(image: Image) -> tuple[Image, int]:
    """Return the image with its stuck and hot pixels filled, and how many there were."""
    found = [
        _candidates(image, strip, limit)
        for strip in strips(image.shape)
        for limit in (0, 1)
    ]
    indices, fills, is_certain = map(np.concatenate, zip(*found, strict=True))
    if is_certain.sum() < _DENSE_SHARE * image.colour.size:
        indices, fills = indices[is_certain], fills[is_certain]
    count = len(np.unique(indices[:, :3], axis=0))
    if count:
        colour = image.colour.copy()
        colour[*indices.T] = image.scale.from_unit(fills)
        image = replace(image, colour=colour)
    if image.hot is not None and image.gaps is not None:
        # Hot pixels already hold interpolated values, and only have to stop being gaps.
        count += int(image.hot.sum())
        image = replace(image, gaps=image.gaps & ~image.hot, hot=None)
    return image, count


def _candidates(image: Image, strip: Box, limit: int) -> tuple[Array, Array, Array]:
    """Find a strip's isolated values at black (`limit` 0) or white (1).

    Returns their indices into `image.colour`, a weighted mean of each one's unclipped
    neighbours, and whether each is certainly stuck.
    """
    checkpoint()
    outer = strip.grown(2, image.size)
    extremes = image.scale.extremes
    planes = np.pad(image.read_planes(outer), ((0, 0), (2, 2), (2, 2)), "reflect")
    at_limits = planes <= extremes[0], planes >= extremes[1]
    top = 2 + strip.rows.start - outer.rows.start
    height, width = strip.size
    is_at = at_limits[limit].view(np.uint8)
    is_isolated = at_limits[limit][:, top : top + height, 2:-2].copy()
    if is_isolated.any():
        count = sum(is_at[:, top + y :, 2 + x :][:, :height, :width] for y, x in _INNER)
        is_isolated &= count <= _MAX_CLIPPED_NEIGHBOURS
    if image.gaps is not None:
        is_isolated &= ~image.gaps[strip.index]
    channel, row, column = np.argwhere(is_isolated).T

    def around(array: Array, offsets: Array) -> Array:
        return array[channel, row + top + offsets[:, :1], column + 2 + offsets[:, 1:]]

    near = around(planes, _INNER)
    is_unclipped = ~(around(at_limits[0], _INNER) | around(at_limits[1], _INNER))
    weights = is_unclipped * np.repeat([1, 0.3], 4)[:, None] + 1e-6
    fills = (weights * near).sum(axis=0) / weights.sum(axis=0)
    variance = (weights * (near - fills) ** 2).sum(axis=0) / weights.sum(axis=0)
    step = extremes[limit] - fills
    far = around(planes, _OUTER)
    background = np.median(far, axis=0)
    # The larger standard deviation of the two rings. The outer one's is a robust estimate.
    deviation = np.maximum(
        np.sqrt(variance), 1.5 * np.median(np.abs(far - background), axis=0)
    )
    rise = (fills - background) * np.sign(step)
    min_step = _MIN_STEP * (extremes[1] - extremes[0])
    # A pixel whose neighbours are mostly black or white, as in text, is not a candidate.
    is_candidate = (is_unclipped.sum(axis=0) >= 4) & (np.abs(step) > min_step / 6)
    is_certain = np.abs(step) > np.maximum(min_step, _MIN_DEVIATIONS * deviation)
    is_certain &= rise < _MAX_RISE * np.abs(step)
    # A pixel near another at the same limit may belong to a hairline or a dotted line.
    is_certain &= ~around(at_limits[limit], np.vstack([_INNER, _OUTER])).any(axis=0)
    frame = np.full(len(row), strip.frames.start)
    indices = np.column_stack([frame, row + strip.rows.start, column, channel])
    return indices[is_candidate], fills[is_candidate], is_certain[is_candidate]
