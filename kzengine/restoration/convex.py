"""What the tasks share for `convex`: the paper's loop on a tight frame's coefficients."""

from dataclasses import dataclass, replace

import numpy as np

from kzengine.algorithms.acceleration.choice import accelerated_unless_steered
from kzengine.algorithms.stepping import sweep_length
from kzengine.image.image import Image
from kzengine.restoration.embedding import Embedding
from kzengine.restoration.preset import Preset, Setup, TooLargeForPreset, papers_loop
from kzengine.restoration.tight_frame import FourierFrame, FrameSparsity
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings, or_else
from kzengine.systems import System

_BATCHES = 4  # in a sweep, when only their order is given
_MOST_STEPS = 2000
_MOST_BYTES = 1400 << 20
_BYTES_A_COEFFICIENT = 64  # X, Z, the truth, and what a step and a record hold besides


class FrameSystem(System):
    """A system on a frame's coefficients."""

    def _zeros(self) -> Array:
        return np.zeros(self.shape, np.complex64)


class FrameEmbedding(Embedding):
    """The picture is `base` + WᵀX. The base spares X what is known beforehand, such as
    the large coefficients of mere brightness.
    """

    def __init__(self, source: Image, frame: FourierFrame, base: Array) -> None:
        """`base` is (frames, colours, height, width)."""
        super().__init__(source)
        self.frame = frame
        self.base = base

    def planes(self, x: Array) -> Array:
        return self.base + self.frame.synthesise(x)


@dataclass(frozen=True)
class ConvexPreset(Preset):
    """Its fields are the automatic values of one task."""

    side: int
    """The side of the frame's blocks."""
    tilt: float
    """The power of the frequency by which thresholds grow."""
    lam: float
    plain_lam: float
    """The λ without momentum, when Z would take too long to reach a large one."""
    steps: int
    """The most steps with momentum."""
    plain_sweeps: int
    """The most sweeps without."""

    def frame(self, wanted: Array, colours: int) -> FourierFrame:
        frame = FourierFrame(wanted, colours, self.side)
        needed = _BYTES_A_COEFFICIENT * np.prod(frame.shape, dtype=float)
        if needed > _MOST_BYTES:
            raise TooLargeForPreset(
                f"the convex preset would need {needed / 2**30:.1f} GB for this, and "
                f"takes at most {_MOST_BYTES / 2**30:.1f}; mark a region, or use fast"
            )
        return frame

    def loop(
        self, system: System, embedding: FrameEmbedding, settings: Settings
    ) -> Setup:
        settings = accelerated_unless_steered(settings)
        count = len(system.norms)
        usual_batch = count if settings.sequence is None else -(-count // _BATCHES)
        batch = min(count, settings.batch or usual_batch)
        sweeps = self.steps if settings.accelerate else self.plain_sweeps
        lam = or_else(settings.lam, self.lam if settings.accelerate else self.plain_lam)
        settings = replace(settings, batch=batch, lam=lam).otherwise(
            stepsize=1.0 if settings.accelerate else 0.9 * system.safe_stepsize(batch),
            max_iter=min(_MOST_STEPS, sweeps * sweep_length(system, batch)),
            tol=1e-4,
        )
        prior = FrameSparsity(lam, embedding.frame.thresholds(self.tilt))
        return papers_loop(system, prior, embedding, settings, "the convex preset")
