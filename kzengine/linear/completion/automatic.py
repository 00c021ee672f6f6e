"""The algorithm of `complete` without settings."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from kzengine.algorithms.base import Algorithm
from kzengine.algorithms.records import Record, RecordInfo
from kzengine.algorithms.stopping import StopReason, describe_stop
from kzengine.linear.completion.exact import (
    NuclearNormCompletion,
    Rank,
    fits_every_slice,
)
from kzengine.linear.completion.gaps import IncompleteArray, ObservedPart
from kzengine.linear.completion.hiding import hidden_entries
from kzengine.linear.completion.search import Estimate, Search
from kzengine.runtime.arrays import Array, ratio, squared_distance, squared_norm
from kzengine.settings import Settings

_MOST_FREEDOM = 0.7  # degrees of freedom for each known entry
# The rank is first checked at this step, and then at intervals that grow by this factor.
_FIRST_CHECK, _CHECKS_APART = 12, 1.3
# The residual has levelled off if two intervals leave this share of it. Above the second
# value it does not count as level, since Z may still be growing toward λ.
_LEVEL, _UNDER_WAY = 0.5, 0.5
_PATIENCE = 60  # steps with a tensor, whose search costs several times a matrix's
_FEWEST_HIDDEN = 10
_RECORDS_APART = 5  # steps of the search
_USUAL_STEPS = 300


class AutomaticCompletion(Algorithm):
    """Nuclear-norm completion, and if that does not fit, a cross-validated search.

    If the first fits the known entries at a rank with far fewer degrees of freedom than
    there are of those, the data are of exactly that rank. Once its rank has grown past
    that, or its residual has levelled off at the noise, `Search` takes over. The answer
    always holds the known entries as they were given.
    """

    name = "none"

    def __init__(self, data: IncompleteArray, seed: int) -> None:
        self.settings = Settings(seed=seed)
        self.notes = tuple(data.notes("the mean of the others"))
        self._data = data
        self._conclusion = ""
        self._convex: NuclearNormCompletion | None = None
        self._steps: Iterator[Estimate] = iter(())
        """Those of the search."""

    def start(self) -> None:
        core = self._core = ObservedPart(self._data)
        self._estimate: Estimate = lambda: core.values
        """Makes the latest iterate, of the core."""
        self._recorded = np.broadcast_to(0.0, core.values.shape)
        if core.known.all():
            self._conclusion = "No entry is missing" if self._data.known.all() else ""
            self.ended = StopReason.FINISHED
            return
        rng = np.random.default_rng(self.settings.seed)
        self._hidden = hidden_entries(core.known, rng)
        self._can_search = int(self._hidden.sum()) >= _FEWEST_HIDDEN
        self._convex = NuclearNormCompletion(self._data, self.settings)
        self._convex.start()
        self.name = self._convex.name
        self._next_check = float(_FIRST_CHECK)
        self._residuals = [math.inf] * 3
        """The least residual at each check of the rank, and then since the last."""

    def start_measures(self, reference: Array | None) -> None:
        super().start_measures(reference)
        if self._convex:
            self._convex.start_measures(reference)
            self.info = self._convex.info

    def step(self, count: int) -> None:
        if self._convex and self._gives_up(self._convex):
            self._begin_search()
        elif self._convex:
            self._convex.step(1)
            self.iteration += 1
            self._estimate = partial(self._core.of_whole, self._convex.answer)
        elif estimate := next(self._steps, None):
            self.iteration += 1
            self._estimate = estimate
        else:
            self._conclusion = self._search.summary
            is_exact = self._search.is_exact
            self.ended = StopReason.CONVERGED if is_exact else StopReason.FINISHED

    def _gives_up(self, convex: NuclearNormCompletion) -> bool:
        """Tell whether a check is due, and shows that the data are not of exact low rank."""
        if not self._can_search or self.iteration < self._next_check:
            return False
        self._next_check *= _CHECKS_APART
        *_, earlier, _, least = self._residuals
        self._residuals.append(least)
        patience = _PATIENCE if self._data.known.ndim > 2 else 0
        is_level = _LEVEL * earlier < least < _UNDER_WAY and self.iteration > patience
        return is_level or not self._is_low(Rank(convex.answer))

    def _is_low(self, rank: Rank) -> bool:
        known = np.count_nonzero(self._data.known)
        return bool(rank.degrees_of_freedom <= _MOST_FREEDOM * known)

    def _begin_search(self) -> None:
        self.name = "singular value shrinkage"
        self.info = RecordInfo("the nuclear norm's f at first, and then ½‖X‖²")
        self._convex = None
        self._recorded = self._estimate()
        self._search_began = self.iteration
        self._search = Search(self._core, self._hidden)
        self._steps = self._search.steps()

    def next_record(self, last: int) -> int:
        if self._convex:
            return self._convex.next_record(last)
        return max(last, self._search_began) + _RECORDS_APART

    def before_recorded_step(self) -> None:
        if self._convex:
            self._convex.before_recorded_step()

    def measure(self) -> Record:
        """In the search, the Bregman distance is that of ½‖X‖²."""
        if self._convex:
            record = self._convex.measure()
            self._residuals[-1] = min(self._residuals[-1], record.residual)
            return record
        core = self._core
        x = self._estimate() if self.iteration else self._recorded
        misfit = squared_norm((x - core.values)[core.known])
        moved = squared_distance(x, self._recorded)
        change = ratio(moved, squared_norm(self._recorded))
        self._recorded = x
        error, relerr = moved, None
        if self._reference is not None:
            error = squared_distance(core.in_whole(x), self._reference)
            relerr = ratio(error, squared_norm(self._reference))
        residual = ratio(misfit, squared_norm(core.values))
        figures = residual, change, error / 2, relerr
        return Record(self.iteration, 0.0, *figures, epochs=self.iteration)

    def check_stop(self, record: Record) -> StopReason | None:
        convex = self._convex
        reason = convex.check_stop(record) if convex else None
        if convex is None or reason is None:
            return None
        if self._gives_up(convex) or not self._accept(convex, reason, record):
            self._begin_search()
            return None
        self.settings = convex.settings
        return reason

    def _accept(
        self, convex: NuclearNormCompletion, reason: StopReason, last: Record
    ) -> bool:
        """Take the convex method's answer if it is exact, or if no search is possible."""
        data = self._data
        if reason is StopReason.DIVERGED:
            convex.roll_back()
        rank = Rank(convex.answer)
        is_exact = reason is StopReason.CONVERGED and self._is_low(rank)
        if is_exact and fits_every_slice(convex.answer, data):
            kind = "tubal rank" if data.known.ndim > 2 else "rank"
            self._conclusion = (
                f"Chose the nuclear norm, since the known entries are of exactly {kind} "
                f"{rank.tubal}. The expected error is about that of the fit, "
                f"{last.residual:.0e} of their size"
            )
            self.notes += tuple(rank.notes(data))
            return True
        if self._can_search:
            return False
        core = self._core.of_whole(convex.answer)
        self._estimate = lambda: core.clip(0) if data.is_never_negative else core
        self._conclusion = (
            "Chose the nuclear norm. Too few entries are known to hide any, so its "
            "error could not be checked"
        )
        return True

    @property
    def planned_steps(self) -> int:
        """A guess, since the data decide."""
        return max(_USUAL_STEPS, round(1.2 * self.iteration))

    @property
    def answer(self) -> Array:
        return self._core.in_whole(self._estimate())

    def message(self, reason: StopReason, last: Record) -> str:
        sentences = describe_stop(reason, self.iteration), self._conclusion
        return ". ".join(filter(None, sentences))
