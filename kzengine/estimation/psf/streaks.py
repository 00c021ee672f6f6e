"""The kernel that lamps draw in a night photograph (after Hu, Cho, Wang and Yang, 2014).

Each small lamp leaves the same thin squiggle, so the streaks confirm each other.
"""

from typing import NamedTuple

import numpy as np
import scipy

from kzengine.blur.kernels import as_kernel, centred, likeness, trimmed
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint

_THICKEST = 9  # pixels; what is thicker is ground
_LENGTHS = (7, 90)
_HEIGHTS = (0.03, 0.08, 0.2, 0.45)  # above the ground, as shares of white
_MOST = 60  # streaks that are compared
_RIM = 3
_THINNING = 1.5
_ALIKE = 0.75
_FEWEST = 3  # alike streaks, before they count


class Streak(NamedTuple):
    shape: Array
    isolation: float
    """Its light over that of whatever else is near."""
    place: Array


def streak_kernel(light: Array) -> Array | None:
    """Return the shape that most streaks agree on, if any, in a grey picture whose white is
    1. Bars and slats agree too, so it is only a candidate.
    """
    raised = light - scipy.ndimage.grey_opening(light, _THICKEST)
    found = [streak for height in _HEIGHTS for streak in _streaks(raised, height)]
    best: list[Streak] = []
    for streak in sorted(found, key=lambda one: -one.isolation):
        if len(best) < _MOST and all(
            np.abs(streak.place - one.place).max() > 4 for one in best
        ):
            best.append(streak)
    alike = np.zeros((len(best), len(best)))
    for first, second in zip(*np.triu_indices(len(best), 1), strict=True):
        one, other = best[first].shape, best[second].shape
        if np.abs(np.subtract(one.shape, other.shape)).max() <= 2 + max(one.shape) / 4:
            alike[first, second] = alike[second, first] = likeness(one, other)
    alike *= alike > _ALIKE
    if not len(best) or np.count_nonzero(alike, axis=1).max() < _FEWEST - 1:
        return None
    # A long streak is less likely to have a twin by chance.
    lengths = np.array([max(one.shape.shape) for one in best])
    leader = int(np.argmax(np.sort(alike)[:, -5:].sum(axis=1) * lengths**0.5))
    # A streak is wider than its kernel by its lamp.
    thin = best[leader].shape ** _THINNING
    return as_kernel(trimmed(thin / thin.sum()))


def _streaks(raised: Array, height: float) -> list[Streak]:
    checkpoint()
    labels, _ = scipy.ndimage.label(raised > height, np.ones((3, 3)))
    found = []
    for number, box in enumerate(scipy.ndimage.find_objects(labels), 1):
        length = max(span.stop - span.start for span in box)
        if not _LENGTHS[0] <= length <= _LENGTHS[1] or min(s.start for s in box) < _RIM:
            continue
        around = tuple(slice(span.start - _RIM, span.stop + _RIM) for span in box)
        is_own = scipy.ndimage.binary_dilation(labels[around] == number)
        own, rest = raised[around] * is_own, raised[around][~is_own]
        isolation = own.sum() / is_own.sum() / (rest.mean() + 0.005)
        place = np.array([(span.start + span.stop) / 2 for span in box])
        found.append(
            Streak(as_kernel(centred(own / own.sum())), float(isolation), place)
        )
    return found
