"""One run, as its thread sees it.

The window steers it through flags, and collects only its newest state.
"""

import threading
import time
from dataclasses import replace
from typing import NamedTuple

from kzengine.algorithms.records import Record
from kzengine.algorithms.run import Run
from kzengine.algorithms.stopping import StopReason
from kzengine.document.run_state import RunState
from kzengine.image.measures import ssim
from kzengine.image.scale import value_range
from kzengine.runtime.progress import Cancelled, ProgressToken, report
from kzgui.model.diagnostics import Diagnostic, diagnose
from kzgui.model.sweeps import with_safe_stepsize

_SLICE = 0.015  # seconds of steps between two looks at the flags
# The share of the time that may go to making pictures, and when they are being watched.
_SHARE = 0.04
_WATCHED_SHARE = 0.2


class Progress(NamedTuple):
    run: RunState
    diagnostic: Diagnostic | None


class Worker:
    def __init__(
        self,
        run: RunState,
        pace: float | None,
        diagnostic_name: str | None,
        paused: bool,
    ) -> None:
        self._state = run
        self._job = run.job
        self.pace = pace
        """Steps a second, or None for as many as can be."""
        self.diagnostic_name = diagnostic_name
        self.paused = paused
        self.is_watched = False
        self.latest: Progress | None = None
        self._single_steps = threading.Semaphore(int(paused))
        self._stop = ProgressToken()
        self._cost = 0.0

    def request_step(self) -> None:
        self.paused = True
        self._single_steps.release()

    def stop(self) -> None:
        self._stop.cancel()

    def run(self) -> Progress | None:
        """Return the final state, or None if it was stopped before it had begun."""
        try:
            with self._stop.active():
                self._state = with_safe_stepsize(self._state)
                run = self._job.start()
                self._publish(run)
        except Cancelled:
            return None
        try:
            with self._stop.active():
                self._drive(run)
        except Cancelled:
            run.cancel()
            run.step()  # takes no step, but notes the reason
        last, diagnostic = self._publish(run)
        similarity = None
        reference = self._job.full_reference
        if reference is not None and self._job.is_on_image and not self._stop.cancelled:
            low, high = value_range(reference)
            similarity = ssim(run.full_answer, reference, high - low)
        ended = replace(
            last,
            answer_iteration=run.answer_iteration,
            stop_reason=run.stop_reason,
            message=run.message,
            notes=run.notes,
            ssim=similarity,
            test_error=self._job.held_out_error(last.answer),
            other_trials=self._other_trials(run),
        )
        return Progress(ended, diagnostic)

    def _drive(self, run: Run) -> None:
        count = 1
        shown_at = time.perf_counter()
        stepped_at = time.perf_counter()
        shown_name = self.diagnostic_name
        shown = 0
        while run.stop_reason is None:
            report("", 0)
            now = time.perf_counter()
            due = (
                count
                if self.pace is None
                else min(count, int((now - stepped_at) * self.pace))
            )
            steps = (
                int(self._single_steps.acquire(timeout=0.01)) if self.paused else due
            )
            if steps:
                run.step(steps)
                stepped_at = now
                spent = time.perf_counter() - now
                # Growing slowly at first leaves snapshots of the early steps, where
                # most happens.
                count = max(
                    1,
                    min(
                        int(steps * _SLICE / max(spent, 1e-6)),
                        1 + run.iteration // 8,
                    ),
                )
            elif not self.paused:
                time.sleep(0.005)
            waiting = self.paused or self.pace is not None
            fresh = run.iteration != shown or self.diagnostic_name != shown_name
            share = _WATCHED_SHARE if self.is_watched else _SHARE
            affordable = waiting or time.perf_counter() - shown_at > self._cost / share
            if fresh and affordable and run.stop_reason is None:
                shown = run.iteration
                shown_name = self.diagnostic_name
                self._publish(run)
                shown_at = time.perf_counter()

    def _publish(self, run: Run) -> Progress:
        started = time.perf_counter()
        # A large picture takes a while to make, and Stop should not wait for one that
        # is there already.
        earlier = self.latest.run if self.latest else self._state
        is_known = earlier.answer is not None and earlier.iteration == run.iteration
        is_stopped = run.stop_reason is StopReason.STOPPED
        state = replace(
            self._state,
            iteration=run.iteration,
            planned=run.planned_steps,
            history=list(run.history),
            resolved=run.resolved,
            answer=earlier.answer if is_known and is_stopped else run.answer,
        )
        name = self.diagnostic_name
        self.latest = Progress(state, diagnose(name, run, self._job) if name else None)
        self._cost = time.perf_counter() - started
        return self.latest

    def _other_trials(self, first: Run) -> list[list[Record]]:
        histories = []
        try:
            with self._stop.active():
                for trial in range(1, self._state.trials):
                    report(
                        f"Trial {trial + 1} of {self._state.trials}",
                        trial / self._state.trials,
                    )
                    seed = (first.resolved.seed or 0) + trial
                    run = self._job.with_settings(seed=seed).start()
                    run.step(run.planned_steps)
                    if run.stop_reason is not StopReason.STOPPED:
                        histories.append(run.history)
        except Cancelled:
            pass
        return histories
