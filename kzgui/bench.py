"""The runs of one picture or problem: those that wait, the one under way, the finished, and which is shown."""

import time
from collections.abc import Sequence

from PySide6.QtCore import QObject, QTimer, Signal

from kzengine.arrays import Array
from kzengine.files.picture import memory
from kzgui.model.lenses import Inside, look, refusal
from kzgui.model.runs import Run, thin_snapshots
from kzgui.tasks import Tasks
from kzgui.worker import Progress, Worker

_MOST_RUNS = 24
_SOONEST, _LATEST = 40, 250  # milliseconds between two pictures
_DRAWING_SHARE = 0.08


class Bench(QObject):
    changed = Signal()
    """The list, the selection, or whether a run is under way."""
    progressed = Signal()
    """What there is to show."""
    finished = Signal(Run)

    def __init__(self, tasks: Tasks, parent: QObject) -> None:
        super().__init__(parent)
        self._tasks = tasks
        self.runs: list[Run] = []
        self.selected: list[Run] = []
        self.moment: int | None = None
        """The iteration that was scrubbed to, or None for the latest."""
        self.inside: Inside | None = None
        self.lens: str | None = None
        self.pace: float | None = None
        self._waiting: list[Run] = []
        self._active: tuple[Run, Worker] | None = None
        self._collected: Progress | None = None
        self._count, self._began, self._stepped_at = 0, (0.0, 0), 0.0
        self._timer, self._thread_time = QTimer(self), 0.0
        self._timer.timeout.connect(self._collect)

    @property
    def active(self) -> Run | None:
        return self._active[0] if self._active else None

    @property
    def paused(self) -> bool:
        return bool(self._active and self._active[1].paused)

    @property
    def shown(self) -> Run | None:
        return self.selected[-1] if self.selected else None

    def answer(self) -> Array | None:
        """Of the shown run, at the shown moment."""
        if self.shown is None:
            return None
        return self.shown.snapshots.get(-1 if self.moment is None else self.moment, self.shown.answer)

    def submit(self, runs: Sequence[Run], paused: bool = False) -> None:
        self._waiting += runs
        if not self._active:
            self._start_next(paused)

    def adopt(self, runs: Sequence[Run], shown: int | None) -> None:
        for run in runs:
            self._add(run)
        self.select([] if shown is None else [runs[shown]])

    def set_paused(self, paused: bool) -> None:
        if self._active:
            self._active[1].paused, self._began = paused, (time.perf_counter(), self._active[0].iteration)
            self.changed.emit()

    def step(self) -> None:
        if self._active:
            self._active[1].request_step()
            self.changed.emit()

    def stop(self) -> None:
        """Keeps what was reached."""
        self._waiting.clear()
        if self._active:
            self._active[1].stop()

    def clear(self) -> None:
        self.stop()
        self._tasks.cancel("run", "replay")
        self._end()
        self.runs, self._count = [], 0
        self.select([])

    def remove(self, runs: Sequence[Run]) -> None:
        self.runs = [run for run in self.runs if run not in runs or run is self.active]
        self.select([run for run in self.selected if run in self.runs] or self.runs[-1:])

    def select(self, runs: Sequence[Run]) -> None:
        self.selected = list(runs)
        self.changed.emit()
        self.scrub(None)

    def scrub(self, iteration: float | None) -> None:
        """Show the snapshot nearest to this iteration."""
        run = self.shown
        if iteration is None or run is None:
            self.moment = None
        else:
            nearest = min([*run.snapshots, run.iteration], key=lambda at: abs(at - iteration))
            self.moment = None if nearest == run.iteration else nearest
        self._replay()
        self.progressed.emit()

    def set_pace(self, pace: float | None) -> None:
        self.pace = pace
        if self._active:
            self._active[1].pace, self._began = pace, (time.perf_counter(), self._active[0].iteration)

    def set_lens(self, lens: str | None) -> None:
        self.lens, self.inside = lens, None
        if self._active:
            self._active[1].lens = lens
        self.scrub(self.moment)

    def seconds_left(self) -> float | None:
        run, (since, first) = self.active, self._began
        if run is None or self.paused or run.iteration <= first:
            return None
        each = (self._stepped_at - since) / (run.iteration - first)
        return max(0.0, each * (run.planned - run.iteration) - (time.perf_counter() - self._stepped_at))

    def _start_next(self, paused: bool = False) -> None:
        if not self._waiting:
            return
        run = self._waiting.pop(0)
        self._add(run)
        worker = Worker(run.plan, run.trials, self.pace, self.lens, paused)
        self._active = run, worker
        self._tasks.start("run", worker.run, self._finish, failed=self._fail)
        self._timer.start(_SOONEST)
        self._thread_time = time.thread_time()
        self.select([run])

    def _add(self, run: Run) -> None:
        self._count += 1
        run.number = self._count
        self.runs.append(run)
        size = getattr(self.runs[0].answer, "nbytes", 1)
        del self.runs[: -max(2, min(_MOST_RUNS, memory() // 8 // size))]

    def _collect(self) -> None:
        """At full speed, seldom enough that drawing takes little from the run."""
        drawing, self._thread_time = time.thread_time() - self._thread_time, time.thread_time()
        affordable = 0 if self.pace or self.paused else round(1000 * drawing / _DRAWING_SHARE)
        self._timer.setInterval(min(_LATEST, max(_SOONEST, affordable)))
        if self._active and (progress := self._active[1].latest) and progress is not self._collected:
            self._take(self._active[0], progress)
            self.progressed.emit()

    def _take(self, run: Run, progress: Progress) -> None:
        self._collected, self._stepped_at = progress, time.perf_counter()
        if run.answer is None:
            self._began = self._stepped_at, progress.iteration
        run.iteration, run.history, run.settings = progress.iteration, progress.history, progress.settings
        run.planned = progress.planned
        run.answer = run.snapshots[progress.iteration] = progress.answer
        thin_snapshots(self.runs)
        if run is self.shown and self.moment is None:
            self.inside = progress.inside

    def _finish(self, final: Progress | None) -> None:
        run = self.active
        assert run is not None
        if final is not None:
            self._take(run, final)
            run.stop_reason, run.message, run.ssim = final.stop_reason, final.message, final.ssim
            run.other_trials = list(final.other_trials)
        self._end()
        if final is None:
            self.remove([run])
        else:
            self.changed.emit()
            self.progressed.emit()
            self.finished.emit(run)
        self._start_next()

    def _fail(self, error: Exception) -> None:
        self._waiting.clear()
        self._finish(None)
        self._tasks.failed.emit(error)

    def _end(self) -> None:
        self._timer.stop()
        self._active = self._collected = None

    def _replay(self) -> None:
        """Runs repeat exactly, so the inside of any past moment is found by going there again."""
        self._tasks.cancel("replay")
        run, lens, moment = self.shown, self.lens, self.moment
        if run is None or lens is None:
            self.inside = None
        elif refused := refusal(lens, run.plan):
            self.inside = refused
        elif run is not self.active or moment is not None:
            self.inside = self.inside or Inside("Replaying the run…")

            def replay() -> Inside:
                stepper = run.plan.start()
                stepper.step(run.iteration if moment is None else moment)
                return look(lens, stepper, run.plan)

            self._tasks.start("replay", replay, self._show_inside, "Replaying the run to look inside")

    def _show_inside(self, inside: Inside) -> None:
        self.inside = inside
        self.progressed.emit()
