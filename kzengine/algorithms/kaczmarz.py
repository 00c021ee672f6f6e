"""The paper's loop. Read `_iterate` beside its Algorithm 3.1."""

from dataclasses import replace

import numpy as np

from kzengine.algorithms.acceleration.base import StepRule
from kzengine.algorithms.acceleration.choice import step_rule, with_accelerated_defaults
from kzengine.algorithms.records import GroundTruth
from kzengine.algorithms.stepping import IterativeMethod, sweep_length, with_defaults
from kzengine.algorithms.stopping import StopRule
from kzengine.priors import Prior
from kzengine.runtime.arrays import Array, ratio
from kzengine.runtime.progress import checkpoint
from kzengine.settings import LoopSettings, Settings
from kzengine.systems import System
from kzengine.systems.base import ChangeOfBasis


class RegularizedKaczmarz(IterativeMethod):
    """Minimises the prior's f(X) subject to the system's constraints, from Z = 0 or
    from the Z of a `start`.
    """

    def __init__(
        self,
        system: System,
        prior: Prior,
        settings: Settings,
        truth: GroundTruth | None = None,
        start: Array | None = None,
        remark: str = "",
    ) -> None:
        """`remark` is added to the message."""
        self.prior = prior
        self._remark = remark
        settings = replace(settings, lam=getattr(prior, "lam", None))
        settings = with_defaults(system, with_accelerated_defaults(system, settings))
        # A change of basis may hold only what steps from zero can reach.
        basis = (start is None and system._change_of_basis(prior)) or ChangeOfBasis(
            system, prior, prior
        )
        z = basis.system._zeros() if start is None else prior._subgradient(start)
        x = np.array(basis.prior.prox(z))
        self._rule = (
            step_rule(basis.system, basis.prior, settings)
            if settings.accelerate
            else None
        )
        super().__init__(
            system,
            basis,
            settings,
            _stop_rule(system, settings, self._rule),
            z,
            x,
            truth,
        )

    def _iterate(self, batches: Array | list[slice]) -> None:
        if self._rule is None and self._iterate_compiled(batches):
            return
        system = self._basis.system
        prior = self._basis.prior
        for batch in batches:
            checkpoint()
            if self._rule is None:
                system.correct(self._z, self._x, batch, self.resolved.stepsize)
            else:
                self._rule.correct(self._z, self._x, batch)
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

    @property
    def message(self) -> str:
        """Why it stopped, in a sentence, with advice if it failed."""
        finding = self._rule.finding if self._rule else ""
        return ". ".join(filter(None, [super().message, finding, self._remark]))


def safe_stepsize(system: System, settings: LoopSettings) -> float | None:
    """Return the paper's bound on the stepsize, which holds for its own steps alone."""
    return None if settings.accelerate else system.safe_stepsize(settings.batch)


class _EndsWhenSettled(StopRule):
    """A rule that knows when it has settled is not second-guessed: its residual may
    rest for long on the way.
    """

    rule: StepRule

    def _has_stalled(self, iteration: int, residual: float, z: Array) -> bool:
        return self.rule.settled


def _stop_rule(
    system: System, settings: LoopSettings, rule: StepRule | None
) -> StopRule:
    data_energy, measurements = system._measured()
    noise_level = ratio(settings.noise**2 * measurements, data_energy)
    sweep = sweep_length(system, settings.batch)
    if rule is None or sweep > 1:
        return StopRule(settings.max_iter, settings.tol, noise_level, sweep)
    stop_rule = _EndsWhenSettled(settings.max_iter, settings.tol, noise_level)
    stop_rule.rule = rule
    return stop_rule
