"""Which of several fills is the best, as far as the picture itself can tell.

Where a good fill meets its rim, each patch looks like one from the intact picture. And a
good fill holds nothing that all the others lack, such as a window pasted on a bench.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kzengine.image.pyramid import halve
from kzengine.restoration.inpaint.texture.canvas import (
    Canvas,
    contrast_unit,
    with_local_contrast,
)
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import spans
from kzengine.runtime.progress import checkpoint

_PIXELS = 1500  # the most in the hole, at the scale where fills are compared
_PATCH = 7, 7
_AT_RIM = 0.25  # the least share of a patch that is intact
_SOURCES = 40_000  # the most intact patches that are searched
# Fitted to a network's distance from the truth, on holes whose content is known.
_ODD_ONE_OUT = 0.25


class FillCheck:
    def __init__(self, picture: Array, missing: Array, hole: Array) -> None:
        self._unit = contrast_unit(picture)
        self._missing = missing
        self._hole = hole
        self._coarse = Canvas(picture[..., :1], hole, ~missing)
        while self._coarse.hole.sum() > _PIXELS:
            self._coarse = self._coarse.halved()

    def reduced(self, filled: Array) -> Array:
        """Return a filled picture's features, at the scale where they are compared."""
        features = with_local_contrast(filled / self._unit, self._missing & ~self._hole)
        while features.shape[:2] != self._coarse.hole.shape:
            features, _ = halve(features, np.ones(features.shape[:2], np.float32))
        return features

    def best(self, fills: list[Array]) -> int:
        """Return the index of the best of these reduced fills."""
        inside = np.array([fill[self._coarse.hole] for fill in fills])
        squares = ((inside - inside.mean(axis=0)) ** 2).sum(axis=2)
        # The fourth power lets one foreign object count for more than a slight tint.
        oddness = np.log(np.mean(squares**2, axis=1) ** 0.25 + 1e-3)
        strangeness = np.log([self._strangeness(fill) + 1e-5 for fill in fills])
        return int(np.argmin(strangeness + _ODD_ONE_OUT * oddness))

    def _strangeness(self, fill: Array) -> float:
        """Return how far the patches across the rim are from their nearest intact ones."""
        coarse = self._coarse
        if min(coarse.hole.shape) < _PATCH[0]:
            return 0.0
        intact, own = (
            sliding_window_view(mask, _PATCH).mean(axis=(2, 3))
            for mask in (coarse.usable, coarse.hole)
        )
        at_rim = (own > 0) & (intact > _AT_RIM) & (own + intact > 0.99)
        places = np.argwhere(intact == 1)
        if not len(places) or not at_rim.any():
            return 0.0
        patches = sliding_window_view(fill, _PATCH, (0, 1))
        sources = patches[*places[:: 1 + len(places) // _SOURCES].T]
        sources = sources.reshape(len(sources), -1)
        targets = patches[at_rim].reshape(-1, sources.shape[1])
        sizes = np.vecdot(sources, sources)
        nearest = np.vecdot(targets, targets)
        for some in spans(len(targets), 200):
            checkpoint()
            nearest[some] += (sizes - 2 * targets[some] @ sources.T).min(axis=1)
        return float(np.sqrt(nearest.mean().clip(0)))
