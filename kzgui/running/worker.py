"""One run, as its thread sees it.

The window steers it through flags, and collects only its newest state.
"""

import threading
import time
from dataclasses import replace
from typing import NamedTuple

from kzengine.algorithms.job import with_settings
from kzengine.algorithms.records import Record
from kzengine.algorithms.run import Run as Stepper
from kzengine.algorithms.stopping import StopReason
from kzengine.image.measures import ssim
from kzengine.image.scale import value_range
from kzengine.runtime.progress import Cancelled, ProgressToken, report
from kzgui.model.diagnostics import Diagnostic, diagnose, reference_of
from kzgui.model.own_data import hidden_error
from kzgui.model.runs import Run
from kzgui.model.sweeps import with_safe_stepsize

_SLICE = 0.015  # seconds of steps between two looks at the flags
# The share of the time that may go to making pictures, and when they are being watched.
_SHARE = 0.04
_WATCHED_SHARE = 0.2


class Progress(NamedTuple):
    run: Run
    diagnostic: Diagnostic | None


class Worker:
    def __init__(
        self, run: Run, pace: float | None, diagnostic_name: str | None, paused: bool
    ) -> None:
        self._run = run
        self._plan = run.plan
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
                self._run = with_safe_stepsize(self._run)
                stepper = self._plan.start()
                self._publish(stepper)
        except Cancelled:
            return None
        try:
            with self._stop.active():
                self._drive(stepper)
        except Cancelled:
            stepper.cancel()
            stepper.step()  # takes no step, but notes the reason
        last, diagnostic = self._publish(stepper)
        similarity = None
        reference = reference_of(self._plan)
        is_picture = stepper.history[-1].psnr is not None
        if reference is not None and is_picture and not self._stop.cancelled:
            low, high = value_range(reference)
            similarity = ssim(stepper.full_answer, reference, high - low)
        ended = replace(
            last,
            answer_iteration=stepper.answer_iteration,
            stop_reason=stepper.stop_reason,
            message=stepper.message,
            notes=stepper.notes,
            ssim=similarity,
            test_error=hidden_error(self._plan, last.answer),
            other_trials=self._other_trials(stepper),
        )
        return Progress(ended, diagnostic)

    def _drive(self, stepper: Stepper) -> None:
        count = 1
        shown_at = time.perf_counter()
        stepped_at = time.perf_counter()
        shown_name = self.diagnostic_name
        shown = 0
        while stepper.stop_reason is None:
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
                stepper.step(steps)
                stepped_at = now
                spent = time.perf_counter() - now
                # Growing slowly at first leaves snapshots of the early steps, where
                # most happens.
                count = max(
                    1,
                    min(
                        int(steps * _SLICE / max(spent, 1e-6)),
                        1 + stepper.iteration // 8,
                    ),
                )
            elif not self.paused:
                time.sleep(0.005)
            waiting = self.paused or self.pace is not None
            fresh = stepper.iteration != shown or self.diagnostic_name != shown_name
            share = _WATCHED_SHARE if self.is_watched else _SHARE
            affordable = waiting or time.perf_counter() - shown_at > self._cost / share
            if fresh and affordable and stepper.stop_reason is None:
                shown = stepper.iteration
                shown_name = self.diagnostic_name
                self._publish(stepper)
                shown_at = time.perf_counter()

    def _publish(self, stepper: Stepper) -> Progress:
        started = time.perf_counter()
        # A large picture takes a while to make, and Stop should not wait for one that
        # is there already.
        earlier = self.latest.run if self.latest else self._run
        is_known = earlier.answer is not None and earlier.iteration == stepper.iteration
        is_stopped = stepper.stop_reason is StopReason.STOPPED
        run = replace(
            self._run,
            iteration=stepper.iteration,
            planned=stepper.planned_steps,
            history=list(stepper.history),
            resolved=stepper.resolved,
            answer=earlier.answer if is_known and is_stopped else stepper.answer,
        )
        name = self.diagnostic_name
        self.latest = Progress(
            run, diagnose(name, stepper, self._plan) if name else None
        )
        self._cost = time.perf_counter() - started
        return self.latest

    def _other_trials(self, first: Stepper) -> list[list[Record]]:
        histories = []
        try:
            with self._stop.active():
                for trial in range(1, self._run.trials):
                    report(
                        f"Trial {trial + 1} of {self._run.trials}",
                        trial / self._run.trials,
                    )
                    stepper = with_settings(
                        self._plan, seed=(first.resolved.seed or 0) + trial
                    ).start()
                    stepper.step(stepper.planned_steps)
                    if stepper.stop_reason is not StopReason.STOPPED:
                        histories.append(stepper.history)
        except Cancelled:
            pass
        return histories
