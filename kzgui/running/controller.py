"""Runs a study's queued runs one at a time, and reports their progress back to it."""

import time
from collections.abc import Sequence

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from kzengine.algorithms.job import Job
from kzengine.document.run_state import RunState
from kzgui.model.diagnostics import Diagnostic, diagnose, refusal
from kzgui.model.study import Study
from kzgui.running.background import Background
from kzgui.running.worker import Playback, Progress, Worker

# In milliseconds: the least and the most time between two polls of the worker, and the
# time before the first, so that drawing does not slow down a run that is over sooner.
_MIN_INTERVAL = 25
_MAX_INTERVAL = 250
_FIRST_INTERVAL = 100
# The share of the main thread's time that may go to drawing, and that share while the
# run is being watched.
_DRAWING_SHARE = 0.08
_WATCHED_SHARE = 0.2


class RunController(QObject):
    """Starts a `Worker` whenever the study has a queued run, and polls it on a timer."""

    changed = Signal()
    """Emitted when the study changes, or a run starts, pauses or ends."""
    progressed = Signal()
    """Emitted when there is another answer or diagnostic to draw."""
    finished = Signal(RunState)

    def __init__(
        self, study: Study[Job], background: Background, parent: QObject
    ) -> None:
        super().__init__(parent)
        self.study = study
        self.playback = Playback()
        self.diagnostic: Diagnostic | None = None
        """The diagnostic of the shown run, at the iteration in view."""
        self.active: RunState[Job] | None = None
        """The run that is under way, as it was last polled."""
        self._worker: Worker | None = None
        self._background = background
        self._collected: Progress | None = None
        self._diagnosed: tuple[object, ...] = ()
        self._start_paused = False
        self._timed_from = (0.0, 0)
        """The time and the iteration from which the speed is measured."""
        self._stepped_at = 0.0
        self._thread_time = 0.0
        self._timer = QTimer(self, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._collect)
        study.changed.connect(self._follow_study)
        study.scrubbed.connect(self._show)

    @property
    def paused(self) -> bool:
        return bool(self._worker and self._worker.paused)

    def submit(self, runs: Sequence[RunState[Job]], paused: bool = False) -> None:
        """Queue runs in the study, whose `changed` leads to `_follow_study`."""
        self._start_paused = paused
        try:
            self.study.submit(runs)
        finally:
            self._start_paused = False

    def set_paused(self, paused: bool) -> None:
        if self._worker:
            self._worker.paused = paused
            self._restart_clock()
            self.changed.emit()

    def step(self) -> None:
        """Pause the active run after one more step."""
        if self._worker:
            self._worker.request_step()
            self.changed.emit()

    def stop(self) -> None:
        """End the active run at its current iterate, and withdraw the queued ones."""
        if self._worker:
            self._worker.token.cancel()

    def set_pace(self, pace: float | None) -> None:
        self.playback.pace = pace
        self._restart_clock()

    def set_diagnostic(self, name: str | None) -> None:
        self.playback.diagnostic_name = name
        self.diagnostic = None
        self._show()

    def seconds_left(self) -> float | None:
        """Estimate the time to the active run's last planned step, if that is possible."""
        run = self.active
        since, first = self._timed_from
        if run is None or self.paused or run.iteration <= first:
            return None
        per_step = (self._stepped_at - since) / (run.iteration - first)
        end = self._stepped_at + per_step * (run.planned - run.iteration)
        return max(0.0, end - time.perf_counter())

    def _follow_study(self) -> None:
        """Cancel the active run if the study has lost it, and start the next in the queue."""
        if self.active and self.active not in self.study.all_runs:
            # It was undone or replaced. If it is redone, it starts afresh.
            self._background.cancel("run")
            if self._end():
                self.study.withdraw_waiting()
        self._collected = None  # Undo may have brought back an older state of the run
        if self.active is None and (waiting := self.study.waiting):
            self._start(waiting[0])
        else:
            self.changed.emit()
            self._show()

    def _start(self, run: RunState[Job]) -> None:
        self.active = run  # first, since `begin` leads to `_follow_study` again
        self.active = run = self.study.begin(run)
        self._worker = Worker(run, self.playback, self._start_paused)
        is_slowed = self.playback.pace or self._start_paused
        self._timer.start(_MIN_INTERVAL if is_slowed else _FIRST_INTERVAL)
        self._thread_time = time.thread_time()
        self._background.start("run", self._worker.run, self._finish, failed=self._fail)

    def _restart_clock(self) -> None:
        if self.active:
            self._timed_from = time.perf_counter(), self.active.iteration

    def _collect(self) -> None:
        """Poll the worker. At full speed, poll so seldom that drawing costs little."""
        drawing = time.thread_time() - self._thread_time
        self._thread_time += drawing
        share = _WATCHED_SHARE if self.playback.is_watched else _DRAWING_SHARE
        is_slowed = self.playback.pace or self.paused
        interval = 0 if is_slowed else round(1000 * drawing / share)
        self._timer.setInterval(min(_MAX_INTERVAL, max(_MIN_INTERVAL, interval)))
        progress = self._worker and self._worker.latest
        if self.active and progress and progress is not self._collected:
            self._report(progress)
            self.progressed.emit()

    def _report(self, progress: Progress) -> None:
        """Keep a state's answer as a snapshot, and pass the state to the study."""
        run = progress.run
        self._collected = progress
        self._stepped_at = time.perf_counter()
        if not run.snapshots:
            self._timed_from = self._stepped_at, run.iteration
        assert run.answer is not None
        self.study.snapshot_budget.keep(run.snapshots, run.iteration, run.answer)
        if run == self.study.shown and self.study.moment is None:
            self.diagnostic = progress.diagnostic
        self.active = run
        self.study.report(run)

    def _finish(self, final: Progress | None) -> None:
        """End the active run. `final` is None if it had not begun, or has failed."""
        if final is not None:
            self._report(final)
        if self._end() or final is None:
            self.study.withdraw_waiting()
        if final is not None:
            self.finished.emit(final.run)
        self._follow_study()

    def _fail(self, error: Exception) -> None:
        self._background.failed.emit(error)
        self._finish(None)

    def _end(self) -> bool:
        """Forget the active run, and tell whether Stop was pressed."""
        is_stopped = bool(self._worker and self._worker.token.cancelled)
        self._timer.stop()
        self.active = self._worker = self._collected = None
        return is_stopped

    def _show(self) -> None:
        wanted = (self.study.shown, self.study.moment, self.playback.diagnostic_name)
        if wanted != self._diagnosed:
            self._diagnosed = wanted
            self._replay(*wanted)
        self.progressed.emit()

    def _replay(
        self, run: RunState[Job] | None, moment: int | None, name: str | None
    ) -> None:
        """Compute the diagnostic of a past iteration, by running the job again up to it.

        Runs are deterministic, so only their answers need to be kept.
        """
        self._background.cancel("replay")
        if run is None or name is None:
            self.diagnostic = None
        elif refused := refusal(name, run.job):
            self.diagnostic = refused
        elif run.stop_reason or moment is not None:
            self.diagnostic = self.diagnostic or Diagnostic("Replaying the run…")

            def replay() -> Diagnostic:
                again = run.job.start()
                again.step(run.iteration if moment is None else moment)
                return diagnose(name, again, run.job)

            label = "Replaying the run to look inside"
            self._background.start("replay", replay, self._show_diagnostic, label)

    def _show_diagnostic(self, diagnostic: Diagnostic) -> None:
        self.diagnostic = diagnostic
        self.progressed.emit()
