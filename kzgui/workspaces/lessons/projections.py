"""Kaczmarz's method in the plane, as projections onto lines that can be dragged."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal

from kzengine.linear.solve import LinearJob
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings
from kzgui.workspaces.lessons.setups import LinearWorkspace, Scene, State

BASE = Settings(lam=0.0, stepsize=1.0, max_iter=30, tol=0.0)
_INTERSECTION = np.array([2.0, 1.2])


def lines_at(degrees: list[float], settings: Settings = BASE) -> LinearJob:
    """Return the system of lines through one point, at these angles."""
    normals = np.array(
        [[-np.sin(angle), np.cos(angle)] for angle in np.radians(degrees)]
    )
    return problem(normals, normals @ _INTERSECTION, settings)


def problem(normals: Array, offsets: Array, settings: Settings) -> LinearJob:
    """Return the system of these lines. If they meet in one point, that is its truth."""
    point, _, rank, _ = np.linalg.lstsq(normals, offsets)
    meets = rank == 2 and np.allclose(normals @ point, offsets)
    return LinearJob(normals, offsets, "l1", settings, point if meets else None)


class Plane(Scene):
    """The lines of a system in two unknowns, and the paths of X and Z."""

    traced = True
    dragged = Signal(object, object)
    """With the lines' unit normals and their offsets."""

    def __init__(self) -> None:
        super().__init__("Lines in the plane")
        self._pane = self.add_pane()
        self._pane.setAspectLocked()
        self._pane.setRange(xRange=(-0.6, 3.6), yRange=(-0.8, 2.6))
        self._pane.showGrid(True, True, 0.15)
        self.lines: list[Any] = []
        self._job: LinearJob | None = None
        self.paths: list[Any] = []

    def show_states(self, shown: State, others: Sequence[State]) -> None:
        job = shown.job
        if self._job is None or job.a is not self._job.a:
            self._place_lines(job)
        self._job = job
        about_z = "; Z is dashed" if job.settings.lam else ""
        self.set_title(
            self._pane,
            f"X hops between the lines{about_z}. Drag a line or its handles.",
        )
        for path in self.paths:
            self._pane.removeItem(path)
        self.paths = []
        for state in (*others, shown):
            self._draw_path(state, 1.2 if state is shown else 0.8)

    def _draw_path(self, state: State, width: float) -> None:
        if state.trace is None:
            return
        iterates = {Qt.PenStyle.SolidLine: state.trace.xs}
        if state.job.settings.lam:
            iterates[Qt.PenStyle.DashLine] = state.trace.zs
        for style, points in iterates.items():
            pen = self.pen(state.number, width, style=style)
            dots = {"symbol": "o", "symbolPen": None, "symbolBrush": pen.color()}
            so_far = points[: state.step + 1]
            size = np.full(len(so_far), 3.5 * pen.widthF())
            size[-1] *= 1 if style is Qt.PenStyle.DashLine else 3  # where X is now
            self.paths.append(self._pane.plot(so_far, pen=pen, symbolSize=size, **dots))

    def _place_lines(self, job: LinearJob) -> None:
        for segment, line in self.lines:
            self._pane.removeItem(segment)
            self._pane.removeItem(line)
        self.lines = []
        for normal, offset in zip(job.a, job.b, strict=True):
            along = np.array([normal[1], -normal[0]])
            middle = _INTERSECTION + normal * (offset - normal @ _INTERSECTION)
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
    return workspace


def _case(
    job: LinearJob, name: str, values: list[object]
) -> Callable[[LinearWorkspace], None]:
    def run(workspace: LinearWorkspace) -> None:
        workspace.problem.job = job
        workspace.set_pace(30)
        workspace.vary(job.settings, name, values)

    return run


CASES = [
    lambda workspace: workspace.watch(lines_at([70, 110]), 3),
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
