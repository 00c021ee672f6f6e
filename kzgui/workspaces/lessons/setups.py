"""The two workspaces that lessons are built on, and ways to start a lesson's runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QWidget

from kzengine.algorithms.job import Job
from kzengine.algorithms.run import Run
from kzengine.document.document import Document, Method
from kzengine.document.job import EditJob
from kzengine.document.run_state import EditRun, RunState
from kzengine.experiments.catalogue import Experiment
from kzengine.image.boxes import Box
from kzengine.io.picture import Picture
from kzengine.linear.solve import LinearJob
from kzengine.runtime.arrays import Array, Batch
from kzengine.settings import Settings
from kzgui.model.study import LinearStudy
from kzgui.widgets.controls import column, widget_of
from kzgui.widgets.docks import Docks, LessonDocks, scrolling
from kzgui.widgets.panels.timeline import Timeline
from kzgui.widgets.plots.base import Figure
from kzgui.workspaces.base import Workspace
from kzgui.workspaces.picture.workspace import PictureWorkspace

_MOST_TRACED = 400


@dataclass(frozen=True, eq=False)
class Trace:
    """Every iterate of a small run: row k of `xs` and `zs` is the state after k steps."""

    xs: Array
    zs: Array
    batches: list[Batch]

    @classmethod
    def of(cls, job: LinearJob) -> "Trace":
        """Run a job again, and record up to `_MOST_TRACED` of its steps."""
        kaczmarz = job.algorithm()
        run = Run(kaczmarz)
        xs = [kaczmarz.answer]
        zs = [kaczmarz.z]
        batches = []
        while run.stop_reason is None and run.iteration < _MOST_TRACED:
            run.step()
            if kaczmarz.last_batch is not None and run.stop_reason != "diverged":
                xs.append(kaczmarz.answer)
                zs.append(kaczmarz.z)
                batches.append(kaczmarz.last_batch)
        return cls(np.array(xs), np.array(zs), batches)


@dataclass(frozen=True)
class State:
    """A problem, and how far a run on it has come."""

    job: LinearJob
    run: RunState[LinearJob] | None = None
    step: int = 0
    trace: Trace | None = None

    @property
    def x(self) -> Array | None:
        return self.run.answer_at(self.step) if self.run else None

    @property
    def number(self) -> int:
        """The run's number, which gives its colour."""
        return self.run.number if self.run else 1


class Scene(Figure):
    """A drawing of a linear problem."""

    outdated = Signal()
    """Emitted when a change of theme or font needs the states to be drawn again."""
    traced = False
    """Whether it needs a `Trace` of every step, and not only the snapshots."""

    def redraw(self) -> None:
        self.outdated.emit()

    def show_states(self, shown: State, others: Sequence[State]) -> None:
        """Draw the run in view, over the other runs on the same system."""
        raise NotImplementedError


class LinearWorkspace(Workspace):
    """A lesson on a linear system, which a `Scene` draws."""

    def __init__(self, job: LinearJob, scene: Scene, *below: QWidget) -> None:
        self.problem = LinearStudy(job)
        super().__init__(self.problem, "Run")
        self.scene = scene
        self._traces: dict[RunState[LinearJob], Trace | None] = {}
        self._lay_out(widget_of(column(scene, *below, grow=scene)), {})
        scene.outdated.connect(self.show_answer)
        scene.restyle()

    def watch(self, job: LinearJob, pace: int) -> None:
        """Run this job, at so many steps a second."""
        self.problem.job = job
        self.problem.set_settings(job.settings)
        self.set_pace(pace)
        self.restore()

    def vary(
        self, base: Settings, name: str, values: list[object], trials: int | None = None
    ) -> None:
        """Sweep one setting, with the others as in `base`."""
        self.problem.set_settings(base)
        self.sweep({name: values}, trials)

    def show_answer(self) -> None:
        runs, moment = self.problem.runs, self.problem.moment
        self._traces = {run: self._traces[run] for run in runs if run in self._traces}
        for run in runs:
            if self.scene.traced and run.history and run not in self._traces:
                self._trace(run)
        shown = self._state(self.problem.shown, moment)
        others = (
            self._state(run, moment)
            for run in runs
            if run != shown.run and run.history and not run.hidden
        )
        alike = [other for other in others if np.array_equal(other.job.a, shown.job.a)]
        self.scene.show_states(shown, alike)

    def render_run(self, run: RunState[LinearJob], iteration: int) -> QImage:
        self.scene.show_states(self._state(run, iteration), [])
        return self.scene.grab().toImage()

    def _docks_and_timeline(self, panels: dict[str, QWidget]) -> tuple[Docks, Timeline]:
        return _lesson_layout(self, panels)

    def _state(self, run: RunState[LinearJob] | None, moment: int | None) -> State:
        if run is None:
            return State(self.problem.job)
        step = run.iteration if moment is None else min(moment, run.iteration)
        return State(run.job, run, step, self._traces.get(run))

    def _trace(self, run: RunState[LinearJob]) -> None:
        """Compute a run's trace in the background. Until then it is None."""
        self._traces[run] = None
        if not run.job.is_baseline:
            work, keep = partial(Trace.of, run.job), partial(self._keep, run)
            self.background.start(f"trace {run.number}", work, keep)

    def _keep(self, run: RunState[LinearJob], trace: Trace) -> None:
        self._traces[run] = trace
        self.show_answer()


class PictureLessonWorkspace(PictureWorkspace):
    """A lesson on a picture, without the controls that serve only a user's own photo."""

    def __init__(self) -> None:
        super().__init__()
        repair = self.inpaint_panel
        repair.heal.setChecked(False)
        # The children of a hidden widget stay hidden, whatever they ask for.
        left_out = QWidget(self, visible=False)
        notes = self.method_note, self.untried_note
        for control in (
            repair.heal,
            repair.hides_truth,
            repair.dust,
            repair.fills,
            *notes,
        ):
            control.setParent(left_out)

    def show_job(self, job: EditJob, frame: int = 0) -> None:
        """Open a job's picture, with its mask or blur and its settings as the draft."""
        picture = Picture(job.picture.flatten())
        mask = job.mask.over(Box.whole(job.picture.size)) if job.mask else None
        self.editor.open(
            Document.new(
                picture, "lesson", Method.of(job), mask, job.blur, job.reference, frame
            )
        )

    def watch(self, job: EditJob, pace: int, frame: int = 0) -> None:
        """Run this job, at so many steps a second."""
        self.show_job(job, frame)
        self.set_pace(pace)
        self.restore()

    def _docks_and_timeline(self, panels: dict[str, QWidget]) -> tuple[Docks, Timeline]:
        del panels["History"]
        return _lesson_layout(self, panels | {"Task": scrolling(panels["Task"])})

    def _take_defaults(self) -> None:
        """Keep the lesson's method, in either arrangement."""

    def _reusable_run(self, paused: bool) -> EditRun | None:
        return None  # the point of a lesson is to see the run


def own_run(job: Job, name: str) -> RunState[Job]:
    """Return a named run on the job's own input, whatever picture is in view."""
    return RunState(job, name, has_own_input=True)


def race(workspace: Workspace, experiment: Experiment, *names: str) -> None:
    """Run these methods of an experiment, one after another."""
    workspace.submit([own_run(experiment.job(name), name) for name in names])


def _lesson_layout(
    workspace: Workspace, panels: dict[str, QWidget]
) -> tuple[Docks, Timeline]:
    """Return a lesson's docks, and a timeline that holds the buttons to run and pause."""
    run = workspace.primary
    run.setProperty("primary", False)  # a lesson's main button is Next
    run.setMinimumWidth(workspace.fontMetrics().horizontalAdvance("0" * 12))
    docks = LessonDocks(workspace.centre, panels)
    return docks, Timeline(workspace.controller, workspace.run_buttons)
