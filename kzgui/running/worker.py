"""One run on its own thread.

The main thread steers it through attributes, and polls only its newest state.
"""

import threading
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from kzengine.algorithms.job import Job
from kzengine.algorithms.records import Record
from kzengine.algorithms.run import Run
from kzengine.algorithms.stopping import StopReason
from kzengine.document.run_state import RunState
from kzengine.runtime.progress import Cancelled, ProgressToken, report
from kzgui.model.diagnostics import Diagnostic, diagnose
from kzgui.model.sweeps import with_safe_stepsize

_BURST = 0.015  # seconds of steps between two checks for a pause or a stop
# The share of the time that may go to publishing the state, and that share while the
# run is being watched.
_SHARE = 0.04
_WATCHED_SHARE = 0.15


@dataclass
class Playback:
    """How the user wants to see runs. The main thread writes it, and workers read it."""

    pace: float | None = None
    """Steps per second, or None for full speed."""
    diagnostic_name: str | None = None
    """One of the `DIAGNOSTICS`, to compute with each published state."""
    is_watched: bool = True
    """Whether seeing the iterates matters more than finishing soon."""


class Progress(NamedTuple):
    """What a worker publishes: the state of its run, and the diagnostic of that state."""

    run: RunState[Job]
    diagnostic: Diagnostic | None


class Worker:
    """Steps one run to its end, and keeps its newest state in `latest`."""

    def __init__(self, run: RunState[Job], playback: Playback, paused: bool) -> None:
        """With `paused` it takes one step, and then waits."""
        self._state = run
        self._playback = playback
        self.paused = paused
        self.latest: Progress | None = None
        self._single_steps = threading.Semaphore(int(paused))
        self.token = ProgressToken()
        """Cancelling it stops the run, whose current iterate is then the answer."""
        self._publishing_time = 0.0

    def request_step(self) -> None:
        """Pause, and take one more step."""
        self.paused = True
        self._single_steps.release()

    def run(self) -> Progress | None:
        """Return the final state, or None if the run was stopped before it had begun."""
        job = self._state.job
        try:
            with self.token.active():
                self._state = with_safe_stepsize(self._state)
                run = job.start()
                self._publish(run)
        except Cancelled:
            return None
        try:
            with self.token.active():
                self._drive(run)
        except Cancelled:
            run.cancel()
            run.step()  # takes no step, but sets the stop reason
        last, diagnostic = self._publish(run)
        assert last.answer is not None
        ended = replace(
            last,
            answer_iteration=run.answer_iteration,
            stop_reason=run.stop_reason,
            message=run.message,
            notes=run.notes,
            ssim=None if self.token.cancelled else job.ssim_of(last.answer),
            test_error=job.held_out_error(last.answer),
            other_trials=self._other_trials(run),
        )
        return Progress(ended, diagnostic)

    def _drive(self, run: Run) -> None:
        """Step the run in bursts until it ends, and publish as often as is affordable."""
        playback = self._playback
        burst = 1
        published_at = stepped_at = time.perf_counter()
        published = 0, playback.diagnostic_name
        while run.stop_reason is None:
            report("", 0)  # raises Cancelled after a stop
            now, pace = time.perf_counter(), playback.pace
            steps = (
                burst if pace is None else min(burst, int((now - stepped_at) * pace))
            )
            if self.paused:
                steps = int(self._single_steps.acquire(timeout=0.01))
            if steps:
                run.step(steps)
                stepped_at = now
                fitting = int(steps * _BURST / max(time.perf_counter() - now, 1e-6))
                # Short bursts at first give snapshots of the early steps, in which the
                # iterate changes most.
                burst = max(1, min(fitting, 1 + run.iteration // 8))
            elif not self.paused:
                time.sleep(0.005)
            share = _WATCHED_SHARE if playback.is_watched else _SHARE
            is_due = time.perf_counter() - published_at > self._publishing_time / share
            is_affordable = is_due or self.paused or pace is not None
            current = run.iteration, playback.diagnostic_name
            if current != published and is_affordable and run.stop_reason is None:
                published = current
                self._publish(run)
                published_at = time.perf_counter()

    def _publish(self, run: Run) -> Progress:
        """Copy the run's state into `latest`, and return it."""
        started = time.perf_counter()
        # Computing a large answer takes a while, so Stop reuses the last one if it is
        # of the same iteration.
        earlier = self.latest.run if self.latest else self._state
        is_known = earlier.answer is not None and earlier.iteration == run.iteration
        is_stopped = run.stop_reason is StopReason.STOPPED
        state = replace(
            self._state,
            iteration=run.iteration,
            planned=run.planned_steps,
            history=list(run.history),
            method=run.method,
            info=run.info,
            resolved=run.resolved,
            answer=earlier.answer if is_known and is_stopped else run.answer,
        )
        name = self._playback.diagnostic_name
        self.latest = Progress(state, diagnose(name, run, state.job) if name else None)
        self._publishing_time = time.perf_counter() - started
        return self.latest

    def _other_trials(self, first: Run) -> list[list[Record]]:
        """Repeat a random run with the next seeds, and return the complete histories."""
        histories = []
        trials = self._state.trials
        with suppress(Cancelled), self.token.active():
            for trial in range(1, trials):
                report(f"Trial {trial + 1} of {trials}", trial / trials)
                seed = (first.resolved.seed or 0) + trial
                run = self._state.job.with_settings(seed=seed).start()
                run.step(run.planned_steps)
                if run.stop_reason is not StopReason.STOPPED:
                    histories.append(run.history)
        return histories
