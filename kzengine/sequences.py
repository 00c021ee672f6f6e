"""Control sequences: which constraints each step uses."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from itertools import cycle, islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kzengine.runtime.arrays import Array, real_array

__all__ = [
    "ControlSequence",
    "Cyclic",
    "Given",
    "Greedy",
    "Random",
    "Shuffled",
    "Uniform",
]


class ControlSequence(ABC):
    """The rule that picks each step's constraints. A subclass implements `take`.

    The sequence must not depend on how the steps are grouped into calls of `take`.
    """

    def start(self, norms: Array, batch: int, rng: np.random.Generator) -> None:
        """Begin a run.

        Parameters
        ----------
        norms : ndarray
            ‖A(i)‖² of each constraint. Constraints whose norm is 0 are never used.
        batch : int
            The number of constraints in a step.
        rng : numpy.random.Generator
            The run's source of random numbers.
        """
        self.usable = np.flatnonzero(norms)
        self.batch = batch
        self.rng = rng

    @abstractmethod
    def take(self, steps: int, residuals: Callable[[], Array]) -> Array:
        """Return the next batches, as one row of indices each.

        Parameters
        ----------
        steps : int
            The maximum number of batches to return. At least one must be returned.
        residuals : callable
            Returns each constraint's squared residual at the current iterate.
        """


class Cyclic(ControlSequence):
    """The constraints in order, repeatedly, as in Kaczmarz's method (1937)."""

    def start(self, norms: Array, batch: int, rng: np.random.Generator) -> None:
        super().start(norms, batch, rng)
        self._next = 0
        self._repeated = self.usable

    def take(self, steps: int, residuals: Callable[[], Array]) -> Array:
        start = self._next
        stop = self._next + steps * self.batch
        self._next = stop % len(self.usable)
        while len(self._repeated) < stop:
            self._repeated = np.tile(self._repeated, 2)
        return self._repeated[start:stop].reshape(steps, self.batch)


class Random(ControlSequence):
    """Constraints drawn at random, as in randomised Kaczmarz (Strohmer and Vershynin, 2009).

    A batch holds no constraint twice.

    Parameters
    ----------
    probabilities : array_like, optional
        A weight for each constraint, of any sum. By default the squared norms.
    """

    def __init__(self, probabilities: ArrayLike | None = None) -> None:
        self._given = (
            None
            if probabilities is None
            else real_array("probabilities", probabilities, (1,))
        )

    def start(self, norms: Array, batch: int, rng: np.random.Generator) -> None:
        weights = norms if self._given is None else self._given
        if weights.shape != norms.shape or weights.min() < 0:
            raise ValueError(
                f"probabilities must be {len(norms)} numbers, none of them negative"
            )
        super().start(weights * (norms > 0), batch, rng)
        if len(self.usable) < batch:
            raise ValueError(
                f"probabilities allow {len(self.usable)} constraints, fewer than a "
                f"batch of {batch}"
            )
        self._weights = weights[self.usable]
        self._cumulative = np.cumsum(self._weights)

    def take(self, steps: int, residuals: Callable[[], Array]) -> Array:
        if self.batch == 1:
            draws = self.rng.random((steps, 1)) * self._cumulative[-1]
            return self.usable[np.searchsorted(self._cumulative, draws)]
        # The smallest of exponential keys, each divided by its weight, are a weighted
        # sample without replacement (Efraimidis and Spirakis, 2006).
        keys = self.rng.standard_exponential(len(self.usable)) / self._weights
        return self.usable[np.argpartition(keys, self.batch - 1)[None, : self.batch]]


class Uniform(Random):
    """Constraints drawn with equal probability."""

    def __init__(self) -> None:
        super().__init__()

    def start(self, norms: Array, batch: int, rng: np.random.Generator) -> None:
        super().start((norms > 0).astype(float), batch, rng)


class Shuffled(ControlSequence):
    """Random reshuffling: each constraint once a sweep, in a new order every sweep."""

    def start(self, norms: Array, batch: int, rng: np.random.Generator) -> None:
        super().start(norms, batch, rng)
        self._queue = self.usable[:0]

    def take(self, steps: int, residuals: Callable[[], Array]) -> Array:
        if (short := self.batch - len(self._queue)) > 0:
            # A batch that spans two sweeps is completed with constraints that it does
            # not hold yet.
            order = self.rng.permutation(self.usable)
            first = np.flatnonzero(~np.isin(order, self._queue))[:short]
            self._queue = np.concatenate(
                [self._queue, order[first], np.delete(order, first)]
            )
        count = min(steps, len(self._queue) // self.batch) * self.batch
        taken = self._queue[:count]
        self._queue = self._queue[count:]
        return taken.reshape(-1, self.batch)


class Greedy(ControlSequence):
    """The constraints that X is furthest from, which have the largest residuals relative to
    their norms. This is Motzkin's maximal-distance rule.
    """

    def start(self, norms: Array, batch: int, rng: np.random.Generator) -> None:
        super().start(norms, batch, rng)
        self._norms = norms[self.usable]

    def take(self, steps: int, residuals: Callable[[], Array]) -> Array:
        keys = -residuals()[self.usable] / self._norms
        return self.usable[np.argpartition(keys, self.batch - 1)[None, : self.batch]]


class Given(ControlSequence):
    """The constraints in a given order. A finite sequence starts again when it ends.

    Parameters
    ----------
    indices : iterable of int
        The constraints, counted from 0.
    """

    def __init__(self, indices: Iterable[int]) -> None:
        self._indices = indices

    def start(self, norms: Array, batch: int, rng: np.random.Generator) -> None:
        super().start(norms, batch, rng)
        self._stream = cycle(self._indices)

    def take(self, steps: int, residuals: Callable[[], Array]) -> Array:
        return np.array([[*islice(self._stream, self.batch)] for _ in range(steps)])


SequenceLike = str | ControlSequence | Iterable[int]
_BY_NAME: dict[str, Callable[[], ControlSequence]] = {
    "cyclic": Cyclic,
    "random": Random,
    "uniform": Uniform,
    "shuffled": Shuffled,
    "greedy": Greedy,
}


def as_sequence(choice: Any) -> ControlSequence:
    """Return the sequence for a name, a `ControlSequence` or constraint indices."""
    if isinstance(choice, ControlSequence):
        return choice
    if isinstance(choice, str):
        return _BY_NAME[choice]()
    if isinstance(choice, Iterable):
        return Given(choice)
    raise ValueError(
        "sequence must be a name, a ControlSequence or constraint indices, not "
        f"{choice!r}"
    )


def checked_batches(batches: Array, steps: int, count: int) -> Array:
    """Validate the batches from a user's sequence, for a system of `count` constraints.

    The compiled sweeps do not check their indices.
    """
    batches = np.asarray(batches)
    well_formed = (
        batches.ndim == 2
        and batches.size
        and len(batches) <= steps
        and batches.dtype.kind in "iu"
    )
    # As an unsigned integer, a negative index wraps round to a value above `count`.
    if not well_formed or batches.astype(np.uintp).max() >= count:
        raise ValueError(
            f"sequence must give rows of whole numbers from 0 to {count - 1}"
        )
    return batches.astype(np.intp, copy=False)
