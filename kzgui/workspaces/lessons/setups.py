"""The two kinds of workspace that lessons are built on, and ways to set a case
going.
"""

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
from kzengine.document.run_state import RunState
from kzengine.experiments.catalogue import Experiment
from kzengine.image.boxes import Box
from kzengine.io.picture import Picture
from kzengine.linear.solve import LinearJob
from kzengine.runtime.arrays import Array, Batch
from kzengine.settings import Settings
from kzgui.model.study import LinearStudy
from kzgui.widgets.controls import column, holding
from kzgui.widgets.plots.base import Figure
from kzgui.workspaces.base import Workspace
from kzgui.workspaces.picture.workspace import PictureWorkspace

_MOST_TRACED = 400


@dataclass(frozen=True, eq=False)
class Trace:
    """A small run, step by step: row k is the state after k steps."""

    xs: Array
    zs: Array
    batches: list[Batch]

    @classmethod
    def of(cls, job: LinearJob) -> "Trace":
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
    run: RunState | None = None
    step: int = 0
    trace: Trace | None = None

    @property
    def x(self) -> Array | None:
        return self.run.answer_at(self.step) if self.run else None

    @property
    def number(self) -> int:
        """That of the run, which gives its colour."""
        return self.run.number if self.run else 1


class Scene(Figure):
    """A drawing of a linear problem."""

    outdated = Signal()
    """What it shows has to be drawn again."""
    traced = False
    """Whether it needs every step, and not only the snapshots."""

    def redraw(self) -> None:
        self.outdated.emit()

    def show_states(self, shown: State, others: Sequence[State]) -> None:
        """Draw the run in view, over the other runs on the same system."""
        raise NotImplementedError


class LinearWorkspace(Workspace):
    def __init__(self, job: LinearJob, scene: Scene, *below: QWidget) -> None:
        self.problem = LinearStudy(job)
        super().__init__(self.problem, "Run")
        self.scene = scene
        self._traces: dict[RunState, Trace | None] = {}
        self._lay_out(holding(column(scene, *below, grow=scene)), is_lesson=True)
        scene.outdated.connect(self.show_answer)
        scene.restyle()

    def show_answer(self) -> None:
        runs, moment = self.study.runs, self.study.moment
        self._traces = {run: self._traces[run] for run in runs if run in self._traces}
        for run in runs:
            if self.scene.traced and run.history and run not in self._traces:
                self._trace(run)
        shown = self._state(self.study.shown, moment)
        others = (
            self._state(run, moment)
            for run in runs
            if run != shown.run and run.history and not run.hidden
        )
        alike = [other for other in others if np.array_equal(other.job.a, shown.job.a)]
        self.scene.show_states(shown, alike)

    def portrait(self, run: RunState, moment: int) -> QImage:
        self.scene.show_states(self._state(run, moment), [])
        return self.scene.grab().toImage()

    def _state(self, run: RunState | None, moment: int | None) -> State:
        if run is None:
            return State(self.problem.job)
        step = run.iteration if moment is None else min(moment, run.iteration)
        return State(run.job, run, step, self._traces.get(run))

    def _trace(self, run: RunState) -> None:
        self._traces[run] = None
        if not run.job.is_baseline:
            work, keep = partial(Trace.of, run.job), partial(self._keep, run)
            self.background.start(f"trace {run.number}", work, keep)

    def _keep(self, run: RunState, trace: Trace) -> None:
        self._traces[run] = trace
        self.show_answer()


def picture_workspace() -> PictureWorkspace:
    return PictureWorkspace(is_lesson=True)


def show_job(workspace: PictureWorkspace, job: EditJob, frame: int = 0) -> None:
    picture = Picture(job.picture.flatten())
    mask = job.mask.over(Box.whole(job.picture.size)) if job.mask else None
    workspace.editor.open(
        Document.new(
            picture, "lesson", Method.of(job), mask, job.blur, job.reference, frame
        )
    )


def watch(
    workspace: Workspace, job: EditJob | LinearJob, pace: int, frame: int = 0
) -> None:
    """Run this job, at so many steps a second."""
    if isinstance(workspace, PictureWorkspace) and isinstance(job, EditJob):
        show_job(workspace, job, frame)
    elif isinstance(workspace, LinearWorkspace) and isinstance(job, LinearJob):
        workspace.problem.job = job
        workspace.study.set_settings(job.settings)
    workspace.set_pace(pace)
    workspace.restore()


def own_run(job: Job, name: str) -> RunState:
    """Return a run on a lesson's own input, whatever picture is in view."""
    return RunState(job, name, has_own_input=True)


def race(workspace: Workspace, experiment: Experiment, *names: str) -> None:
    workspace.submit([own_run(experiment.job(name), name) for name in names])


def vary(
    workspace: Workspace,
    base: Settings,
    name: str,
    values: list[object],
    trials: int | None = None,
) -> None:
    workspace.study.set_settings(base)
    workspace.sweep({name: values}, trials)
