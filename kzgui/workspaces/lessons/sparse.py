"""Sparse Kaczmarz: recovering ten spikes from 200 random measurements."""

from collections.abc import Sequence

import numpy as np

from kzengine.experiments import catalogue
from kzengine.linear.solve import LinearJob
from kzgui.widgets.plots.stems import StemPane
from kzgui.workspaces.lessons.setups import LinearWorkspace, Scene, State, race


class Spikes(Scene):
    """The iterate as stems, over the true signal."""

    def __init__(self) -> None:
        super().__init__("The recovered spikes")
        self._stems = StemPane(self)

    def show_states(self, shown: State, others: Sequence[State]) -> None:
        assert shown.job.reference is not None
        x = np.zeros_like(shown.job.reference) if shown.x is None else shown.x
        other_xs = {other.number: other.x for other in others if other.x is not None}
        self._stems.show(x, shown.number, shown.job.reference, other_xs)


def _job() -> LinearJob:
    return catalogue.sparse().job("Kaczmarz, cyclic").with_settings(max_iter=3000)


def build() -> LinearWorkspace:
    return LinearWorkspace(_job(), Spikes())


def _opening(workspace: LinearWorkspace) -> None:
    workspace.set_diagnostic("z")
    workspace.watch(_job(), 300)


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
    lambda workspace: workspace.vary(
        _job().with_settings(stepsize=1.0, max_iter=20_000).settings,
        "lam",
        [5.0, 0.0],
    ),
    lambda workspace: workspace.vary(_job().settings, "lam", [5.0, 0.1]),
]
