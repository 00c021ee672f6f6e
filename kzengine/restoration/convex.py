"""What the tasks share for `convex`: regularized Kaczmarz on a tight frame's coefficients."""

from dataclasses import replace

import numpy as np

from kzengine.algorithms.acceleration.choice import accelerated_by_default
from kzengine.algorithms.block_iterative import sweep_length
from kzengine.algorithms.kaczmarz import Kaczmarz
from kzengine.restoration.algorithm import ImageKaczmarz
from kzengine.restoration.problem import TooLargeForPreset
from kzengine.restoration.tight_frame import FrameSparsity, TightFrame
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings, or_else
from kzengine.systems import System

_BATCHES = 4  # in a sweep, when only their order is given
_MOST_STEPS = 2000
_MOST_BYTES = 1400 << 20
# For X, Z, the reference, and the temporaries of a step and a record.
_BYTES_PER_COEFFICIENT = 64


class CoefficientSystem(System):
    """A system on a tight frame's coefficients, which are complex."""

    def _zeros(self) -> Array:
        return np.zeros(self.shape, np.complex64)


class ConvexKaczmarz(ImageKaczmarz):
    """The picture is `base` + WᵀX, where W is a tight frame and X is sparse.

    The base holds what is known beforehand, such as the mean brightness, whose large
    coefficients Z would take long to reach. The class attributes are a task's automatic
    values.
    """

    title = "the convex preset"
    base: Array
    """(frames, colours, height, width)."""
    block: int
    """The side of the tight frame's blocks."""
    tilt: float
    """The power of the frequency by which thresholds grow."""
    accelerated_lam: float
    plain_lam: float
    """The λ without momentum, when Z would take too long to reach a large one."""
    accelerated_steps: int
    """The most steps with momentum."""
    plain_sweeps: int
    """The most sweeps without."""

    def _cover(self, wanted: Array) -> None:
        """Make the tight frame that covers the `wanted` pixels, if it fits in memory."""
        self.tight_frame = TightFrame(wanted, self.image.shape[3], self.block)
        needed = _BYTES_PER_COEFFICIENT * np.prod(self.tight_frame.shape, dtype=float)
        if needed > _MOST_BYTES:
            raise TooLargeForPreset(
                f"the convex preset would need {needed / 2**30:.1f} GB for this, and "
                f"takes at most {_MOST_BYTES / 2**30:.1f}; mark a region, or use fast"
            )

    def _set_system(self, system: System, settings: Settings) -> None:
        """Fill in the automatic values, and make the prior."""
        settings = accelerated_by_default(settings)
        count = len(system.norms)
        usual_batch = count if settings.sequence is None else -(-count // _BATCHES)
        batch = min(count, settings.batch or usual_batch)
        if settings.accelerate:
            lam, sweeps, stepsize = self.accelerated_lam, self.accelerated_steps, 1.0
        else:
            lam, sweeps = self.plain_lam, self.plain_sweeps
            stepsize = 0.9 * system.safe_stepsize(batch)
        settings = replace(settings, batch=batch).otherwise(
            stepsize=stepsize,
            max_iter=min(_MOST_STEPS, sweeps * sweep_length(system, batch)),
            tol=1e-4,
        )
        weights = self.tight_frame.weights(self.tilt)
        prior = FrameSparsity(or_else(settings.lam, lam), weights)
        Kaczmarz.__init__(self, system, prior, settings)

    def _planes(self, x: Array) -> Array:
        return self.base + self.tight_frame.synthesise(x)
