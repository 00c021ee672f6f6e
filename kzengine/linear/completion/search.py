"""Choosing the scaling, the shrinkage and λ by cross-validation.

Each candidate runs the same iteration, with continuation in the noise level:

    Y ← X + momentum (X − previous X)
    Z ← Y, with the known entries restored      a block Kaczmarz projection
    X ← shrink(Z, level)

Measured data are noisy, so the best level is above zero, and an exact fit would
overfit. The candidates are then blended, and refitted to all known entries. The
constants were tuned on the metro and serology tensors and on faces.
"""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from kzengine.linear.completion.gaps import ObservedPart, slice_word
from kzengine.linear.completion.scaling import Scaling, candidate_scalings, picked
from kzengine.linear.completion.shrinkage import Shrinkage, Unfoldings, t_svds
from kzengine.runtime.arrays import Array

Estimate = Callable[[], Array]
"""Returns the current estimate of the array, in its original units."""

_MOMENTUM = 0.9
# Levels are in standard deviations of the data. At the first, X stays at the mean,
# which makes the mean a candidate. Early stopping waits for the second, since a higher
# level may exceed every singular value of the signal.
_FIRST_LEVEL, _STOPPABLE_LEVEL = 1.0, 0.28
_LEVEL_DECAY = 0.75
_STEPS_PER_LEVEL = 5
_PATIENCE = 2  # levels without an improvement before stopping
_MIN_PROGRESS = 0.003  # a smaller relative fall in the error does not count
# The t-SVDs start from the unfoldings' estimate, at this multiple of its level.
_WARM_START_FACTOR = 2.5
_REFIT_STEPS = 15
_MIN_BLEND_SHARE = 0.08  # a candidate with a smaller weight is not worth refitting
_MIN_FLOAT32_LEVEL = 3e-3  # below this, float32's rounding would show
_LAST_LEVEL = 1e-7
_EXACT = 1e-6  # an error of this many standard deviations ends the search


@dataclass(frozen=True, eq=False)
class _Candidate:
    """A shrinkage and a scaling, with their estimate at their best level."""

    shrinkage: Shrinkage
    scaling: Scaling
    level: float
    x: Array
    predicted: Array
    """Its predictions of the hidden entries."""


class Search:
    """The cross-validated search. Exhaust `steps`, and then read `summary`."""

    def __init__(self, data: ObservedPart, hidden: Array) -> None:
        """`hidden` is the mask of the hidden entries, as (folds, *shape)."""
        self._data = data
        self._hidden = hidden
        self._training = data.known & ~hidden
        self._truth = picked(data.values, hidden)
        self._scalings = [*candidate_scalings(data, self._training)]
        finest = self._scalings[-1]
        self._deviation = 1.0 if finest.axis is not None else float(self._truth.std())
        """The data's standard deviation, on the scale of errors under `finest`."""
        self.summary = ""
        self.is_exact = False
        """Whether the hidden entries were predicted to within rounding."""

    def steps(self) -> Iterator[Estimate]:
        """Run the search, and yield the current estimate after each iteration."""
        candidates = []
        for scaling in self._scalings:
            if self.is_exact:
                break
            start = np.zeros(self._hidden.shape, np.float32)
            shrinkage: Shrinkage = Unfoldings(self._data.known.ndim)
            candidates.append(
                (yield from self._descend(shrinkage, scaling, start, _FIRST_LEVEL))
            )
        # Unscaled errors alone would ignore a column of small numbers, so multiply them
        # by the errors under the finest scaling.
        finest = self._scalings[-1]
        first = min(
            candidates,
            key=lambda one: (
                self._error(one.predicted) * self._error(one.predicted, finest)
            ),
        )
        candidates = [first]
        for shrinkage in t_svds(self._data.axes):
            if self.is_exact:
                break
            level = min(_WARM_START_FACTOR * first.level, _FIRST_LEVEL)
            candidates.append(
                (yield from self._descend(shrinkage, first.scaling, first.x, level))
            )
        blend = self._blend(candidates)
        yield from self._refit(blend)
        self.summary = self._describe(blend)

    def _descend(
        self, shrinkage: Shrinkage, scaling: Scaling, x: Array, level: float
    ) -> Generator[Estimate, None, _Candidate]:
        """Continuation: lower the level until the validation error stops falling, and
        return the candidate at its best level.
        """
        iteration = _Iteration(
            scaling.apply(self._data.values), self._training, shrinkage, x
        )
        best, least, stalled = None, math.inf, 0
        while stalled < _PATIENCE and level > _LAST_LEVEL and not self.is_exact:
            for _ in range(_STEPS_PER_LEVEL):
                iteration.step(level)
                yield partial(self._estimate, scaling, iteration.x)
            predicted = self._in_range(scaling.invert(iteration.x, self._hidden))
            error = self._error(predicted, scaling)
            improved = error < (1 - _MIN_PROGRESS) * least or level > _STOPPABLE_LEVEL
            stalled = 0 if improved else stalled + 1
            if best is None or error < least:
                best = _Candidate(shrinkage, scaling, level, iteration.x, predicted)
                least = error
            self.is_exact = (
                self._error(predicted, self._scalings[-1]) <= _EXACT * self._deviation
            )
            level *= _LEVEL_DECAY
        assert best is not None
        return best

    def _blend(self, candidates: list[_Candidate]) -> dict[_Candidate, float]:
        """Return the convex combination of the candidates that has the least validation
        error, by non-negative least squares (stacking).
        """
        scaling = candidates[0].scaling
        # With weights that sum to 1, the blend's residual is the blend of the
        # residuals. The last row of the system is that constraint.
        residuals = [self._residuals(one.predicted, scaling) for one in candidates]
        errors = np.array(residuals).T
        errors /= np.linalg.norm(errors) or 1
        system = np.vstack([errors, np.ones(len(candidates))])
        shares = scipy.optimize.nnls(system, np.eye(1, len(system), len(errors))[0])[0]
        shares *= shares > _MIN_BLEND_SHARE * shares.sum()
        pairs = zip(candidates, shares / shares.sum(), strict=True)
        return {candidate: float(share) for candidate, share in pairs if share}

    def _refit(self, blend: dict[_Candidate, float]) -> Iterator[Estimate]:
        """Continue each candidate of the blend on all known entries, at its best level."""
        data, fitted = self._data, next(iter(blend)).scaling
        scaling = Scaling.of(data.values, data.known[None], fitted.axis, fitted.is_root)
        values = scaling.apply(data.values)
        states = {}
        for candidate in blend:
            mean = fitted.invert(candidate.x).mean(axis=0)
            states[candidate] = scaling.apply(mean).astype(candidate.x.dtype)

        def blended(xs: dict[_Candidate, Array]) -> Array:
            parts = (blend[one] * self._estimate(scaling, x) for one, x in xs.items())
            return np.asarray(sum(parts))

        for candidate in blend:
            iteration = _Iteration(
                values, data.known, candidate.shrinkage, states[candidate]
            )
            for _ in range(_REFIT_STEPS):
                iteration.step(candidate.level)
                states[candidate] = iteration.x
                yield partial(blended, dict(states))

    def _estimate(self, scaling: Scaling, x: Array) -> Array:
        return self._in_range(scaling.invert(x)[0])

    def _in_range(self, values: Array) -> Array:
        return values.clip(0) if self._data.is_never_negative else values

    def _residuals(self, predicted: Array, scaling: Scaling | None) -> Array:
        """Return the errors on the hidden entries. If `scaling` is by slice, each is
        divided by its slice's standard deviation.
        """
        errors = predicted - self._truth
        if scaling is None or scaling.axis is None:
            return errors
        return errors / picked(scaling.deviation, self._hidden)

    def _error(self, predicted: Array, scaling: Scaling | None = None) -> float:
        """Return the root mean square of the residuals."""
        return float(np.sqrt(np.mean(self._residuals(predicted, scaling) ** 2)))

    def _describe(self, blend: dict[_Candidate, float]) -> str:
        """Say what was chosen, and what error to expect."""
        scaling = next(iter(blend)).scaling
        predicted = np.asarray(
            sum(share * one.predicted for one, share in blend.items())
        )
        error = self._error(predicted, scaling)
        main = max(blend, key=blend.__getitem__)
        choice = (
            f"Chose {main.shrinkage.name}, with λ for noise of {main.level:.2g} "
            "standard deviations"
        )
        if scaling.axis is None:
            choice += ", on square roots" if scaling.is_root else ""
            size = float(np.sqrt(np.mean(self._truth**2))) or 1.0
            expected = f"{error:.2g}, or {_per_cent(error / size)} of their size"
        else:
            word = slice_word(self._data.axes[scaling.axis], len(self._data.axes))
            word = word.replace(" {}", "")
            choice += f", with each {word} in its own units"
            expected = f"{_per_cent(error)} of the standard deviation of each {word}"
        if others := [one.shrinkage.name for one in blend if one is not main]:
            choice += (
                f", and blended in {1 - blend[main]:.0%} of {' and '.join(others)}"
            )
        return (
            f"{choice}. From {len(self._truth):,} hidden entries, the expected "
            f"error of the missing ones is about {expected}"
        )


class _Iteration:
    """Projection onto the training entries and shrinkage, with momentum."""

    def __init__(
        self, values: Array, training: Array, shrinkage: Shrinkage, x: Array
    ) -> None:
        self._values = values
        self._training = training
        self._shrinkage = shrinkage
        self.x = self._previous = x

    def step(self, level: float) -> None:
        dtype = np.float32 if level > _MIN_FLOAT32_LEVEL else np.float64
        z = np.subtract(self.x, self._previous, dtype=dtype, order="C")
        z *= _MOMENTUM
        z += self.x
        np.copyto(z, self._values, "same_kind", self._training)
        self._previous = self.x
        self.x = self._shrinkage(z, level)


def _per_cent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g} %"
