"""Filling a wide hole with texture copied from around it, coarse to fine."""

from collections.abc import Callable

import numpy as np
import scipy

from kzengine import compiled
from kzengine.arrays import Array
from kzengine.imaging.pyramid import halve, pool, push_pull
from kzengine.progress import checkpoint, report

# Matching on local contrast as well as colour keeps flat patches out of a textured
# hole.
_TEXTURE_WEIGHT = 4.0
_AT_ONCE = 8192


def exemplar_fill(
    picture: Array,
    missing: Array,
    levels: int,
    coarse_fill: Callable[[Array, Array], Array],
) -> Array | None:
    """`picture`, (height, width, channels), with `missing` filled; None if too little
    is intact to copy from.

    `coarse_fill` gives the first guess, after the picture has been halved up to
    `levels` times.
    """
    pyramid = [(np.concatenate([picture, _texture(picture, missing)], axis=2), missing)]
    if not _usable(missing).any():
        return None
    while len(pyramid) <= levels:
        features, hole = pyramid[-1]
        smaller = pool(hole, 2, np.logical_or)
        if _usable(smaller).sum() < 100:
            break
        pyramid.append((halve(features, (~hole).astype(np.float32))[0], smaller))

    colours = picture.shape[2]
    rng = np.random.default_rng(0)
    field = None
    for level, (features, hole) in reversed([*enumerate(pyramid)]):
        report("Finding texture for a wide hole", 0.5**level / 2)
        if field is None:
            guess = [
                coarse_fill(features[..., :colours], hole),
                push_pull(features[..., colours:], ~hole),
            ]
            features = np.concatenate(guess, axis=2)
        scale = _Scale(features, hole, field, rng)
        for _ in range(10 if field is None else min(6, 2 + 2 * level)):
            scale.search(wide=level > 0 or field is None)
            scale.vote()
        field = scale.matches()
    return scale.finish()[..., :colours]


class _Scale:
    """One level of the pyramid, padded so that no patch overhangs it."""

    def __init__(
        self,
        features: Array,
        hole: Array,
        coarser: Array | None,
        rng: np.random.Generator,
    ) -> None:
        self._radius = compiled.patchmatch.RADIUS
        self._pad = pad = self._radius + 1
        self._inside = np.s_[pad:-pad, pad:-pad]
        self._rng = rng
        self._features = np.ascontiguousarray(
            np.pad(features, ((pad, pad), (pad, pad), (0, 0)), "edge"), np.float32
        )
        self._hole = np.pad(hole, pad)
        self._usable = np.pad(_usable(hole), pad)
        self._covered = np.pad(
            scipy.ndimage.maximum_filter(hole, 2 * self._radius + 1), pad
        )
        self._targets, self._pixels = (
            np.ascontiguousarray(np.argwhere(a)) for a in (self._covered, self._hole)
        )
        self._cost = np.zeros(self._hole.shape, np.float32)
        sources = np.argwhere(self._usable)
        matches = sources[rng.integers(len(sources), size=len(self._targets))]
        if coarser is not None:
            places = self._targets - pad
            inherited = np.maximum(
                2 * coarser[tuple((places // 2).T)] + places % 2 + pad, 0
            )
            inherited = np.minimum(inherited, np.array(self._hole.shape) - 1)
            matches = np.where(
                self._usable[tuple(inherited.T)][:, None], inherited, matches
            )
        self._field = np.full((*self._hole.shape, 2), -pad, np.int64)
        self._field[self._covered] = matches
        if coarser is not None:
            self.vote()

    def search(self, wide: bool) -> None:
        reach = max(self._hole.shape) if wide else 4
        for order in (self._targets, self._targets[::-1].copy()):
            for first in range(0, len(order), _AT_ONCE):
                checkpoint()
                some = order[first : first + _AT_ONCE]
                seed = int(self._rng.integers(1 << 31))
                compiled.patchmatch.improve(
                    self._features,
                    self._usable,
                    some,
                    self._field,
                    self._cost,
                    reach,
                    seed,
                )

    def vote(self) -> None:
        self._vote(self._pixels, self._radius, self._features)
        pad = self._pad
        self._features[...] = np.pad(
            self._features[self._inside], ((pad, pad), (pad, pad), (0, 0)), "edge"
        )

    def matches(self) -> Array:
        return self._field[self._inside] - self._pad

    def finish(self) -> Array:
        """A last vote among near neighbours only, which stays sharp, levelled to meet
        the hole's rim.
        """
        copied = self._features.copy()
        self._vote(self._targets, 1, copied)
        mismatch = push_pull(self._features - copied, self._covered & ~self._hole)
        return np.where(self._hole[..., None], copied + mismatch, self._features)[
            self._inside
        ]

    def _vote(self, pixels: Array, radius: int, out: Array) -> None:
        typical = np.percentile(self._cost[self._covered], 75) + 1e-9
        trust = np.where(
            self._covered, np.exp(-np.minimum(self._cost / (2 * typical), 30)), 0
        ).astype(np.float32)
        for first in range(0, len(pixels), 4 * _AT_ONCE):
            checkpoint()
            some = pixels[first : first + 4 * _AT_ONCE]
            compiled.patchmatch.vote(
                self._features, some, self._field, trust, radius, out
            )


def _usable(hole: Array) -> Array:
    """The centres of intact patches."""
    return scipy.ndimage.minimum_filter(
        ~hole, 2 * compiled.patchmatch.RADIUS + 1, mode="constant"
    )


def _texture(picture: Array, missing: Array) -> Array:
    """The local mean of the absolute gradient, down and across."""
    grey = picture.mean(axis=2)
    found = []
    for axis in (0, 1):
        checkpoint()
        valid = (~(missing | np.roll(missing, 1, axis))).astype(np.float32)
        gradient = (
            np.abs(np.diff(grey, axis=axis, prepend=grey.take([0], axis))) * valid
        )
        total, count = (scipy.ndimage.uniform_filter(a, 7) for a in (gradient, valid))
        found.append(total / np.maximum(count, 1e-3))
    return np.stack(found, axis=2) * np.float32(
        _TEXTURE_WEIGHT * picture.shape[2] ** 0.5
    )
