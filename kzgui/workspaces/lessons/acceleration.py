"""Plain steps against momentum, exact line search and conjugate directions."""

from dataclasses import replace
from typing import Any

from kzengine.document.run_state import RunState
from kzengine.experiments import catalogue
from kzengine.linear.solve import LinearJob
from kzengine.settings import Settings
from kzgui.workspaces.lessons.setups import LinearWorkspace
from kzgui.workspaces.lessons.sparse import Spikes

_ROWS = 200
_STEPS: dict[str, dict[str, Any]] = {
    "plain": {"batch": _ROWS, "accelerate": False},
    "momentum": {"batch": _ROWS, "stepsize": 1.2, "accelerate": True},
    "exact steps": {"batch": 1, "accelerate": True},
    "conjugate directions": {"batch": _ROWS, "accelerate": True},
}


def _job(name: str) -> LinearJob:
    settings = Settings(lam=5.0, max_iter=8000, tol=1e-8, **_STEPS[name])
    return replace(catalogue.sparse().job("Kaczmarz, cyclic"), settings=settings)


def build() -> LinearWorkspace:
    return LinearWorkspace(_job("momentum"), Spikes())


def _race(workspace: LinearWorkspace, *names: str) -> None:
    workspace.submit([RunState(_job(name), name) for name in names])


CASES = [
    lambda workspace: workspace.watch(_job("momentum"), 100),
    lambda workspace: _race(workspace, "plain", "momentum", "exact steps"),
    lambda workspace: _race(workspace, "plain", "momentum"),
    lambda workspace: _race(workspace, "momentum", "conjugate directions"),
]
