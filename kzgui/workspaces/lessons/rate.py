"""The paper's Theorem 3.9: random runs, their mean, and its bound of a linear rate."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from PySide6.QtCore import Qt

from kzengine.document.run_state import RunState
from kzengine.linear.solve import LinearJob
from kzengine.runtime.arrays import squared_norm
from kzengine.settings import Settings
from kzgui.model import curves
from kzgui.widgets.controls import debounced, form, widget_of
from kzgui.widgets.panels.slider import BoundedSlider
from kzgui.widgets.plots.axes import LogAxis, SparseAxis
from kzgui.widgets.theme import SPACE
from kzgui.workspaces.lessons.setups import LinearWorkspace, Scene, State

BASE = Settings(lam=0.0, stepsize=1.0, sequence="random", max_iter=300, tol=0.0)
_TRIALS = 60
_ROWS, _COLUMNS = 120, 30
_USUAL_CONDITION = 2.0


def problem(condition: float) -> LinearJob:
    """Return a system of this condition number, with geometrically spaced singular values."""
    rng = np.random.default_rng(0)
    left, _, right = np.linalg.svd(rng.standard_normal((_ROWS, _COLUMNS)), False)
    a = left * np.geomspace(condition, 1, _COLUMNS) @ right
    truth = rng.choice([-1.0, 1.0], _COLUMNS)
    return LinearJob(a, a @ truth, "l1", BASE, truth)


def contraction_factor(job: LinearJob, used: Settings) -> float | None:
    """Return the theorem's q, or None for a run that it does not cover.

    The truth's entries are ±1, so D ≤ (½ + 2λ) ‖X − X̂‖², which gives ν.
    """
    t = used.stepsize or 0.0
    if used.sequence != "random" or used.batch != 1 or used.accelerate or t >= 2:
        return None
    least = np.linalg.svd(job.a)[1][-1]
    nu = least**2 / (0.5 + 2 * (used.lam or 0.0))
    return float(1 - nu * t * (1 - t / 2) / squared_norm(job.a))


class Rate(Scene):
    """The Bregman distance of each trial and of their mean, under the bound."""

    def __init__(self) -> None:
        super().__init__("Random runs under the theorem's bound")
        axes = {"left": LogAxis("left"), "bottom": SparseAxis("bottom")}
        self._pane = self.add_pane(axisItems=axes)
        self._pane.showGrid(y=True, alpha=0.15)

    def show_states(self, shown: State, others: Sequence[State]) -> None:
        self._pane.clear()
        self.set_axis_label(self._pane, "bottom", "Step")
        self.set_axis_label(self._pane, "left", "Bregman distance")
        title = "Thin: random runs. Thick: their mean."
        for state in (*others, shown):
            if state.run is None or not (used := state.run.resolved):
                continue
            q = contraction_factor(state.job, used)
            self._draw(state.run, state.step, q, with_trials=state is shown)
            if state is shown and q:
                title += f" Dashed: the bound, with q = {q:.4f}"
            elif state is shown:
                title += " The theorem asks for one random row a step, and t below 2"
        self.set_title(self._pane, title)

    def _draw(
        self, run: RunState[LinearJob], step: int, q: float | None, with_trials: bool
    ) -> None:
        steps, trials = curves.curve(run, "bregman", "iteration")
        if not len(steps):
            return
        if q:
            ends = np.array([0, run.planned])
            bound = np.log10(trials[0, 0]) + ends * np.log10(q)
            dashed = self.pen(run.number, style=Qt.PenStyle.DashLine)
            self._pane.plot(ends, bound, pen=dashed)
        steps, trials = steps[steps <= step], trials[:, steps <= step]
        if with_trials:
            thin = self.pen(run.number).color()
            thin.setAlpha(45)
            is_joined = np.tile(steps < steps[-1], len(trials))
            all_steps, heights = np.tile(steps, len(trials)), np.log10(trials).ravel()
            self._pane.plot(all_steps, heights, connect=is_joined, pen=thin)
        self._pane.plot(
            steps, np.log10(trials.mean(axis=0)), pen=self.pen(run.number, 2)
        )


class _RateWorkspace(LinearWorkspace):
    """Adds a slider for the condition number of A."""

    trials = _TRIALS

    def __init__(self) -> None:
        self.condition = BoundedSlider("Condition number", 1, 30, _USUAL_CONDITION)
        controls = widget_of(form({"Condition number": self.condition}))
        controls.setContentsMargins(3 * SPACE, 0, 3 * SPACE, SPACE)
        super().__init__(problem(_USUAL_CONDITION), Rate(), controls)
        self.condition.changed.connect(debounced(self, 60, self._recondition).start)

    def _recondition(self) -> None:
        settings = self.study.settings
        self.problem.job = problem(self.condition.value)
        self.study.clear_runs()
        self.study.set_settings(settings)
        self.restore()


build = _RateWorkspace


def _case(
    condition: float, stepsizes: list[object], steps: int = 300
) -> Callable[[_RateWorkspace], None]:
    def run(workspace: _RateWorkspace) -> None:
        workspace.condition.show_value(condition)
        workspace.problem.job = problem(condition)
        workspace.vary(replace(BASE, max_iter=steps), "stepsize", stepsizes)

    return run


CASES = [
    _case(_USUAL_CONDITION, [1.0]),
    _case(1, [1.0], steps=150),
    _case(_USUAL_CONDITION, [0.4, 1.6, 1.0]),
    _case(10, [1.0], steps=4000),
    _case(_USUAL_CONDITION, [1.0, 2.0]),
]
