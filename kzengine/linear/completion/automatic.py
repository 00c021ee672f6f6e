"""The run of `complete` without settings.

The paper's convex method goes first. If it meets the known entries at a rank that has
far fewer degrees of freedom than there are of those, the data are of exactly that rank.
Once its rank has grown past that, or its residual rests on noise, the search takes over.
"""

import math
import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from kzengine.algorithms.records import GroundTruth, Record
from kzengine.algorithms.stopping import StopReason
from kzengine.linear.completion import exact
from kzengine.linear.completion.gaps import Core, Gapped
from kzengine.linear.completion.hiding import hidden_entries
from kzengine.linear.completion.search import Estimate, Search
from kzengine.runtime.arrays import Array, ratio, squared_distance, squared_norm
from kzengine.runtime.parallel import serial_blas
from kzengine.runtime.progress import Cancelled, ProgressToken, checkpoint
from kzengine.settings import Settings

_MOST_FREEDOMS = 0.7  # for each known entry
_FIRST_LOOK, _LOOKS_APART = 12, 1.3  # at the convex method's rank, in steps
# Its residual rests if two looks leave this share of it. Above the second, Z may still
# be on its way to λ.
_RESTING, _UNDER_WAY = 0.5, 0.5
_PATIENCE = 60  # steps with a tensor, whose search costs several times a matrix's
_FEWEST_HIDDEN = 10
_RECORDS_APART = 5  # steps of the search
_USUAL_STEPS = 300


class AutomaticCompletion:
    """A `Stepper` whose answer always holds the known entries as they were given."""

    def __init__(self, data: Gapped, seed: int, truth: GroundTruth | None) -> None:
        self._data = data
        self._core = Core(data)
        self._truth = truth
        self._seed = seed
        self._token = ProgressToken()
        self._verdict = ""
        self._seconds = 0.0
        self._estimate: Estimate = lambda: self._core.values
        """Makes the latest iterate, of the core."""
        self._steps = self._all_steps()
        self.iteration = 0
        self.history: list[Record] = []
        self._recorded = np.broadcast_to(0.0, self._core.values.shape)
        self._record(self._recorded)
        self.stop_reason: StopReason | None = None
        self.resolved = Settings(seed=seed)
        self.notes = tuple(data.notes("the mean of the others"))

    @property
    def planned_steps(self) -> int:
        """A guess, since the data decide."""
        return max(_USUAL_STEPS, round(1.2 * self.iteration))

    @property
    def answer(self) -> Array:
        return self._core.in_whole(self._estimate())

    @property
    def answer_iteration(self) -> int:
        return self.iteration

    @property
    def message(self) -> str:
        ending = (self.stop_reason or StopReason.STOPPED)._after(self.iteration)
        return ". ".join(filter(None, [ending, self._verdict]))

    def cancel(self) -> None:
        self._token.cancel()

    def step(self, count: int = 1) -> None:
        target = self.iteration + count
        with self._token.active(), serial_blas:
            try:
                while self.stop_reason is None and self.iteration < target:
                    checkpoint()
                    next(self._steps, None)
            except Cancelled:
                self.stop_reason = StopReason.STOPPED

    def _all_steps(self) -> Iterator[None]:
        core = self._core
        if core.known.all():
            self._verdict = "No entry is missing" * bool(self._data.known.all())
            self.stop_reason = StopReason.FINISHED
            return
        hidden = hidden_entries(core.known, np.random.default_rng(self._seed))
        can_search = int(hidden.sum()) >= _FEWEST_HIDDEN
        yield from self._convex_steps(can_search)
        if self.stop_reason is None:
            yield from self._search_steps(Search(core, hidden))

    def _convex_steps(self, can_search: bool) -> Iterator[None]:
        data = self._data
        run = exact.convex_run(data, Settings(seed=self._seed), self._truth, None)
        most = _MOST_FREEDOMS * np.count_nonzero(data.known)
        next_look = float(_FIRST_LOOK)
        residuals = [math.inf, math.inf]
        self.history = run.history
        while run.stop_reason is None:
            run.step()
            self.iteration = run.iteration
            self._estimate = partial(self._core.of_whole, run.answer)
            checkpoint()
            if can_search and run.iteration >= next_look:
                next_look *= _LOOKS_APART
                residuals.append(min(record.residual for record in run.history))
                is_resting = _RESTING * residuals[-3] < residuals[-1] < _UNDER_WAY
                is_resting &= run.iteration > _PATIENCE * (data.known.ndim > 2)
                if is_resting or exact.Rank(run.answer).freedoms > most:
                    return
            if run.stop_reason is None:
                yield
        rank = exact.Rank(run.answer)
        is_exact = run.stop_reason is StopReason.CONVERGED and rank.freedoms <= most
        if is_exact and exact.meets_every_slice(run.answer, data):
            self._verdict = (
                f"Chose the nuclear norm, since the known entries are of exactly "
                f"{'tubal ' * (data.known.ndim > 2)}rank {rank.tubal}. The expected error "
                f"is about that of the fit, {run.history[-1].residual:.0e} of their size"
            )
            self.notes += tuple(rank.notes(data))
        elif can_search:
            return
        else:
            core = self._estimate()
            self._estimate = lambda: core.clip(0) if data.is_never_negative else core
            self._verdict = (
                "Chose the nuclear norm. Too few entries are known to hide any, so its "
                "error could not be checked"
            )
        self.resolved = run.resolved
        self.stop_reason = run.stop_reason

    def _search_steps(self, search: Search) -> Iterator[None]:
        self._seconds = self.history[-1].seconds
        self._recorded = self._estimate()
        started = time.perf_counter()
        for number, estimate in enumerate(search.steps(), 1):
            self._seconds += time.perf_counter() - started
            self.iteration += 1
            self._estimate = estimate
            if not number % _RECORDS_APART:
                self._record(estimate())
            yield
            started = time.perf_counter()
        self._verdict = search.verdict
        is_exact = search.is_exact
        self.stop_reason = StopReason.CONVERGED if is_exact else StopReason.FINISHED

    def _record(self, x: Array) -> None:
        """Measure an iterate of the search, whose Bregman distance is that of ½‖X‖²."""
        core = self._core
        misfit = squared_norm((x - core.values)[core.known])
        moved = squared_distance(x, self._recorded)
        change = ratio(moved, squared_norm(self._recorded))
        self._recorded = x
        error, relerr = moved, None
        if self._truth is not None:
            error = squared_distance(core.in_whole(x), self._truth.x)
            relerr = ratio(error, squared_norm(self._truth.x))
        residual = ratio(misfit, squared_norm(core.values))
        self.history.append(
            Record(self.iteration, self._seconds, residual, change, error / 2, relerr)
        )
