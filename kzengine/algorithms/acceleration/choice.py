"""Whether to accelerate, and how."""

from dataclasses import replace

import numpy as np

from kzengine.algorithms.acceleration.base import StepRule
from kzengine.algorithms.acceleration.conjugate_sweeps import ConjugateSweeps
from kzengine.algorithms.acceleration.dual_ascent import (
    ConjugateDirections,
    Momentum,
    QuasiNewton,
)
from kzengine.algorithms.acceleration.exact_steps import ExactSteps, SweepMomentum
from kzengine.priors import L1, Nuclear, Plain, Prior
from kzengine.settings import LoopSettings, Settings
from kzengine.systems import System


def accelerated_by_default(settings: Settings, prefers_plain_steps: bool) -> Settings:
    """Turn `accelerate` on, unless it is given or the paper's plain steps are preferred.

    A stepsize, batch or sequence is a setting of those steps, so giving one asks for them.
    """
    given = (settings.stepsize, settings.batch, settings.sequence)
    is_plain = prefers_plain_steps or any(value is not None for value in given)
    return settings.otherwise(accelerate=not is_plain)


def with_accelerated_defaults(system: System, settings: Settings) -> Settings:
    """Fill in the defaults of an accelerated step: the length that its rule chooses, and
    all constraints unless a sequence is given.
    """
    if not settings.accelerate:
        return replace(settings, accelerate=False)
    return settings.otherwise(
        stepsize=1.0, batch=len(system.norms) if settings.sequence is None else 1
    )


def rule_for(system: System, prior: Prior, settings: LoopSettings) -> type[StepRule]:
    """Return the quickest rule that suits the prior and the settings."""
    takes_all = settings.batch >= np.count_nonzero(system.norms)
    # A subclass may have another prox, hence the exact types.
    if settings.stepsize == 1 and type(prior) in (Plain, L1):
        if not takes_all:
            return ExactSteps
        return ConjugateDirections if settings.lam else ConjugateSweeps
    if takes_all and settings.stepsize == 1 and type(prior) is Nuclear:
        return QuasiNewton
    return Momentum if takes_all else SweepMomentum
