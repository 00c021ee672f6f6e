"""`complete`: the missing entries of a matrix or tensor of low rank."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kzengine.algorithms.job import Call, Job
from kzengine.algorithms.run import Run
from kzengine.algorithms.solver import Solution, like_x, solution_of
from kzengine.image.measures import relerr
from kzengine.linear.completion.automatic import AutomaticCompletion
from kzengine.linear.completion.exact import NuclearNormCompletion
from kzengine.linear.completion.gaps import IncompleteArray, Naming
from kzengine.runtime.arrays import Array
from kzengine.sequences import SequenceLike
from kzengine.settings import (
    PARAMETERS,
    ResolvedSettings,
    Settings,
    refusing_unknown_settings,
)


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
    """Fill in the missing entries of a table or tensor that is roughly of low rank.

    Without settings it hides some known entries, and chooses the method and the λ that
    predict them best. Its message names those, and the error to expect. The known entries
    come back unchanged. With any setting but `seed` and `reference`, it finds the entries
    that keep the nuclear norm least.

    Parameters
    ----------
    array : array_like
        Of two or more axes. For the nuclear norm, the tubes run along those past the
        second.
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
        Seeds the random sequences, and the choice of entries to hide.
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
    job = CompletionJob(array, missing, Settings.among(locals()), reference, start)
    solution = solution_of(job.start())
    # Those that the search has no use for stay None, so that they repeat it.
    shared = dict.fromkeys(name for name, one in PARAMETERS.items() if one.shared)
    return replace(solution, settings=shared | solution.settings)


@dataclass(frozen=True, eq=False)
class CompletionJob(Job):
    """A call of `complete` as data, for the window and the command line."""

    array: Any
    missing: Any
    settings: Settings = field(default_factory=Settings)
    reference: Any = None
    first_x: Any = None
    naming: Naming | None = None
    prefers_plain_steps: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        """That of X."""
        return np.shape(self.array)

    @property
    def is_automatic(self) -> bool:
        return self.first_x is None and self.settings.given().keys() <= {"seed"}

    @property
    def preset(self) -> str:
        """The name of its method in the window."""
        return "automatic" if self.is_automatic else "convex"

    def call(self) -> Call:
        return Call("complete", {"array": self.array, "missing": self.missing})

    def choices(self) -> dict[str, str | None]:
        return {"preset": self.preset}

    @cached_property
    def hidden(self) -> Array:
        """The mask of the entries that count as missing although `array` holds them."""
        return self.missing & ~np.isnan(self.array)

    def held_out(self, answer: Array) -> tuple[Array, Array]:
        """Return an answer's values at the hidden entries, and the true ones."""
        return answer[self.hidden], self.array[self.hidden]

    def held_out_error(self, answer: Array) -> float | None:
        return relerr(*self.held_out(answer)) if self.hidden.any() else None

    def start(self) -> Run:
        data = IncompleteArray.of(self.array, self.missing, self.naming)
        reference = like_x(data.values.shape, "reference", self.reference)
        if self.is_automatic:
            return Run(AutomaticCompletion(data, self.settings.seed or 0), reference)
        first_x = like_x(data.values.shape, "start", self.first_x)
        return Run(self._convex(data, first_x), reference)

    def resolve(self) -> ResolvedSettings:
        """Return those of the convex method, which any setting would bring in."""
        data = IncompleteArray.of(self.array, self.missing)
        return self._convex(data, None).resolved()

    def _convex(
        self, data: IncompleteArray, first_x: Array | None
    ) -> NuclearNormCompletion:
        return NuclearNormCompletion(
            data, self.settings, first_x, self.prefers_plain_steps
        )
