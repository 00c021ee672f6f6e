from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal

from kzengine.linear.solve import LinearJob
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings
from kzgui.workspaces.lessons.setups import LinearWorkspace, Scene, Trace, vary

BASE = Settings(lam=0.0, stepsize=1.0, max_iter=30, tol=0.0)
_MEETING = np.array([2.0, 1.2])


def lines_at(degrees: list[float], settings: Settings = BASE) -> LinearJob:
    """Lines through one point, at these angles."""
    normals = np.array(
        [[-np.sin(angle), np.cos(angle)] for angle in np.radians(degrees)]
    )
    return problem(normals, normals @ _MEETING, settings)


def problem(normals: Array, offsets: Array, settings: Settings) -> LinearJob:
    """The truth is known where the lines meet in one point."""
    point, _, rank, _ = np.linalg.lstsq(normals, offsets)
    meets = rank == 2 and np.allclose(normals @ point, offsets)
    return LinearJob(normals, offsets, "l1", settings, point if meets else None)


class Plane(Scene):
    traced = True
    dragged = Signal(object, object)

    def __init__(self) -> None:
        super().__init__("Lines in the plane")
        self._pane = self.add_pane()
        self._pane.setAspectLocked()
        self._pane.setRange(xRange=(-0.6, 3.6), yRange=(-0.8, 2.6))
        self._pane.showGrid(True, True, 0.15)
        self.lines: list[Any] = []
        self._job: LinearJob | None = None
        self._z_path, self._x_path = (
            self._pane.plot(symbol="o", symbolPen=None) for _ in range(2)
        )

    def show_state(
        self, job: LinearJob, x: Array | None, step: int, trace: Trace | None
    ) -> None:
        if self._job is None or job.a is not self._job.a:
            self._place_lines(job)
        self._job = job
        apart = bool(job.settings.lam)
        self.set_title(
            self._pane,
            "X hops between the lines"
            + "; Z is dashed" * apart
            + ". Drag a line or its handles.",
        )
        xs, zs = (
            (np.zeros((1, 2)),) * 2
            if trace is None
            else (trace.xs[: step + 1], trace.zs[: step + 1])
        )
        dashed = self.pen(self.colour, style=Qt.PenStyle.DashLine)
        for path, points, pen in (
            (self._x_path, xs, self.pen(self.colour)),
            (self._z_path, zs if apart else zs[:0], dashed),
        ):
            path.setData(
                *points.T,
                pen=pen,
                symbolBrush=pen.color(),
                symbolSize=3.5 * pen.widthF(),
            )

    def _place_lines(self, job: LinearJob) -> None:
        for segment, line in self.lines:
            self._pane.removeItem(segment)
            self._pane.removeItem(line)
        self.lines = []
        for normal, offset in zip(job.a, job.b, strict=True):
            along = np.array([normal[1], -normal[0]])
            middle = _MEETING + normal * (offset - normal @ _MEETING)
            segment = pg.LineSegmentROI(
                [middle - 1.2 * along, middle + 1.2 * along],
                pen=self.pen(7),
                handlePen=self.pen(3),
            )
            line = pg.InfiniteLine(
                middle, np.degrees(np.arctan2(along[1], along[0])), pen=self.pen(7, 0.6)
            )
            segment.sigRegionChangeFinished.connect(self._moved)
            self._pane.addItem(line, ignoreBounds=True)
            self._pane.addItem(segment, ignoreBounds=True)
            self.lines.append((segment, line))

    def _moved(self) -> None:
        ends = np.array(
            [
                [segment.mapToParent(end).toTuple() for end in segment.listPoints()]
                for segment, _ in self.lines
            ]
        )
        normals = (ends[:, 1] - ends[:, 0])[:, ::-1] * [-1, 1]
        normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-9)
        self.dragged.emit(normals, np.vecdot(normals, ends[:, 0]))


def build() -> LinearWorkspace:
    plane = Plane()
    workspace = LinearWorkspace(lines_at([70, 110]), plane)

    def redo(normals: Array, offsets: Array) -> None:
        workspace.problem.job = problem(normals, offsets, BASE)
        workspace.study.clear_runs()
        workspace.restore()

    # Queued, since the dragged line is replaced, which must not happen in its own
    # event.
    plane.dragged.connect(redo, Qt.ConnectionType.QueuedConnection)
    workspace.set_pace(3)
    return workspace


def _case(
    job: LinearJob, name: str, values: list[object]
) -> Callable[[LinearWorkspace], None]:
    def run(workspace: LinearWorkspace) -> None:
        workspace.problem.job = job
        workspace.set_pace(30)
        vary(workspace, job.settings, name, values)

    return run


TRIES = [
    _case(lines_at([80, 95]), "stepsize", [1.0, 1.6]),
    _case(
        lines_at([60, 75, 90, 105, 120, 135], replace(BASE, max_iter=18)),
        "sequence",
        ["cyclic", "greedy"],
    ),
    _case(
        problem(np.array([[2.0, 1.0]]) / 5**0.5, np.array([4 / 5**0.5]), BASE),
        "lam",
        [0.0, 2.0],
    ),
]
