from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg

from kzengine.experiments import catalogue
from kzengine.linear.solve import LinearJob
from kzengine.solver.plans import with_settings
from kzgui.widgets.plots.diagnostic import stems
from kzgui.workspaces.lessons.setups import (
    LinearWorkspace,
    Scene,
    State,
    race,
    vary,
    watch,
)


class Spikes(Scene):
    def __init__(self) -> None:
        super().__init__("The recovered spikes")
        self._pane = self.add_pane()
        self._others = pg.ScatterPlotItem(pen=None, size=5)
        self._pane.addItem(self._others, ignoreBounds=True)
        self._found = pg.PlotCurveItem()
        self._pane.addItem(self._found)
        self._truth = self._pane.plot(
            pen=None, symbol="o", symbolBrush=None, symbolSize=10
        )

    def show_states(self, shown: State, others: Sequence[State]) -> None:
        job, x = shown.job, shown.x
        assert job.reference is not None
        x = np.zeros_like(job.reference) if x is None else x
        spikes = np.flatnonzero(job.reference)
        title = f"X: {np.count_nonzero(x)} not zero. Circles: the truth"
        self.set_title(self._pane, title + ". Dots: the other runs" * bool(others))
        self._others.clear()
        for other in others:
            if other.x is not None:
                found = np.flatnonzero(other.x)
                colour = self.pen(other.number).color()
                self._others.addPoints(found, other.x[found], brush=colour)
        self._found.setData(**stems(x), pen=self.pen(shown.number))
        self._truth.setData(
            spikes, job.reference[spikes], symbolPen=self.pen(self.ink, 0.7)
        )
        self._pane.setYRange(
            min(-0.5, 1.3 * job.reference.min()), 1.3 * job.reference.max()
        )


def _job() -> LinearJob:
    return with_settings(catalogue.sparse().plan("Kaczmarz, cyclic"), max_iter=3000)


def build() -> LinearWorkspace:
    return LinearWorkspace(_job(), Spikes())


def _opening(workspace: LinearWorkspace) -> None:
    workspace.set_diagnostic("z")
    watch(workspace, _job(), 300)


CASES = [
    _opening,
    lambda workspace: race(
        workspace,
        catalogue.sparse(),
        "Linearized Bregman",
        "ADMM",
        "Kaczmarz, random",
        "Kaczmarz, cyclic",
    ),
    lambda workspace: vary(
        workspace,
        with_settings(_job(), stepsize=1.0, max_iter=20_000).settings,
        "lam",
        [5.0, 0.0],
    ),
    lambda workspace: vary(workspace, _job().settings, "lam", [5.0, 0.1]),
]
