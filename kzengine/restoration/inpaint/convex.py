"""Inpainting by sparsity in a tight frame: the `convex` preset."""

import numpy as np
import scipy

from kzengine.image.image import Image
from kzengine.restoration.convex import CoefficientSystem, ConvexKaczmarz
from kzengine.restoration.inpaint.initialisation import smooth_fill
from kzengine.restoration.problem import Problem
from kzengine.restoration.tight_frame import TightFrame
from kzengine.runtime.arrays import ALL, Array, Batch

_SMOOTHING = 5.0  # the σ of the Gaussian that makes the base, in pixels


class ConvexInpainting(ConvexKaczmarz):
    """The picture has to equal each known pixel near the damage."""

    block = 32
    tilt = 0.75
    accelerated_lam = 2.0
    plain_lam = 0.5
    accelerated_steps = 100
    plain_sweeps = 60

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        image = problem.image
        wanted = image.holes.copy()
        # One block at least has to hold a known pixel, for there to be a constraint.
        wanted.flat[np.argmin(wanted)] = True
        self._cover(wanted)
        frames = map(image.whole.in_frame, range(len(wanted)))
        rough = np.moveaxis(np.stack([smooth_fill(image, box) for box in frames]), 3, 1)
        self.base = scipy.ndimage.gaussian_filter(
            rough, _SMOOTHING, mode="nearest", axes=(2, 3)
        )
        self._known = _KnownPixels(image, self.tight_frame, self.base)
        self._set_system(self._known, problem.settings)

    def to_image(self, x: Array) -> Array:
        return np.moveaxis(self._planes(x), 1, 3)

    def from_image(self, colour: Array) -> Array:
        planes = np.moveaxis(self.image.scale.to_unit(colour), 3, 1)
        return self.tight_frame.analyse(planes - self.base)

    def _data_to_image(self, y: Array) -> Array:
        return np.moveaxis(self._known.scatter(y, ALL), 1, 3)


class _KnownPixels(CoefficientSystem):
    """One constraint for each known pixel that a block covers.

    Divided by the root of the pixel's coverage, the constraints are orthonormal.
    """

    def __init__(self, image: Image, tight_frame: TightFrame, base: Array) -> None:
        self._tight_frame = tight_frame
        self._planes_shape = base.shape
        self._pixels = np.flatnonzero((tight_frame.coverage > 0) & ~image.holes)
        self._roots = np.sqrt(tight_frame.coverage.ravel()[self._pixels, None])
        self.shape = tight_frame.shape
        self.norms = np.ones(len(self._pixels))
        planes = np.moveaxis(image.read(image.whole), 3, 1)
        self.data = self._roots * self._pick(planes - base, ALL)

    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        return self._pick(self._tight_frame.synthesise(x), batch) / self._roots[batch]

    def adjoint(self, y: Array, batch: Batch = ALL) -> Array:
        return self._tight_frame.analyse(self.scatter(y / self._roots[batch], batch))

    def correct(self, z: Array, x: Array, batch: Batch, stepsize: float) -> None:
        # The constraints are orthogonal, so a batch is one block projection and is not
        # averaged.
        z += self.adjoint(stepsize * (self.data[batch] - self.forward(x, batch)), batch)

    def scatter(self, y: Array, batch: Batch) -> Array:
        """Return planes that hold `y` at the batch's pixels, and 0 elsewhere."""
        frames, channels, height, width = self._planes_shape
        planes = np.zeros((channels, frames * height * width), np.float32)
        for plane, values in zip(planes, y.T, strict=True):
            plane[self._pixels[batch]] = values
        return planes.reshape(channels, frames, height, width).swapaxes(0, 1)

    def _pick(self, planes: Array, batch: Batch) -> Array:
        return (
            planes.swapaxes(0, 1)
            .reshape(planes.shape[1], -1)
            .take(self._pixels[batch], axis=1)
            .T
        )

    def _squared_operator_norm(self, weights: Array | float = 1.0) -> float:
        return 1.0
