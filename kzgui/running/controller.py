"""Takes the waiting runs of a study in turn, and streams the one under way back into
it.
"""

import time
from collections.abc import Sequence

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from kzengine.document.run_state import RunState
from kzgui.model.diagnostics import Diagnostic, diagnose, refusal
from kzgui.model.study import Study
from kzgui.running.background import Background
from kzgui.running.worker import Progress, Worker

_SOONEST = 25  # milliseconds between two pictures
_LATEST = 250
_FIRST = 100  # a run that is over sooner is not held up by drawing it
# The share of the time that may go to drawing, and when the curves are being watched.
_DRAWING_SHARE = 0.08
_WATCHED_SHARE = 0.6


class RunController(QObject):
    changed = Signal()
    """The study, or whether a run is under way."""
    progressed = Signal()
    """What there is to show."""
    finished = Signal(RunState)

    def __init__(self, study: Study, background: Background, parent: QObject) -> None:
        super().__init__(parent)
        self.study = study
        self.diagnostic_name: str | None = None
        self.diagnostic: Diagnostic | None = None
        self.pace: float | None = None
        """Steps a second, or None for as many as can be."""
        self.is_watched = True
        """Whether seeing a run matters more than its ending soon."""
        self.active: RunState | None = None
        self._worker: Worker | None = None
        self._background = background
        self._collected: Progress | None = None
        self._diagnosed: tuple[object, ...] = ()
        self._start_paused = False
        self._stopping = False
        self._timed_from = (0.0, 0)
        self._stepped_at = 0.0
        self._thread_time = 0.0
        self._timer = QTimer(self, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._collect)
        study.changed.connect(self._follow_study)
        study.scrubbed.connect(self._show)

    @property
    def paused(self) -> bool:
        return bool(self._worker and self._worker.paused)

    def submit(self, runs: Sequence[RunState], paused: bool = False) -> None:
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
        if self._worker:
            self._worker.request_step()
            self.changed.emit()

    def stop(self) -> None:
        """Keep what was reached, and give up the runs that wait."""
        if self._worker:
            self._stopping = True
            self._worker.stop()

    def set_pace(self, pace: float | None) -> None:
        self.pace = pace
        if self._worker:
            self._worker.pace = pace
            self._restart_clock()

    def set_diagnostic(self, name: str | None) -> None:
        self.diagnostic_name = name
        self.diagnostic = None
        if self._worker:
            self._worker.diagnostic_name = name
        self._show()

    def seconds_left(self) -> float | None:
        run = self.active
        since, first = self._timed_from
        if run is None or self.paused or run.iteration <= first:
            return None
        each = (self._stepped_at - since) / (run.iteration - first)
        return max(
            0.0,
            each * (run.planned - run.iteration)
            - (time.perf_counter() - self._stepped_at),
        )

    def _follow_study(self) -> None:
        if self.active and self.active not in self.study.all_runs:
            # Undone or replaced. If it is redone, it starts afresh.
            self._background.cancel("run")
            stopping = self._end()
            if stopping:
                self.study.withdraw_waiting()
        self._collected = None  # Undo may have brought back an older state of the run
        if self.active is None and (waiting := self.study.waiting):
            self._start(waiting[0])
            return
        self.changed.emit()
        self._show()

    def _start(self, run: RunState) -> None:
        self.active = run  # at once, since beginning is a change that comes back here
        self.active = run = self.study.begin(run)
        self._worker = Worker(run, self.pace, self.diagnostic_name, self._start_paused)
        self._worker.is_watched = self.is_watched
        self._timer.start(_SOONEST if self.pace or self._start_paused else _FIRST)
        self._thread_time = time.thread_time()
        self._background.start("run", self._worker.run, self._finish, failed=self._fail)

    def _restart_clock(self) -> None:
        self._timed_from = (
            time.perf_counter(),
            self.active.iteration if self.active else 0,
        )

    def _collect(self) -> None:
        """Take the newest state; at full speed so seldom that drawing costs little."""
        drawing = time.thread_time() - self._thread_time
        self._thread_time += drawing
        share = _WATCHED_SHARE if self.is_watched else _DRAWING_SHARE
        affordable = 0 if self.pace or self.paused else round(1000 * drawing / share)
        self._timer.setInterval(min(_LATEST, max(_SOONEST, affordable)))
        progress = self._worker and self._worker.latest
        if self.active and progress and progress is not self._collected:
            self._take(progress)
            self.progressed.emit()

    def _take(self, progress: Progress) -> None:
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
            self._take(final)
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
        stopping = self._stopping
        self._timer.stop()
        self.active = self._worker = self._collected = None
        self._stopping = False
        return stopping

    def _show(self) -> None:
        wanted = (self.study.shown, self.study.moment, self.diagnostic_name)
        if wanted != self._diagnosed:
            self._diagnosed = wanted
            self._replay(*wanted)
        self.progressed.emit()

    def _replay(
        self, run: RunState | None, moment: int | None, name: str | None
    ) -> None:
        """Find the inside of a past moment by going there again, since runs repeat
        exactly.
        """
        self._background.cancel("replay")
        if run is None or name is None:
            self.diagnostic = None
        elif refused := refusal(name, run.job):
            self.diagnostic = refused
        elif run.stop_reason or moment is not None:
            self.diagnostic = self.diagnostic or Diagnostic("Replaying the run…")

            def replay() -> Diagnostic:
                stepper = run.job.start()
                stepper.step(run.iteration if moment is None else moment)
                return diagnose(name, stepper, run.job)

            self._background.start(
                "replay",
                replay,
                self._show_diagnostic,
                "Replaying the run to look inside",
            )

    def _show_diagnostic(self, diagnostic: Diagnostic) -> None:
        self.diagnostic = diagnostic
        self.progressed.emit()
