"""The two kinds of desk that lessons are built on."""

from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtGui import QImage

from kzengine.arrays import Array, Batch
from kzengine.experiments.catalogue import Experiment
from kzengine.files.picture import Picture
from kzengine.files.project import Project
from kzengine.linear import LinearJob
from kzengine.restore.job import Job
from kzengine.settings import Settings
from kzgui.desk import Desk
from kzgui.model.runs import Run
from kzgui.picture_desk import PictureDesk
from kzgui.plots.base import Figure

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
        xs, zs, batches = [solver.x], [solver.z], []
        while solver.stop_reason is None and solver.iteration < _MOST_TRACED:
            solver.step()
            if solver.last_batch is not None and solver.stop_reason != "diverged":
                xs.append(solver.x)
                zs.append(solver.z)
                batches.append(solver.last_batch)
        return cls(np.array(xs), np.array(zs), batches)


class Scene(Figure):
    """A drawing of a linear problem."""

    traced = False
    """Whether it needs every step, and not only the snapshots."""

    def show_state(self, job: LinearJob, x: Array | None, step: int, trace: Trace | None) -> None:
        raise NotImplementedError


class LinearDesk(Desk):
    def __init__(self, job: LinearJob, scene: Scene) -> None:
        super().__init__(scene, None, "Run")
        self.job, self.scene = job, scene
        self._traces: dict[Run, Trace | None] = {}
        self.parameters.set_settings(job.settings)
        scene.restyle()
        self.show_answer()

    def plan(self) -> LinearJob:
        return replace(self.job, settings=self.parameters.settings)

    def show_answer(self) -> None:
        run, moment = self.bench.shown, self.bench.moment
        self._traces = {kept: trace for kept, trace in self._traces.items() if kept in self.bench.runs}
        if run and self.scene.traced and run not in self._traces and isinstance(job := run.plan, LinearJob):
            self._traces[run] = None
            self.tasks.start(f"trace {run.number}", lambda: Trace.of(job), lambda trace: self._keep(run, trace))
        self._draw(run, (run.iteration if run else 0) if moment is None else moment)

    def portrait(self, run: Run, moment: int) -> QImage:
        self._draw(run, moment)
        return self.scene.grab().toImage()

    def _draw(self, run: Run | None, step: int) -> None:
        job = run.plan if run and isinstance(run.plan, LinearJob) else self.job
        x, trace = (run.snapshots.get(step, run.answer), self._traces.get(run)) if run else (None, None)
        self.scene.show_state(job, x, step, trace)

    def _keep(self, run: Run, trace: Trace) -> None:
        self._traces[run] = trace
        self.show_answer()


def picture_desk(job: Job) -> PictureDesk:
    desk = PictureDesk()
    show_job(desk, job)
    return desk


def show_job(desk: PictureDesk, job: Job) -> None:
    inpainting = job.task == "inpaint"
    mask = job.damage if inpainting else np.zeros((1, *job.pixels.shape[1:3]), bool)
    blur = None if inpainting else job.damage
    desk.open(Project(Picture(job.pixels), mask, "lesson", job.task, job.preset, job.settings, blur, job.reference))


def race(desk: Desk, experiment: Experiment, *names: str) -> None:
    desk.submit([Run(experiment.plan(name), name) for name in names])


def vary(desk: Desk, base: Settings, name: str, values: list[object], trials: int = 1) -> None:
    desk.parameters.set_settings(base)
    desk.sweep(name, values, trials)
