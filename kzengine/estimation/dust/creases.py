"""Creases, which are too long and too crowded to pass for specks.

A crease cracks a print's picture off its white paper, so it is light. It is thin, stands
nearly alone for much of its length, and runs in from an edge of the print.
"""

import numpy as np
import scipy

from kzengine.estimation.dust.speck_signs import MIDDLE
from kzengine.runtime.arrays import Array

# Levels of standing alone: the least along a line, and the least of its plainer stretches.
_FAINTEST = MIDDLE - 110
_PLAIN = MIDDLE - 55
_PLAIN_SHARE = 0.25
_SOFT_SHARE = 0.5  # more for a soft line, which may be a highlight along a rail
# As shares of the picture's shorter side: its least length, which is also how far it is
# followed into a crowd, and the most gap to an edge.
_SHORTEST = 0.12
_GAP = 0.04
_WIDEST = 7  # pixels, on average


def creases(alone: Array, softness: Array) -> Array:
    """Return a frame's levels of damage by creases, from two of its signs of damage."""
    lines, _ = scipy.ndimage.label(alone > _FAINTEST, np.ones((3, 3)))
    side = min(alone.shape)
    found = np.zeros(alone.shape, bool)
    for number, box in enumerate(scipy.ndimage.find_objects(lines), 1):
        length = np.hypot(*(span.stop - span.start for span in box))
        if length < max(_SHORTEST * side, 3 * _WIDEST):
            continue
        spans = zip(box, alone.shape, strict=True)
        gaps = [min(span.start, end - span.stop) for span, end in spans]
        is_line = lines[box] == number
        levels = alone[box][is_line]
        rim = is_line & ~scipy.ndimage.binary_erosion(is_line)
        is_thin = len(levels) < _WIDEST * rim.sum() / 2
        is_soft = np.median(softness[box][is_line]) > MIDDLE / 2
        is_plain = np.mean(levels > _PLAIN) > (_SOFT_SHARE if is_soft else _PLAIN_SHARE)
        if min(gaps) <= _GAP * side and is_thin and is_plain:
            found[box] |= is_line
    if found.any():
        reach = max(1, round(_SHORTEST * side))
        found = scipy.ndimage.binary_dilation(found, np.ones((3, 3)), reach, alone > 0)
    # A lower sensitivity gives up the doubtful stretches first.
    return found * np.maximum(alone, MIDDLE + alone // 4)
