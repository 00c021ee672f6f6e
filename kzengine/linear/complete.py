"""`complete`: the missing entries of a matrix or tensor of low rank."""

import numpy as np
from numpy.typing import ArrayLike

from kzengine import priors, systems, tproduct
from kzengine.priors.low_rank import as_tensor
from kzengine.runtime.arrays import numeric_array
from kzengine.sequences import SequenceLike
from kzengine.settings import Settings, refusing_unknown_settings
from kzengine.solver.acceleration.choice import accelerated_unless_steered
from kzengine.solver.interface import Solution, like_x, solution_of, true_x
from kzengine.solver.kaczmarz import RegularizedKaczmarz

# Times the largest singular value, from which on the nuclear norm dominates f. A deep
# tensor's Fourier slices share one pattern of gaps, and get there with less.
_LAM = 8.0
_LEAST_LAM = 2.0


@refusing_unknown_settings
def complete(
    array: ArrayLike,
    missing: ArrayLike,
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
    """Fill in a matrix or tensor with the entries that keep its nuclear norm least.

    Parameters
    ----------
    array : array_like
        A matrix, or a tensor whose tubes run along its last axis.
    missing : array_like of bool
        True where an entry is not known, shaped like `array`. Such entries have no
        effect. NaN and masked entries are missing too.
    lam : float, optional
        The threshold on singular values, in the units of `array`. By default two to
        eight times the largest.
    stepsize : float, default 1
        A factor on each correction. The paper's steps are safe below 2.
    batch : int, optional
        The number of known entries that each step uses; by default all.
    sequence : str, ControlSequence or iterable of int, default "cyclic"
        Their order, as for `solve`.
    max_iter : int, optional
        The most steps to take. By default 10,000, or 200 sweeps if that is more.
    tol : float, default 1e-5
        Stop when the relative change and the relative residual are both this small.
    noise : float, default 0
        The standard deviation of the noise in the known entries. The run stops when
        the residual is as small as that explains.
    seed : int, default 0
        Seeds the random sequences.
    reference : array_like, optional
        The true array. With it the history holds RelErr and the Bregman distance to it.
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
    >>> table = np.outer([1.0, 2, 3, 2], [2.0, 1, 2, 3])
    >>> float(complete(table, np.eye(4) * [1, 0, 0, 0]).x[0, 0].round(1))
    2.0
    """
    settings = accelerated_unless_steered(
        Settings(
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
    )
    values = numeric_array("array", array, (2, 3)).astype(float)
    unknown = numeric_array("missing", missing).astype(bool)
    if unknown.shape != values.shape:
        raise ValueError(
            f"missing has shape {unknown.shape} but array has shape {values.shape}"
        )
    known = ~(unknown | np.isnan(values) | np.ma.getmask(array))
    if not known.any():
        raise ValueError("every entry is missing, so there is nothing to recover from")
    system = systems.Entries(values, known)
    lam = settings.lam
    if lam is None:
        largest = (
            tproduct.singular_values(as_tensor(np.where(known, values, 0))).max()
            / known.mean()
        )
        factor = max(_LEAST_LAM, _LAM / as_tensor(values).shape[2] ** 0.5)
        lam = factor * float(largest)
    settings = settings.otherwise(batch=len(system.norms), tol=1e-5)
    truth = true_x(system, reference)
    return solution_of(
        RegularizedKaczmarz(
            system,
            priors.Nuclear(lam),
            settings,
            truth,
            like_x(system, "start", start),
        )
    )
