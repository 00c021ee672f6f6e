"""The t-product as a block-circulant matrix, and the recovery of a low-rank tensor."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyqtgraph as pg

from kzengine import tproduct
from kzengine.experiments import catalogue
from kzengine.linear.solve import LinearJob
from kzgui.widgets.plots.diagnostic import diverging
from kzgui.workspaces.lessons.setups import LinearWorkspace, Scene, State

_CORNER = 4


class Slices(Scene):
    """A corner of A in its two forms, above the iterate and the truth."""

    _TITLES = (
        "A corner of A, block circulant",
        "The same in Fourier slices",
        "X, first frontal slice",
        "The truth",
    )

    def __init__(self) -> None:
        super().__init__("The tensor as matrices")
        self._images = [pg.ImageItem(axisOrder="row-major") for _ in self._TITLES]
        for index, image in enumerate(self._images):
            pane = self.add_pane(*divmod(index, 2))
            pane.setAspectLocked()
            pane.invertY()
            pane.showAxes(False)
            pane.addItem(image)
        for pane in self.panes[:2]:
            for at in range(0, _CORNER**2 + 1, _CORNER):
                pane.plot([at, at], [0, _CORNER**2], pen="#555555")
                pane.plot([0, _CORNER**2], [at, at], pen="#555555")

    def show_states(self, shown: State, others: Sequence[State]) -> None:
        job, x = shown.job, shown.x
        assert job.reference is not None
        circulant = tproduct.bcirc(job.a[:_CORNER, :_CORNER, :_CORNER])
        truth = job.reference[..., 0]
        fourier = np.kron(np.fft.fft(np.eye(_CORNER), norm="ortho"), np.eye(_CORNER))
        diagonal = np.abs(fourier @ circulant @ fourier.conj().T)
        limit = float(np.abs(truth).max())
        planes = (
            diverging(circulant),
            diverging(diagonal),
            diverging(0 * truth if x is None else x[..., 0], limit),
            diverging(truth),
        )
        for pane, image, title, plane in zip(
            self.panes, self._images, self._TITLES, planes, strict=True
        ):
            self.set_title(pane, title)
            image.setImage(plane, levels=(0, 255))


def _job() -> LinearJob:
    return catalogue.tensor(rows=60, side=30).job("Kaczmarz, cyclic")


def build() -> LinearWorkspace:
    return LinearWorkspace(_job(), Slices())


def _thresholds(workspace: LinearWorkspace) -> None:
    workspace.set_diagnostic("spectrum")
    workspace.vary(
        replace(workspace.problem.job.settings, max_iter=2400),
        "lam",
        [0.0, 100.0],
    )


CASES = [
    lambda workspace: workspace.watch(_job(), 100),
    lambda workspace: workspace.vary(
        workspace.problem.job.settings,
        "sequence",
        ["random", "cyclic"],
        trials=10,
    ),
    _thresholds,
]
