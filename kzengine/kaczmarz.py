"""The paper's loop. Read `_iterate` beside its Algorithm 3.1."""

from dataclasses import replace

import numpy as np

from kzengine.arrays import Array, ratio
from kzengine.history import GroundTruth
from kzengine.priors import Prior
from kzengine.progress import checkpoint
from kzengine.settings import Settings
from kzengine.stepping import IterativeMethod, sweep_length, with_defaults
from kzengine.stopping import StopRule
from kzengine.systems import System
from kzengine.systems.base import ChangeOfBasis


class RegularizedKaczmarz(IterativeMethod):
    """Minimises the prior's f(X) subject to the system's constraints, from Z = 0."""

    def __init__(
        self,
        system: System,
        prior: Prior,
        settings: Settings,
        truth: GroundTruth | None = None,
    ) -> None:
        self.prior = prior
        settings = with_defaults(
            system, replace(settings, lam=getattr(prior, "lam", None))
        )
        basis = system._change_of_basis(prior) or ChangeOfBasis(system, prior, prior)
        z = np.zeros(basis.system.shape, np.result_type(basis.system.data, float))
        x = np.array(basis.prior.prox(z))
        super().__init__(
            system, basis, settings, _stop_rule(system, settings), z, x, truth
        )

    def _iterate(self, batches: Array | list[slice]) -> None:
        if self._iterate_compiled(batches):
            return
        system = self._basis.system
        prior = self._basis.prior
        for batch in batches:
            checkpoint()
            system.correct(self._z, self._x, batch, self.resolved.stepsize)
            self._x = prior.prox(self._z)
            self.iteration += 1

    def _iterate_compiled(self, batches: Array | list[slice]) -> bool:
        """Take the same steps in compiled code, if the system has that for this
        prior.
        """
        if not isinstance(batches, np.ndarray):
            return False
        x = self._basis.system._sweep(
            self._basis.prior, self._z, self._x, batches, self.resolved.stepsize
        )
        if x is not None:
            self._x = x
            self.iteration += len(batches)
        return x is not None


def _stop_rule(system: System, settings: Settings) -> StopRule:
    data_energy, measurements = system._measured()
    noise_level = ratio(settings.noise**2 * measurements, data_energy)
    return StopRule(
        settings.max_iter,
        settings.tol,
        noise_level,
        sweep_length(system, settings.batch),
    )
