"""The decrease of the Bregman distance at each step, against its two lower bounds."""

from collections.abc import Sequence
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QPen

from kzengine import tproduct
from kzengine.linear.solve import LinearJob
from kzengine.priors import Nuclear
from kzengine.runtime.arrays import Array, squared_norm
from kzengine.settings import Settings
from kzgui.widgets.plots.axes import LogAxis, SparseAxis
from kzgui.workspaces.lessons.setups import LinearWorkspace, Scene, State, Trace

BASE = Settings(lam=0.1, stepsize=0.1, max_iter=120, tol=0.0)


def decreases(job: LinearJob, trace: Trace) -> Array:
    """Return a row for each step: the decrease of the Bregman distance, the paper's lower
    bound on it, and the sharp bound.

    The sharp bound has ‖A‖₂² / ‖A‖_F² of the batch where the paper's has the depth N₃.
    """
    assert job.reference is not None
    used = job.algorithm().settings
    t = used.stepsize
    depth = job.a.shape[2]
    prior = Nuclear(used.lam or 0.0)
    rows = []
    distances = [
        prior.bregman(x, z, job.reference)
        for x, z in zip(trace.xs, trace.zs, strict=True)
    ]
    for x, batch, (before, after) in zip(
        trace.xs, trace.batches, pairwise(distances), strict=False
    ):
        a = job.a[batch]
        gain = t * squared_norm(job.b[batch] - tproduct.tprod(a, x)) / squared_norm(a)
        ratio = tproduct.singular_values(a).max() ** 2 / squared_norm(a)
        rows.append(
            (before - after, gain * (1 - t * depth / 2), gain * (1 - t * ratio / 2))
        )
    return np.array(rows).reshape(-1, 3)


class Decrease(Scene):
    """Plots the three columns of `decreases` against the step."""

    traced = True

    def __init__(self) -> None:
        super().__init__("The decrease at each step")
        self._pane = self.add_pane(
            axisItems={"left": LogAxis("left"), "bottom": SparseAxis("bottom")}
        )
        self._known: WeakKeyDictionary[Trace, Array] = WeakKeyDictionary()

    def show_states(self, shown: State, others: Sequence[State]) -> None:
        self._pane.clear()
        self.set_axis_label(self._pane, "bottom", "Step")
        self.set_title(
            self._pane,
            "Fall of the Bregman distance at each step; a gap is no fall. "
            "Dotted: the safe bound. Dashed: the sharp bound",
        )
        for other in others:
            self._draw(self._decreases(other)[0], self.pen(other.number, 0.8))
        actual, safe, sharp = self._decreases(shown)
        # The sharp bound nearly equals the actual decrease, so draw that one wider.
        self._draw(actual, self.pen(shown.number, 2.6))
        self._draw(safe, self.pen(self.text_colour, 0.8, style=Qt.PenStyle.DotLine))
        self._draw(sharp, self.pen(self.text_colour, 0.8, style=Qt.PenStyle.DashLine))

    def _decreases(self, state: State) -> Array:
        if state.trace is None:
            return np.zeros((3, 0))
        if state.trace not in self._known:
            self._known[state.trace] = decreases(state.job, state.trace)
        return self._known[state.trace][: state.step].T

    def _draw(self, values: Array, pen: QPen) -> None:
        if (values > 0).any():
            heights = np.log10(np.where(values > 0, values, np.nan))
            steps = np.arange(1, len(values) + 1)
            self._pane.plot(steps, heights, pen=pen, connect="finite")


def build() -> LinearWorkspace:
    rng = np.random.default_rng(0)
    a = rng.standard_normal((40, 10, 10))
    truth = rng.standard_normal((10, 4, 10))
    return LinearWorkspace(
        LinearJob(a, tproduct.tprod(a, truth), "tnn", BASE, truth), Decrease()
    )


CASES = [
    lambda workspace: workspace.watch(workspace.problem.job, 30),
    lambda workspace: workspace.vary(BASE, "stepsize", [0.1, 0.7]),
    lambda workspace: workspace.vary(BASE, "stepsize", [0.7, 1.5]),
    lambda workspace: workspace.vary(BASE, "stepsize", [0.7, 4.0]),
]
