"""Choosing the units, the shrinkage and λ by how they predict hidden entries.

Each candidate runs the same loop, while its level of noise falls:

    Y ← X + momentum (X − the X before)
    Z ← Y, with the known entries put back      a Kaczmarz block projection
    X ← shrink(Z, level)

Measured data are noisy, so the best level is above zero, and fitting them exactly would
overfit. The candidates are then blended, and finish with all known entries. The constants
were tuned on the metro and serology tensors and on faces.
"""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from kzengine.linear.completion.gaps import Core, slice_word
from kzengine.linear.completion.shrinkage import Shrinkage, Unfoldings, t_svds
from kzengine.linear.completion.units import Units, picked, plausible_units
from kzengine.runtime.arrays import Array

Estimate = Callable[[], Array]
"""Makes the array as it stands, in its own units."""

_MOMENTUM = 0.9
# Of the data's deviation. At the first level X stays the mean, which is so a candidate.
# Down to the second, a level may be above all that there is to find.
_FIRST_LEVEL, _TELLING_LEVEL = 1.0, 0.28
_FALL = 0.75
_STEPS_A_LEVEL = 5
_PATIENCE = 2  # levels without a gain
_GAIN = 0.003  # a lesser share of the error is no gain
_RESTART = 2.5  # the t-SVDs go on from the unfoldings, at so many times their level
_LAST_STEPS = 15
_LEAST_SHARE = 0.08  # in the blend; less is not worth finishing
_SINGLE_PRECISION = 3e-3  # below this level its rounding would show
_LAST_LEVEL = 1e-7
_EXACT = 1e-6  # an error of this share of the deviation ends the search


@dataclass(frozen=True, eq=False)
class _Trial:
    """A candidate at its best level."""

    shrinkage: Shrinkage
    units: Units
    level: float
    x: Array
    predicted: Array
    """The hidden entries."""


class Search:
    """Take its `steps` to the end, and then read its `verdict`."""

    def __init__(self, data: Core, hidden: Array) -> None:
        """`hidden` is (folds, *shape)."""
        self._data = data
        self._hidden = hidden
        self._seen = data.known & ~hidden
        self._truth = picked(data.values, hidden)
        self._units = [*plausible_units(data, self._seen)]
        finest = self._units[-1]
        self._size = 1.0 if finest.axis is not None else float(self._truth.std())
        """The deviation of the data, on the scale of errors in the finest units."""
        self.verdict = ""
        self.is_exact = False
        """Whether the hidden entries were predicted to within rounding."""

    def steps(self) -> Iterator[Estimate]:
        trials = []
        for units in self._units:
            if self.is_exact:
                break
            start = np.zeros(self._hidden.shape, np.float32)
            shrinkage: Shrinkage = Unfoldings(self._data.known.ndim)
            trials.append(
                (yield from self._descend(shrinkage, units, start, _FIRST_LEVEL))
            )
        # By plain errors alone, a column of small numbers could be any nonsense.
        finest = self._units[-1]
        first = min(
            trials,
            key=lambda one: (
                self._error(one.predicted) * self._error(one.predicted, finest)
            ),
        )
        trials = [first]
        for shrinkage in t_svds(self._data.axes):
            if self.is_exact:
                break
            level = min(_RESTART * first.level, _FIRST_LEVEL)
            trials.append(
                (yield from self._descend(shrinkage, first.units, first.x, level))
            )
        blend = self._blend(trials)
        yield from self._finish(blend)
        self.verdict = self._in_words(blend)

    def _descend(
        self, shrinkage: Shrinkage, units: Units, x: Array, level: float
    ) -> Generator[Estimate, None, _Trial]:
        """Lower the level until the hidden entries are predicted no better."""
        loop = _Loop(units.standard(self._data.values), self._seen, shrinkage, x)
        best, least, misses = None, math.inf, 0
        while misses < _PATIENCE and level > _LAST_LEVEL and not self.is_exact:
            for _ in range(_STEPS_A_LEVEL):
                loop.step(level)
                yield partial(self._estimate, units, loop.x)
            predicted = self._in_range(units.original(loop.x, self._hidden))
            error = self._error(predicted, units)
            has_gained = error < (1 - _GAIN) * least or level > _TELLING_LEVEL
            misses = 0 if has_gained else misses + 1
            if best is None or error < least:
                best, least = _Trial(shrinkage, units, level, loop.x, predicted), error
            self.is_exact = (
                self._error(predicted, self._units[-1]) <= _EXACT * self._size
            )
            level *= _FALL
        assert best is not None
        return best

    def _blend(self, trials: list[_Trial]) -> dict[_Trial, float]:
        """Return the shares with which the trials best predict the hidden entries."""
        units = trials[0].units
        # Shares that add up to 1 make the blend's error the blend of the errors.
        errors = np.array([self._misses(one.predicted, units) for one in trials]).T
        errors /= np.linalg.norm(errors) or 1
        system = np.vstack([errors, np.ones(len(trials))])
        shares = scipy.optimize.nnls(system, np.eye(1, len(system), len(errors))[0])[0]
        shares *= shares > _LEAST_SHARE * shares.sum()
        pairs = zip(trials, shares / shares.sum(), strict=True)
        return {trial: float(share) for trial, share in pairs if share}

    def _finish(self, blend: dict[_Trial, float]) -> Iterator[Estimate]:
        """Give the hidden entries back to each trial in turn."""
        data, tried = self._data, next(iter(blend)).units
        units = Units.of(data.values, data.known[None], tried.axis, tried.is_root)
        values = units.standard(data.values)
        states = {}
        for trial in blend:
            mean = tried.original(trial.x).mean(axis=0)
            states[trial] = units.standard(mean).astype(trial.x.dtype)

        def blended(xs: dict[_Trial, Array]) -> Array:
            parts = (blend[trial] * self._estimate(units, x) for trial, x in xs.items())
            return np.asarray(sum(parts))

        for trial in blend:
            loop = _Loop(values, data.known, trial.shrinkage, states[trial])
            for _ in range(_LAST_STEPS):
                loop.step(trial.level)
                states[trial] = loop.x
                yield partial(blended, dict(states))

    def _estimate(self, units: Units, x: Array) -> Array:
        return self._in_range(units.original(x)[0])

    def _in_range(self, values: Array) -> Array:
        return values.clip(0) if self._data.is_never_negative else values

    def _misses(self, predicted: Array, units: Units | None) -> Array:
        """Return the errors on the hidden entries, each over its slice's deviation if the
        units give it one.
        """
        errors = predicted - self._truth
        if units is None or units.axis is None:
            return errors
        return errors / picked(units.deviation, self._hidden)

    def _error(self, predicted: Array, units: Units | None = None) -> float:
        return float(np.sqrt(np.mean(self._misses(predicted, units) ** 2)))

    def _in_words(self, blend: dict[_Trial, float]) -> str:
        units = next(iter(blend)).units
        predicted = np.asarray(
            sum(share * one.predicted for one, share in blend.items())
        )
        error = self._error(predicted, units)
        main = max(blend, key=blend.__getitem__)
        choice = (
            f"Chose {main.shrinkage.name}, with λ for noise of {main.level:.2g} "
            "standard deviations"
        )
        if units.axis is None:
            choice += ", on square roots" * units.is_root
            size = float(np.sqrt(np.mean(self._truth**2))) or 1.0
            expected = f"{error:.2g}, or {_per_cent(error / size)} of their size"
        else:
            word = slice_word(self._data.axes[units.axis], len(self._data.axes))
            word = word.replace(" {}", "")
            choice += f", with each {word} in its own units"
            expected = f"{_per_cent(error)} of the standard deviation of each {word}"
        if others := [one.shrinkage.name for one in blend if one is not main]:
            choice += (
                f", and blended in {1 - blend[main]:.0%} of {' and '.join(others)}"
            )
        return (
            f"{choice}. From {len(self._truth):,} hidden entries, the expected error of "
            f"the missing ones is about {expected}"
        )


class _Loop:
    def __init__(
        self, values: Array, seen: Array, shrinkage: Shrinkage, x: Array
    ) -> None:
        self._values = values
        self._seen = seen
        self._shrinkage = shrinkage
        self.x = self._before = x

    def step(self, level: float) -> None:
        kind = np.float32 if level > _SINGLE_PRECISION else np.float64
        z = np.subtract(self.x, self._before, dtype=kind, order="C")
        z *= _MOMENTUM
        z += self.x
        np.copyto(z, self._values, "same_kind", self._seen)
        self._before = self.x
        self.x = self._shrinkage(z, level)


def _per_cent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g} %"
