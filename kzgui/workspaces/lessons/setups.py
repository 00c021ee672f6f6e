"""The two kinds of workspace that lessons are built on, and ways to set a case
going.
"""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtGui import QImage

from kzengine.edits.project import Project
from kzengine.experiments.catalogue import Experiment
from kzengine.files.picture import Picture
from kzengine.linear.solve import LinearJob
from kzengine.restoring.job import Job
from kzengine.runtime.arrays import Array, Batch
from kzengine.settings import Settings
from kzgui.model.runs import Run
from kzgui.model.study import LinearStudy
from kzgui.widgets.plots.base import Figure
from kzgui.workspaces.base import Workspace
from kzgui.workspaces.picture.workspace import PictureWorkspace

_MOST_TRACED = 400


@dataclass(frozen=True)
class Trace:
    """A small run, step by step: row k is the state after k steps."""

    xs: Array
    zs: Array
    batches: list[Batch]

    @classmethod
    def of(cls, job: LinearJob) -> "Trace":
        solver = job.start()
        xs = [solver.x]
        zs = [solver.z]
        batches = []
        while solver.stop_reason is None and solver.iteration < _MOST_TRACED:
            solver.step()
            if solver.last_batch is not None and solver.stop_reason != "diverged":
                xs.append(solver.x)
                zs.append(solver.z)
                batches.append(solver.last_batch)
        return cls(np.array(xs), np.array(zs), batches)


class Scene(Figure):
    """A drawing of a linear problem."""

    restyled = Signal()
    """What it shows has to be drawn again, in the new colours and type."""
    colour = 1
    """That of the run in view."""
    traced = False
    """Whether it needs every step, and not only the snapshots."""

    def restyle(self) -> None:
        super().restyle()
        self.restyled.emit()

    def show_state(
        self, job: LinearJob, x: Array | None, step: int, trace: Trace | None
    ) -> None:
        raise NotImplementedError


class LinearWorkspace(Workspace):
    def __init__(self, job: LinearJob, scene: Scene) -> None:
        self.problem = LinearStudy(job)
        super().__init__(self.problem, "Run")
        self.scene = scene
        self._traces: dict[Run, Trace | None] = {}
        self._lay_out(scene)
        scene.restyled.connect(self.show_answer)
        scene.restyle()

    def show_answer(self) -> None:
        run = self.study.shown
        moment = self.study.moment
        self._traces = {
            kept: trace
            for kept, trace in self._traces.items()
            if kept in self.study.runs
        }
        if (
            run
            and run.history
            and self.scene.traced
            and run not in self._traces
            and isinstance(job := run.plan, LinearJob)
        ):
            self._traces[run] = None
            self.background.start(
                f"trace {run.number}",
                lambda: Trace.of(job),
                lambda trace: self._keep(run, trace),
            )
        self._draw(run, (run.iteration if run else 0) if moment is None else moment)

    def portrait(self, run: Run, moment: int) -> QImage:
        self._draw(run, moment)
        return self.scene.grab().toImage()

    def _draw(self, run: Run | None, step: int) -> None:
        job = run.plan if run and isinstance(run.plan, LinearJob) else self.problem.job
        x, trace = (run.answer_at(step), self._traces.get(run)) if run else (None, None)
        self.scene.colour = run.number if run else 1
        self.scene.show_state(job, x, step, trace)

    def _keep(self, run: Run, trace: Trace) -> None:
        self._traces[run] = trace
        self.show_answer()


def picture_workspace(job: Job) -> PictureWorkspace:
    workspace = PictureWorkspace(is_lesson=True)
    show_job(workspace, job)
    return workspace


def show_job(workspace: PictureWorkspace, job: Job, frame: int = 0) -> None:
    workspace.editor.open(
        Project(
            Picture(job.pixels),
            "lesson",
            job.mask,
            job.task,
            job.preset,
            job.settings,
            job.blur,
            reference=job.reference,
            frame=frame,
        )
    )


def race(workspace: Workspace, experiment: Experiment, *names: str) -> None:
    workspace.submit([Run(experiment.plan(name), name) for name in names])


def vary(
    workspace: Workspace,
    base: Settings,
    name: str,
    values: list[object],
    trials: int = 1,
) -> None:
    workspace.study.set_settings(base)
    workspace.sweep(name, values, trials)
