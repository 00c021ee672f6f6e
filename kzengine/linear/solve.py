"""`solve`: from arrays and names to a system, a prior and regularized Kaczmarz."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from kzengine import priors, systems, tproduct
from kzengine.algorithms.acceleration.base import constraint_weights
from kzengine.algorithms.acceleration.choice import accelerated_by_default
from kzengine.algorithms.job import Call, Job
from kzengine.algorithms.kaczmarz import Kaczmarz
from kzengine.algorithms.run import Run
from kzengine.algorithms.solver import Solution, like_x, solution_of
from kzengine.priors.low_rank import as_tensor
from kzengine.runtime.arrays import inner, numeric_array, refuse_entries, squared_norm
from kzengine.sequences import SequenceLike
from kzengine.settings import (
    LAM_OF_PRIOR,
    ResolvedSettings,
    Settings,
    refusing_unknown_settings,
)
from kzengine.systems.operator import Operator

_PRIORS: dict[str, Callable[[float], priors.Prior]] = {
    "l1": priors.L1,
    "nuclear": priors.Nuclear,
    "tnn": priors.Nuclear,
}


@refusing_unknown_settings
def solve(
    A: Any,
    B: ArrayLike,
    prior: str | priors.Prior = "none",
    *,
    lam: float | None = None,
    stepsize: float | None = None,
    batch: int | None = None,
    sequence: SequenceLike | None = None,
    max_iter: int | None = None,
    tol: float | None = None,
    noise: float | None = None,
    seed: int | None = None,
    reference: ArrayLike | None = None,
    accelerate: bool | None = None,
    start: ArrayLike | None = None,
) -> Solution:
    """Minimise ½‖X‖² + λ prior(X) subject to A x = b, A X = B or A * X = B.

    Parameters
    ----------
    A : array_like, SciPy sparse matrix or LinearOperator
        A matrix, or an N1 x N2 x N3 tensor, which multiplies by the t-product.
    B : array_like
        The right-hand side, with a row for each row of A. NaN and masked entries are
        refused, in A too: leave their rows out.
    prior : {"none", "l1", "nuclear", "tnn"} or priors.Prior, default "none"
        What makes an answer simple: nothing, few entries, or low rank.
    lam : float, optional
        The weight λ of a named prior, in the units of X. By default it is in
        proportion to the size of the answer.
    stepsize : float, optional
        The paper's t, without unit. By default half of the largest that is safe for
        the batch size.
    batch : int, default 1
        The number of constraints that each step uses.
    sequence : str, ControlSequence or iterable of int, default "cyclic"
        The order of the constraints: "cyclic", "random" (by squared norm), "uniform",
        "shuffled", "greedy", or their indices from 0.
    max_iter : int, optional
        The most steps to take. By default 10,000, or 200 sweeps if that is more.
    tol : float, default 1e-8
        Stop when the relative change and the relative residual are both this small.
        0 turns off every early stop but divergence.
    noise : float, default 0
        The standard deviation of the noise in B, in B's units. The run stops when the
        residual is as small as that explains.
    seed : int, default 0
        Seeds the random sequences.
    reference : array_like, optional
        The true X. With it the history holds RelErr and the Bregman distance to it.
    accelerate : bool, optional
        Take quicker steps to the same limit: with all constraints at once, unless
        `batch` or `sequence` is given, and with `stepsize` as a multiple of the step
        that they choose. The Bregman distance need not fall at each. By default
        on, unless `stepsize`, `batch` or `sequence` is given.
    start : array_like, optional
        The X to start from; by default zero. The limit is then the solution that is
        nearest to it in the Bregman distance.

    Returns
    -------
    Solution

    Examples
    --------
    >>> solve([[1.0, 2.0]], [2.0], prior="l1", lam=5).x.round(6)
    array([0., 1.])
    """
    settings = Settings(
        lam=lam,
        stepsize=stepsize,
        batch=batch,
        sequence=sequence,
        max_iter=max_iter,
        tol=tol,
        noise=noise,
        seed=seed,
        accelerate=accelerate,
    )
    return solution_of(LinearJob(A, B, prior, settings, reference, start).start())


@dataclass(frozen=True, eq=False)
class LinearJob(Job):
    """A call of `solve` as data, for experiments, the window and the command line."""

    a: Any
    b: Any
    prior: str | priors.Prior
    settings: Settings = field(default_factory=Settings)
    reference: Any = None
    first_x: Any = None
    prefers_plain_steps: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        """That of X."""
        return (np.shape(self.a)[1], *np.shape(self.b)[1:])

    def start(self) -> Run:
        kaczmarz = self.algorithm()
        return Run(kaczmarz, like_x(kaczmarz.system.shape, "reference", self.reference))

    def resolve(self) -> ResolvedSettings:
        return self.algorithm().resolved()

    def call(self) -> Call:
        return Call("solve", {"A": self.a, "B": self.b}, (repr(self.prior),))

    def choices(self) -> dict[str, str | None]:
        return {"prior": self.prior if isinstance(self.prior, str) else None}

    def algorithm(self) -> Kaczmarz:
        """Return its algorithm, not yet started."""
        settings = accelerated_by_default(self.settings, self.prefers_plain_steps)
        system = self._system(settings)
        prior = self.prior
        if not isinstance(prior, priors.Prior):
            prior = _named_prior(prior, settings.lam, system)
        elif settings.lam is not None:
            raise ValueError(LAM_OF_PRIOR)
        first_x = like_x(system.shape, "start", self.first_x)
        return Kaczmarz(system, prior, settings, first_x, self._remark_on_lam(system))

    def _system(self, settings: Settings) -> systems.System:
        for name, values in (("A", self.a), ("B", self.b)):
            # The values under a mask would otherwise be taken for measurements.
            refuse_entries(name, np.asarray(np.ma.getmask(values)), "masked")
        if hasattr(self.a, "matvec"):
            return Operator(self.a, self.b, exact_norms=not settings.accelerate)
        if (
            scipy.sparse.issparse(self.a)
            or numeric_array("A", self.a, (2, 3)).ndim == 2
        ):
            return systems.Rows(self.a, self.b)
        return systems.Slices(self.a, self.b)

    def _remark_on_lam(self, system: systems.System) -> str:
        if not self.settings.lam:
            return ""
        if self.prior == "none":
            return "λ has no effect without a prior"
        if self.prior != "l1":
            return (
                "λ shapes only the path: under the nuclear norm, the limit of this "
                "kind of system is the answer of least norm"
            )
        if len(system.norms) >= system.shape[0]:
            return (
                "λ shapes only the path, if the columns of A are independent: then "
                "there is only one solution"
            )
        return ""


def _named_prior(name: str, lam: float | None, system: systems.System) -> priors.Prior:
    if name == "none":
        return priors.Plain()
    if not isinstance(name, str) or name not in _PRIORS:
        raise ValueError(
            f"prior must be none, l1, nuclear, tnn or a Prior, not {name!r}"
        )
    return _PRIORS[name](_automatic_lam(name, system) if lam is None else lam)


def _automatic_lam(name: str, system: systems.System) -> float:
    """Return a λ in proportion to the answer's size, which the best multiple of AᵀB
    estimates.

    Sparse recovery needs λ several times the largest entry. Under the nuclear norms λ
    only shapes the path.
    """
    weights = constraint_weights(system)
    guess = system.adjoint(weights * system.data)
    image = system.forward(guess)
    if not (size := inner(image, weights * image)):
        return 1.0
    guess *= squared_norm(guess) / size
    if name == "l1":
        return (
            5
            * float(np.abs(guess).max())
            * max(1.0, system.shape[0] / len(system.norms))
        )
    return 0.1 * float(tproduct.singular_values(as_tensor(guess)).max())
