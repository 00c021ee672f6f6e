"""Regularized Kaczmarz. Read `Kaczmarz._iterate` beside the paper's Algorithm 3.1."""

from dataclasses import replace

import numpy as np

from kzengine import tproduct
from kzengine.algorithms import matrices
from kzengine.algorithms.acceleration.base import StepRule
from kzengine.algorithms.acceleration.choice import rule_for, with_accelerated_defaults
from kzengine.algorithms.block_iterative import (
    BlockIterative,
    sweep_length,
    with_defaults,
)
from kzengine.algorithms.records import Record
from kzengine.algorithms.stopping import StopReason, StopRule
from kzengine.priors import L1, Nuclear, Plain, Prior
from kzengine.priors.low_rank import as_tensor
from kzengine.runtime.arrays import Array, inner, ratio, squared_distance, squared_norm
from kzengine.runtime.progress import checkpoint
from kzengine.settings import Settings
from kzengine.systems import System
from kzengine.systems.fourier import FourierBasis, in_fourier_basis


class Kaczmarz(BlockIterative):
    """The regularized Kaczmarz method (Chen and Qin, 2021), with batches T:

        Z ← Z + t A(T)ᵀ(B(T) − A(T) X) / Σ‖A(i)‖²
        X ← prox(Z)

    It minimises the prior's f(X) subject to the system's constraints. It starts from
    Z = 0, or from a subgradient at `first_x`. With `accelerate`, a `StepRule` replaces
    the first line. `remark` is added to the message.
    """

    name = "regularized Kaczmarz"
    _rule: StepRule | None = None

    def __init__(
        self,
        system: System,
        prior: Prior,
        settings: Settings,
        first_x: Array | None = None,
        remark: str = "",
    ) -> None:
        self.system = system
        self.prior = prior
        self.constraints = len(system.norms)
        settings = replace(settings, lam=getattr(prior, "lam", None))
        self.settings = with_defaults(
            system, with_accelerated_defaults(system, settings)
        )
        self._first_x = first_x
        self._remark = remark
        if self.settings.accelerate:
            self.name = rule_for(system, prior, self.settings).name
        if isinstance(prior, L1 | Nuclear):
            thresholded = "magnitudes" if isinstance(prior, L1) else "singular values"
            self.views = (*self.views, thresholded)

    def start(self) -> None:
        system, prior, settings = self.system, self.prior, self.settings
        first_x = self._first_x
        self._basis: FourierBasis | None = None
        # The Fourier basis spans only what the steps can reach from zero.
        if first_x is None and (changed := in_fourier_basis(system, prior)):
            self._basis, system, prior = changed
        self._working_prior = prior
        z = system._zeros() if first_x is None else prior._subgradient(first_x)
        self._z_before: Array | None = None
        x = prior.prox(z)
        # A user's prox may return Z itself, which the steps change in place.
        x = x.copy() if np.may_share_memory(x, z) else x
        if settings.accelerate:
            self._rule = rule_for(system, prior, settings)(system, settings)
        self._dual_gain = None if self._rule else 0.0
        """⟨Y, B⟩, or None if the steps do not report it."""
        self._y: Array | None = None
        """Y itself, which compiled steps keep in place of that."""
        self._start_from(system, z, x, self._choose_stop_rule())

    def _iterate(self, batches: Array | list[slice]) -> None:
        if self._rule is None and self._iterate_compiled(batches):
            return
        for batch in batches:
            checkpoint()
            if self._rule is None:
                stepsize = self.settings.stepsize
                self._add_gain(
                    self._working_system.correct(self._z, self._x, batch, stepsize)
                )
            else:
                self._rule.correct(self._z, self._x, batch)
                self.name = self._rule.name
            self._x = self._working_prior.prox(self._z)
            self.iteration += 1

    def _iterate_compiled(self, batches: Array | list[slice]) -> bool:
        """Take the same steps in compiled code, or return False if there is none for them."""
        system, settings = self.system, self.settings
        if not (isinstance(batches, np.ndarray) and batches.shape[1] == 1):
            return False
        # A subclass may have another prox, hence the exact types.
        if type(self.prior) not in (Plain, L1) or not matrices.can_sweep(system):
            return False
        x = self._x.copy()
        rows, lam = batches.ravel(), settings.lam or 0.0
        if self._y is None:
            self._y = np.zeros(len(system.data))
        stepsize = settings.stepsize
        matrices.sweep(system, system.data, rows, stepsize, lam, self._z, x, self._y)
        self._x = x
        self.iteration += len(batches)
        return True

    def _add_gain(self, gain: float | None) -> None:
        if gain is None or self._dual_gain is None:
            self._dual_gain = None
        else:
            self._dual_gain += gain

    def _choose_stop_rule(self) -> StopRule:
        settings = self.settings
        noise_level = self.system._relative_noise(settings.noise)
        sweep = sweep_length(self.system, settings.batch)
        if self._rule is None or sweep > 1:
            return StopRule(settings.max_iter, settings.tol, noise_level, sweep)
        return _UntilSettled(self._rule, settings.max_iter, settings.tol, noise_level)

    def start_measures(self, reference: Array | None) -> None:
        super().start_measures(reference)
        self._outside_basis = 0.0
        """The squared norm of the part of the reference that the basis does not span."""
        self.info = replace(
            self.info,
            objective=self.prior._formula,
            is_consistent=self.system._is_consistent,
        )
        if reference is None:
            return
        self._reference_penalty = self.prior.penalty(reference)
        if self._basis:
            encoded = self._basis.encode(reference)
            spanned = self._basis.decode(encoded)
            self._outside_basis = squared_distance(reference, spanned)
            self._reference = reference = encoded
        misfit = self._working_system._residual_energy(reference)
        residual = ratio(misfit, self.system._data_energy()[0])
        self.info = replace(self.info, reference_residual=residual)

    def before_recorded_step(self) -> None:
        super().before_recorded_step()
        if self._reference is None and self._working_prior.convex:
            self._z_before = self._z.copy()

    def _bregman_of_step(self, before: Array, moved: float) -> float:
        prior = self._working_prior
        z_before = self._z if self._z_before is None else self._z_before
        self._z_before = None
        self._penalty = prior._penalty_at_prox(self._x, self._z)
        return prior.bregman(before, z_before, self._x, self._penalty)

    def _dual(self) -> float | None:
        if self._reference is not None or self._dual_gain is None:
            return None
        conjugate = inner(self._z, self._x) - squared_norm(self._x) / 2 - self._penalty
        of_y = 0.0 if self._y is None else inner(self._y, self.system.data)
        return conjugate - self._dual_gain - of_y

    @property
    def _epochs(self) -> float:
        return super()._epochs * (self._rule.passes if self._rule else 1)

    def _distances_to(self, reference: Array) -> tuple[float, float]:
        prior, outside = self._working_prior, self._outside_basis
        distance = prior.bregman(self._x, self._z, reference, self._reference_penalty)
        return distance + outside / 2, squared_distance(self._x, reference) + outside

    @property
    def answer(self) -> Array:
        return self._basis.decode(self._x) if self._basis else self._x

    @property
    def z(self) -> Array:
        """A copy of the subgradient whose prox is X."""
        return self._basis.decode(self._z) if self._basis else self._z.copy()

    def safe_stepsize(self) -> float | None:
        """Return the paper's bound on the stepsize, which holds for its own steps alone."""
        if self.settings.accelerate:
            return None
        return self.system.safe_stepsize(self.settings.batch)

    def message(self, reason: StopReason, last: Record) -> str:
        finding = self._rule.finding if self._rule else ""
        sentences = super().message(reason, last), finding, self._remark
        return ". ".join(filter(None, sentences))

    def view(self, name: str) -> Array:
        """Also give what the prox thresholds in Z, the largest first."""
        if name == "magnitudes":
            return -np.sort(-np.abs(self.z.ravel()))
        if name == "singular values":
            return -np.sort(-tproduct.singular_values(as_tensor(self.z)).ravel())
        return super().view(name)


class _UntilSettled(StopRule):
    """Leaves the test for a stall to the step rule.

    An accelerated residual may stay level for many steps and then fall again.
    """

    def __init__(
        self, rule: StepRule, max_iter: int, tol: float, noise_level: float
    ) -> None:
        super().__init__(max_iter, tol, noise_level)
        self._rule = rule

    def _has_stalled(self, iteration: int, residual: float, z: Array) -> bool:
        return self._rule.settled
