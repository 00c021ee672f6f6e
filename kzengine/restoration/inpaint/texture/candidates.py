"""Making several candidate fills of one hole, and ranking them without the ground truth.

In a good fill, each patch across the hole's boundary resembles a known patch. A good fill
is also near the mean of all the fills: it holds no object that the others lack, such as a
window pasted on a bench.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kzengine.image.pyramid import halve
from kzengine.restoration.inpaint.guides import Guide
from kzengine.restoration.inpaint.texture.features import (
    CoarseFill,
    Level,
    contrast_scale,
    with_local_contrast,
)
from kzengine.restoration.inpaint.texture.fill import (
    Filled,
    ShiftMapSearch,
    texture_fill,
)
from kzengine.restoration.inpaint.texture.perspective import Warp, find_perspective
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import spans
from kzengine.runtime.progress import checkpoint

_MAX_PIXELS = 1500  # in the hole, at the level where fills are compared
_PATCH = 7, 7
_MIN_KNOWN_SHARE = 0.25  # of a patch across the boundary
_MAX_SOURCES = 40_000  # the known patches that are searched
# The weight of the distance from the mean fill. It was fitted to a neural network's
# distance from the truth, on holes whose content is known.
_CONSENSUS_WEIGHT = 0.25


def best_fill(
    picture: Array,
    missing: Array,
    hole: Array,
    coarse_fill: CoarseFill,
    searches: Sequence[ShiftMapSearch],
    guides: Sequence[Guide],
    seed: int,
) -> Filled | None:
    """Fill `hole`, a part of what is `missing`, once for each search, and return the fill
    that scores best. Returns None if the source region is too small.
    """
    fill = partial(texture_fill, coarse_fill=coarse_fill, guides=guides, seed=seed)

    def candidates() -> Iterator[Filled | None]:
        for axis, group in groupby(searches, lambda search: search.along):
            if axis is None:
                yield from (fill(picture, missing, hole, search) for search in group)
            elif not guides:  # the user's guides replace any detected lines
                yield from _rectified_fills(picture, missing, hole, axis, group, fill)

    if len(searches) == 1:
        return next(candidates(), None)
    scorer = FillScorer(picture, missing, hole)
    # Keep only the hole of each fill, since the picture around it may be large.
    fills = [
        (scorer.features(filled), filled[hole], is_reliable)
        for filled, is_reliable in filter(None, candidates())
    ]
    if not fills:
        return None
    _, values, is_reliable = fills[scorer.best([one[0] for one in fills])]
    filled = picture.copy()
    filled[hole] = values
    return filled, is_reliable


def _rectified_fills(
    picture: Array,
    missing: Array,
    hole: Array,
    axis: int,
    searches: Iterable[ShiftMapSearch],
    fill: Callable[[Array, Array, Array, ShiftMapSearch], Filled | None],
) -> Iterator[Filled]:
    """Return each search's fill, made in a rectified picture whose lines near the hole are
    parallel to `axis`. There are none if no such lines are found.
    """
    transposed = partial(np.swapaxes, axis1=1, axis2=axis)
    picture, missing, hole = map(transposed, (picture, missing, hole))
    perspective = find_perspective(Level(picture, hole, ~missing))
    if perspective is None:
        return iter(())
    warp = Warp(perspective, hole.shape)
    masks = warp.mask(missing, outside=True), warp.mask(hole, outside=False)
    fill_rectified = partial(fill, warp.picture(picture), *masks)

    def unwarped(found: Filled) -> Filled:
        filled, is_reliable = picture.copy(), np.zeros_like(hole)
        filled[hole], is_reliable[hole] = warp.inverse(*found, hole)
        return transposed(filled), transposed(is_reliable)

    return map(unwarped, filter(None, map(fill_rectified, searches)))


class FillScorer:
    """Compares fills of `hole`, a part of what is `missing`, at a coarse level."""

    def __init__(self, picture: Array, missing: Array, hole: Array) -> None:
        self._scale = contrast_scale(picture)
        self._other_holes = missing & ~hole
        *_, self._coarse = Level(picture[..., :1], hole, ~missing).pyramid(_MAX_PIXELS)

    def features(self, filled: Array) -> Array:
        """Return a filled picture's features at the coarse level."""
        features = with_local_contrast(filled / self._scale, self._other_holes)
        while features.shape[:2] != self._coarse.hole.shape:
            features, _ = halve(features, np.ones(features.shape[:2], np.float32))
        return features

    def best(self, fills: list[Array]) -> int:
        """Return the index of the best fill, given the `features` of each."""
        inside = np.array([fill[self._coarse.hole] for fill in fills])
        squares = ((inside - inside.mean(axis=0)) ** 2).sum(axis=2)
        # In the ℓ4 norm, one foreign object counts for more than a slight overall tint.
        from_mean = np.log(np.mean(squares**2, axis=1) ** 0.25 + 1e-3)
        from_known = np.log([self._patch_distance(fill) + 1e-5 for fill in fills])
        return int(np.argmin(from_known + _CONSENSUS_WEIGHT * from_mean))

    def _patch_distance(self, fill: Array) -> float:
        """Return the root mean square distance from each patch across the hole's boundary
        to its nearest neighbour among the known patches.
        """
        coarse = self._coarse
        if min(coarse.hole.shape) < _PATCH[0]:
            return 0.0
        known, filled = (
            sliding_window_view(mask, _PATCH).mean(axis=(2, 3))
            for mask in (coarse.is_source, coarse.hole)
        )
        is_target = (filled > 0) & (known > _MIN_KNOWN_SHARE) & (filled + known > 0.99)
        corners = np.argwhere(known == 1)
        if not len(corners) or not is_target.any():
            return 0.0
        patches = sliding_window_view(fill, _PATCH, (0, 1))
        sources = patches[*corners[:: 1 + len(corners) // _MAX_SOURCES].T]
        sources = sources.reshape(len(sources), -1)
        targets = patches[is_target].reshape(-1, sources.shape[1])
        # ‖t − s‖² = ‖t‖² + ‖s‖² − 2⟨t, s⟩
        squared_norms = np.vecdot(sources, sources)
        nearest = np.vecdot(targets, targets)
        for some in spans(len(targets), 200):
            checkpoint()
            nearest[some] += (squared_norms - 2 * targets[some] @ sources.T).min(axis=1)
        return float(np.sqrt(nearest.mean().clip(0)))
