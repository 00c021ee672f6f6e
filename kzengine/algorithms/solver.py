"""Regularized Kaczmarz as the public interface offers it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kzengine.algorithms.kaczmarz import Kaczmarz
from kzengine.algorithms.records import Record
from kzengine.algorithms.run import Run, finish
from kzengine.algorithms.stopping import StopReason
from kzengine.priors import Prior
from kzengine.runtime.arrays import Array, Batch, real_array
from kzengine.sequences import SequenceLike
from kzengine.settings import Settings, refusing_unknown_settings
from kzengine.systems import System


@dataclass(frozen=True)
class Outcome:
    """What `Solution` and `Result` share."""

    history: list[Record]
    stop_reason: StopReason
    message: str
    settings: dict[str, Any]


@dataclass(frozen=True)
class Solution(Outcome):
    """The end of a run on a linear system.

    Parameters
    ----------
    history : list of Record
        The measures along the run, from iteration 0 on. A long run records ever
        fewer of its steps.
    stop_reason : StopReason
        Why it ended.
    message : str
        The same in a sentence, with advice if it failed.
    settings : dict
        Every setting that was used, by name, the automatic ones included.
    x : ndarray
        The last iterate; after divergence, the last sound one.
    notes : tuple of str, default ()
        A sentence for each part of X that the data could not settle.
    method : str, default ""
        The algorithm that was used, such as "regularized Kaczmarz".
    """

    x: Array
    notes: tuple[str, ...] = ()
    method: str = ""


class Solver(Run):
    """Regularized Kaczmarz, taken step by step from Z = 0.

    It minimises the prior's f(X) subject to the system's constraints.

    Parameters
    ----------
    system : systems.System
        The constraints.
    prior : priors.Prior
        The objective, which carries λ.
    sequence : str, ControlSequence or iterable of int, default "cyclic"
        The order of the constraints: "cyclic", "random" (by squared norm), "uniform",
        "shuffled", "greedy", or their indices from 0.
    stepsize : float, optional
        The paper's t, without unit. By default half of the largest that is safe for
        the batch size.
    batch : int, default 1
        The number of constraints that each step uses.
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
        off.
    start : array_like, optional
        The X to start from; by default zero. The limit is then the solution that is
        nearest to it in the Bregman distance.

    Attributes
    ----------
    iteration : int
        The number of steps taken.
    last_batch : ndarray, slice or None
        The constraints of the last step; a slice if it used all of them.
    history : list of Record
        The measures so far.
    stop_reason : StopReason or None
        None until the run has ended.
    method : str
        The name of the algorithm, which depends on `accelerate`.

    Examples
    --------
    >>> from kzengine import priors, systems
    >>> solver = Solver(systems.Rows([[1, 0], [1, 1]], [1, 3]), priors.Plain(), "cyclic")
    >>> solver.step()
    >>> solver.x
    array([1., 0.])
    >>> solver.run().x.round(4)
    array([1., 2.])
    """

    @refusing_unknown_settings
    def __init__(
        self,
        system: System,
        prior: Prior,
        sequence: SequenceLike | None = None,
        *,
        stepsize: float | None = None,
        batch: int | None = None,
        max_iter: int | None = None,
        tol: float | None = None,
        noise: float | None = None,
        seed: int | None = None,
        reference: ArrayLike | None = None,
        accelerate: bool | None = None,
        start: ArrayLike | None = None,
    ) -> None:
        settings = Settings(
            stepsize=stepsize,
            batch=batch,
            sequence=sequence,
            max_iter=max_iter,
            tol=tol,
            noise=noise,
            seed=seed,
            accelerate=accelerate,
        )
        self.system = system
        self.prior = prior
        true_x = like_x(system.shape, "reference", reference)
        first_x = like_x(system.shape, "start", start)
        self._kaczmarz = Kaczmarz(system, prior, settings, first_x)
        super().__init__(self._kaczmarz, true_x)

    def run(self) -> Solution:
        """Step to the end, and return the `Solution`."""
        return solution_of(self)

    @property
    def x(self) -> Array:
        """A copy of the iterate. After divergence, of the last sound one."""
        return self._kaczmarz.answer.copy(order="K")

    @property
    def z(self) -> Array:
        """A copy of the subgradient whose prox is X."""
        return self._kaczmarz.z

    @property
    def last_batch(self) -> Batch | None:
        """The constraints of the last step."""
        return self._kaczmarz.last_batch

    @property
    def answer(self) -> Array:
        """The same as `x`."""
        return self.x

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting in use, by name, the automatic ones included."""
        return self.resolved.given()


def solution_of(run: Run) -> Solution:
    """Step to the end, and return the `Solution`."""
    reason = finish(run)
    settings = run.resolved.given()
    return Solution(
        list(run.history),
        reason,
        run.message,
        settings,
        run.answer,
        run.notes,
        run.method,
    )


def like_x(shape: tuple[int, ...], name: str, values: ArrayLike | None) -> Array | None:
    """Check an argument that has to be shaped like X."""
    if values is None:
        return None
    x = real_array(name, values)
    if x.shape != shape:
        raise ValueError(f"{name} has shape {x.shape} but X has shape {shape}")
    return np.ascontiguousarray(x)
