"""What the tasks share for the preset `convex`: the paper's loop on the coefficients of
a tight frame.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from kzengine.acceleration.choice import accelerated_unless_steered
from kzengine.arrays import Array
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.restoration import Embedding, Restoration
from kzengine.imaging.tight_frame import FourierFrame, FrameSparsity
from kzengine.kaczmarz import RegularizedKaczmarz
from kzengine.settings import Settings
from kzengine.stepping import sweep_length, with_defaults
from kzengine.systems import System

_BATCHES = 8  # in a sweep, when only their order is given
_PLAIN_SWEEPS = 400
_MOST_STEPS = 2000


@dataclass(frozen=True)
class ConvexRecipe:
    """The automatic values of one task."""

    side: int
    """Of the frame's blocks."""
    tilt: float
    """The power of the frequency by which thresholds grow."""
    smoothing: float
    """The σ of the Gaussian that makes the base."""
    lam: float
    plain_lam: float
    """Without momentum, Z takes too long to reach a large λ."""
    steps: int

    def settings(self, system: System, settings: Settings) -> Settings:
        settings = accelerated_unless_steered(settings)
        count = len(system.norms)
        batch = min(
            count,
            settings.batch
            or (count if settings.sequence is None else -(-count // _BATCHES)),
        )
        sweeps = self.steps if settings.accelerate else _PLAIN_SWEEPS
        settings = replace(settings, batch=batch).otherwise(
            lam=self.lam if settings.accelerate else self.plain_lam,
            stepsize=1.0 if settings.accelerate else 0.9 * system.safe_stepsize(batch),
            max_iter=min(_MOST_STEPS, sweeps * sweep_length(system, batch)),
            tol=1e-4,
        )
        return with_defaults(system, settings)

    def start(
        self,
        system: System,
        embedding: "FrameEmbedding",
        settings: Settings,
        reference: Array | None,
    ) -> Restoration:
        settings = self.settings(system, settings)
        prior = FrameSparsity(settings.lam, embedding.frame.thresholds(self.tilt))
        return Restoration(
            RegularizedKaczmarz(system, prior, settings, embedding.truth(reference)),
            embedding,
        )


class FrameSystem(System):
    """A system on a frame's coefficients."""

    def _zeros(self) -> Array:
        return np.zeros(self.shape, np.complex64)


class FrameEmbedding(Embedding):
    """The picture is `base` + WᵀX. The base is smooth, and spares X the large
    coefficients of mere brightness.
    """

    def __init__(
        self,
        source: NormalizedImage,
        frame: FourierFrame,
        rough: Array,
        smoothing: float,
    ) -> None:
        """`rough` is a first guess, as (frames, channels, height, width)."""
        super().__init__(source)
        self.frame = frame
        self.base = scipy.ndimage.gaussian_filter(
            rough, (0, 0, smoothing, smoothing), mode="nearest"
        )

    def planes(self, x: Array) -> Array:
        return self.base + self.frame.synthesise(x)
