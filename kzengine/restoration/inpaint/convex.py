"""Inpainting by sparsity in a tight frame: the `convex` preset."""

import numpy as np
import scipy

from kzengine.image.boxes import Box
from kzengine.restoration.convex import Automatic, ConvexKaczmarz
from kzengine.restoration.inpaint.initialisation import smooth_fill
from kzengine.restoration.problem import Problem
from kzengine.restoration.tight_frame import TightFrame
from kzengine.runtime.arrays import Array, reciprocal
from kzengine.systems import Entries

_SMOOTHING = 3.0  # the σ of the Gaussian that makes the base, in pixels
# At full contrast. Without momentum Z would take too long to reach a large λ.
_PLAIN = Automatic(lam=1.1, sweeps=40, relaxation=1.6)
_ACCELERATED = Automatic(lam=2.0, sweeps=100)


class ConvexInpainting(ConvexKaczmarz):
    """The picture has to equal each known pixel that a block at the damage covers.

    X is (frames, height, width, colours), times the root of each pixel's coverage.
    """

    block = 32
    """The side of the tight frame's blocks."""
    exponent = 1.0
    channel_axis = 3

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        damage = Box.around(self.image.holes) or Box.whole((1, 1))
        image = self.image = self.image.within(
            damage.grown(self.block, self.image.size)
        )
        self._check_size()
        wanted = image.holes.copy()
        # One block at least has to hold a known pixel, for there to be a constraint.
        wanted.flat[np.argmin(wanted)] = True
        tight_frame = TightFrame(wanted, image.shape[3], self.block)
        self._roots = np.sqrt(tight_frame.coverage)[..., None]
        frames = map(image.whole.in_frame, range(len(wanted)))
        rough = np.stack([smooth_fill(image, box) for box in frames])
        self._base = scipy.ndimage.gaussian_filter(
            rough, _SMOOTHING, mode="nearest", axes=(1, 2)
        )
        values = self._roots * (image.read(image.whole) - self._base)
        system = Entries(values, (tight_frame.coverage > 0) & ~image.holes)
        plain, accelerated = (
            one._replace(lam=one.lam * image.scale.contrast)
            for one in (_PLAIN, _ACCELERATED)
        )
        self._set_system(system, [tight_frame], problem.settings, plain, accelerated)

    def to_image(self, x: Array) -> Array:
        return self._base + x * reciprocal(self._roots)

    def from_image(self, colour: Array) -> Array:
        return self._roots * (self.image.scale.to_unit(colour, float) - self._base)

    def _data_to_image(self, y: Array) -> Array:
        return self.system.adjoint(y)
