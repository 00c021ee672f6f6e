from itertools import pairwise

import numpy as np
from PySide6.QtCore import Qt

from kzengine import tproduct
from kzengine.linear.solve import LinearJob
from kzengine.priors import Nuclear
from kzengine.runtime.arrays import Array, squared_norm
from kzengine.settings import Settings
from kzgui.widgets.plots.axes import LogAxis, SparseAxis
from kzgui.workspaces.lessons.setups import LinearWorkspace, Scene, Trace, vary

BASE = Settings(lam=0.1, stepsize=0.1, max_iter=120, tol=0.0)


def decreases(job: LinearJob, trace: Trace) -> Array:
    """For each step: the fall of the Bregman distance, and what the paper's bound and
    the sharp bound promise.
    """
    assert job.reference is not None
    used = job.start()
    t = used.resolved.stepsize
    depth = job.a.shape[2]
    prior = Nuclear(used.resolved.lam or 0.0)
    rows = []
    distances = [
        prior.bregman(x, z, job.reference)
        for x, z in zip(trace.xs, trace.zs, strict=True)
    ]
    for x, batch, (before, after) in zip(
        trace.xs, trace.batches, pairwise(distances), strict=False
    ):
        a = job.a[batch]
        pull = t * squared_norm(job.b[batch] - tproduct.tprod(a, x)) / squared_norm(a)
        peak = tproduct.singular_values(a).max() ** 2 / squared_norm(a)
        rows.append(
            (before - after, pull * (1 - t * depth / 2), pull * (1 - t * peak / 2))
        )
    return np.array(rows).reshape(-1, 3)


class Decrease(Scene):
    traced = True
    _NAMES = ("actual", "safe bound", "sharp bound")

    def __init__(self) -> None:
        super().__init__("The decrease at each step")
        self._pane = self.add_pane(
            axisItems={"left": LogAxis("left"), "bottom": SparseAxis("bottom")}
        )
        self._legend = self._pane.addLegend(offset=(-10, 5))
        self._curves = [self._pane.plot(name=name) for name in self._NAMES]
        self._known: tuple[Trace | None, Array] = None, np.zeros((0, 3))

    def show_state(
        self, job: LinearJob, x: Array | None, step: int, trace: Trace | None
    ) -> None:
        if trace is not self._known[0]:
            self._known = trace, decreases(job, trace) if trace else np.zeros((0, 3))
        self.set_title(
            self._pane, "Fall of the Bregman distance at each step; a gap is no fall"
        )
        self._legend.setLabelTextColor(self.ink)
        for (_, name), text in zip(self._legend.items, self._NAMES, strict=True):
            name.setText(text, size=f"{0.8 * self.font().pointSizeF():.0f}pt")
        styles = (Qt.PenStyle.SolidLine, Qt.PenStyle.DotLine, Qt.PenStyle.DashLine)
        for colour, (curve, values, style) in enumerate(
            zip(self._curves, self._known[1][:step].T, styles, strict=True), 1
        ):
            shown = (
                np.log10(np.where(values > 0, values, np.nan))
                if (values > 0).any()
                else values[:0]
            )
            curve.setData(
                np.arange(1, len(shown) + 1),
                shown,
                # The sharp bound nearly equals the actual fall, which is drawn wide to
                # show from under it.
                pen=self.pen(colour, 2.6 if colour == 1 else 1, style=style),
                connect="finite",
            )


def build() -> LinearWorkspace:
    rng = np.random.default_rng(0)
    a = rng.standard_normal((40, 10, 10))
    truth = rng.standard_normal((10, 4, 10))
    workspace = LinearWorkspace(
        LinearJob(a, tproduct.tprod(a, truth), "tnn", BASE, truth), Decrease()
    )
    workspace.set_pace(30)
    return workspace


TRIES = [
    lambda workspace: vary(workspace, BASE, "stepsize", [0.1, 0.7]),
    lambda workspace: vary(workspace, BASE, "stepsize", [0.7, 1.5]),
    lambda workspace: vary(workspace, BASE, "stepsize", [0.7, 4.0]),
]
