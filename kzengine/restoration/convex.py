"""What the tasks share for `convex`: regularized Kaczmarz with a tight frame's prior."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from kzengine.algorithms.acceleration.choice import accelerated_by_default
from kzengine.algorithms.block_iterative import sweep_length, usual_batch
from kzengine.algorithms.kaczmarz import Kaczmarz
from kzengine.restoration.algorithm import ImageKaczmarz
from kzengine.restoration.problem import TooLargeForPreset
from kzengine.restoration.tight_frame import FrameSparsity, TightFrame
from kzengine.settings import Settings, or_else
from kzengine.systems import System

_MOST_STEPS = 2000
_MOST_BYTES = 1400 << 20
_BYTES_PER_VALUE = 100  # for X, Z, the data, the reference, and a step's temporaries


class Automatic(NamedTuple):
    """The automatic values for plain steps, or for accelerated ones."""

    lam: float
    sweeps: float
    """The most passes through the constraints."""
    relaxation: float = 1.0
    """A plain step, as a multiple of half the largest safe one."""


class ConvexKaczmarz(ImageKaczmarz):
    """The picture is a base plus X, which is sparse in a tight frame.

    The base holds what is known beforehand, such as the mean brightness, whose large
    coefficients Z would take long to reach.
    """

    title = "the convex preset"
    _recorded_in_full = 64  # a record costs about as much as a step
    exponent: float
    """The power of the frequency by which thresholds grow."""
    channel_axis: int
    """That of X."""

    def _check_size(self) -> None:
        needed = _BYTES_PER_VALUE * self.image.colour.size
        if needed > _MOST_BYTES:
            raise TooLargeForPreset(
                f"the convex preset would need {needed / 2**30:.1f} GB for this, and "
                f"takes at most {_MOST_BYTES / 2**30:.1f}; mark a region, or use fast"
            )

    def _set_system(
        self,
        system: System,
        tight_frames: Sequence[TightFrame],
        settings: Settings,
        plain: Automatic,
        accelerated: Automatic,
    ) -> None:
        """Fill in the automatic values, and make the prior."""
        settings = accelerated_by_default(settings, self.problem.prefers_plain_steps)
        count = len(system.norms)
        takes_all = settings.accelerate and settings.sequence is None
        batch = min(
            count, settings.batch or (count if takes_all else usual_batch(count))
        )
        lam, sweeps, relaxation = accelerated if settings.accelerate else plain
        stepsize = (
            1.0 if settings.accelerate else relaxation * system.safe_stepsize(batch) / 2
        )
        settings = replace(settings, batch=batch).otherwise(
            stepsize=stepsize,
            max_iter=min(_MOST_STEPS, math.ceil(sweeps * sweep_length(system, batch))),
            tol=1e-4,
        )
        lam = or_else(settings.lam, float(f"{lam:.2g}"))
        prior = FrameSparsity(lam, tight_frames, self.exponent, self.channel_axis)
        Kaczmarz.__init__(self, system, prior, settings)
