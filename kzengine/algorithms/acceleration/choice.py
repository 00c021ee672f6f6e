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
from kzengine.algorithms.stepping import sweep_length
from kzengine.priors import L1, Nuclear, Plain, Prior
from kzengine.settings import LoopSettings, Settings
from kzengine.systems import System


def accelerated_unless_steered(settings: Settings) -> Settings:
    """Whoever sets the stepsize, the batch or the sequence wants the paper's own
    steps.
    """
    steered = any(
        value is not None
        for value in (settings.stepsize, settings.batch, settings.sequence)
    )
    return settings.otherwise(accelerate=not steered)


def with_accelerated_defaults(system: System, settings: Settings) -> Settings:
    """Fill in the defaults of an accelerated step: all constraints unless they have an
    order, and its own length.
    """
    if not settings.accelerate:
        return replace(settings, accelerate=False)
    return settings.otherwise(
        stepsize=1.0, batch=len(system.norms) if settings.sequence is None else 1
    )


def step_rule(system: System, prior: Prior, settings: LoopSettings) -> StepRule:
    takes_all = settings.batch >= np.count_nonzero(system.norms)
    # A subclass may have another prox, hence the exact types.
    if settings.stepsize == 1 and type(prior) in (Plain, L1):
        lam = getattr(prior, "lam", 0.0)
        if not takes_all:
            return ExactSteps(system, lam)
        return (
            ConjugateDirections(system, lam, settings.tol)
            if lam
            else ConjugateSweeps(system, settings.tol)
        )
    if takes_all and settings.stepsize == 1 and type(prior) is Nuclear:
        return QuasiNewton(system, settings.tol)
    if takes_all:
        return Momentum(system, settings.stepsize, settings.tol)
    return SweepMomentum(
        system, settings.stepsize, settings.batch, sweep_length(system, settings.batch)
    )
