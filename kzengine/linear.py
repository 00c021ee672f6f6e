"""`solve`: from arrays and names to a system, a prior and the loop."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from kzengine import priors, systems, tproduct
from kzengine.arrays import Array, numeric_array, squared_norm
from kzengine.priors.low_rank import as_tensor
from kzengine.settings import Outlook, Settings
from kzengine.solver import Solution, Solver

_PRIORS: dict[str, Callable[[float], priors.Prior]] = {
    "l1": priors.L1,
    "nuclear": priors.Nuclear,
    "tnn": priors.Nuclear,
}


def solve(A: Any, B: ArrayLike, prior: str | priors.Prior = "none", **settings: Any) -> Solution:
    """Minimise ½‖X‖² + λ prior(X) subject to A x = b, A X = B or, for tensors, A * X = B.

    >>> solve([[1.0, 2.0]], [2.0], prior="l1", lam=5).x.round(6)
    array([0., 1.])
    """
    return _solver(A, B, prior, **settings).run()


@dataclass(frozen=True, eq=False)
class LinearJob:
    """A call of `solve` as data, for experiments and lessons."""

    a: Array
    b: Array
    prior: str
    settings: Settings = field(default_factory=Settings)
    reference: Array | None = None

    def start(self) -> Solver:
        return _solver(self.a, self.b, self.prior, self.reference, **self.settings.given())

    def outlook(self) -> Outlook:
        solver = self.start()
        chosen = Settings(**solver.settings)
        return Outlook(chosen, len(solver.system.norms), solver.system.safe_stepsize(chosen.batch))


def _solver(
    A: Any, B: ArrayLike, prior: str | priors.Prior, reference: ArrayLike | None = None, **settings: Any
) -> Solver:
    chosen = Settings.of(**settings).given()
    is_tensor = not scipy.sparse.issparse(A) and numeric_array("A", A, (2, 3)).ndim == 3
    system = systems.Slices(A, B) if is_tensor else systems.Rows(A, B)
    if not isinstance(prior, priors.Prior):
        prior = _named_prior(prior, chosen.pop("lam", None), system)
    return Solver(system, prior, reference=reference, **chosen)


def _named_prior(name: str, lam: float | None, system: systems.System) -> priors.Prior:
    if name == "none":
        return priors.Plain()
    if not isinstance(name, str) or name not in _PRIORS:
        raise ValueError(f"prior must be none, l1, nuclear, tnn or a Prior, not {name!r}")
    return _PRIORS[name](_automatic_lam(name, system) if lam is None else lam)


def _automatic_lam(name: str, system: systems.System) -> float:
    """A λ in proportion to the answer's size, which the best multiple of AᵀB estimates.

    Sparse recovery needs λ several times the largest entry. Under the nuclear norms λ only shapes the path.
    """
    guess = system.adjoint(system.data)
    if not (image := squared_norm(system.forward(guess))):
        return 1.0
    guess *= squared_norm(guess) / image
    if name == "l1":
        return 5 * float(np.abs(guess).max()) * max(1.0, system.shape[0] / len(system.norms))
    return 0.1 * float(tproduct.singular_values(as_tensor(guess)).max())
