"""Inpainting with a guarantee: the frame's picture has to meet each known pixel near
the damage.
"""

import numpy as np
import scipy

from kzengine.restoration.convex import ConvexPreset, FrameEmbedding, FrameSystem
from kzengine.restoration.inpaint.first_guess import smooth_fill
from kzengine.restoration.preset import Problem, Setup
from kzengine.runtime.arrays import ALL, Array, Batch
from kzengine.systems import System

_SMOOTHING = 5.0  # the σ of the Gaussian that makes the base, in pixels


class _ConvexInpainting(ConvexPreset):
    def set_up(self, problem: Problem) -> Setup:
        source = problem.source
        wanted = source.holes.copy()
        # One block at least has to hold a known pixel, for there to be a constraint.
        wanted.flat[np.argmin(wanted)] = True
        frame = self.frame(wanted, source.shape[3])
        fills = [
            smooth_fill(source, source.whole.in_frame(at)) for at in range(len(wanted))
        ]
        rough = np.moveaxis(np.stack(fills), 3, 1)
        base = scipy.ndimage.gaussian_filter(
            rough, _SMOOTHING, mode="nearest", axes=(2, 3)
        )
        embedding = _Filled(source, frame, base)
        return self.loop(_KnownPixels(embedding), embedding, problem.settings)


CONVEX = _ConvexInpainting(
    side=32, tilt=0.75, lam=2.0, plain_lam=0.5, steps=100, plain_sweeps=60
)


class _Filled(FrameEmbedding):
    def embed(self, colour: Array) -> Array:
        return self.frame.analyse(
            np.moveaxis(self.source.scale.to_unit(colour), 3, 1) - self.base
        )

    def lay_out(self, x: Array) -> Array:
        return np.moveaxis(self.planes(x), 1, 3)

    def lay_out_data(self, system: System, y: Array) -> Array:
        assert isinstance(system, _KnownPixels)
        return np.moveaxis(system.spread(y, ALL), 1, 3)


class _KnownPixels(FrameSystem):
    """One constraint a known pixel that a block covers.

    Divided by the root of its coverage, they are orthonormal.
    """

    def __init__(self, embedding: _Filled) -> None:
        source = embedding.source
        self._frame = embedding.frame
        self._planes_shape = embedding.base.shape
        self._pixels = np.flatnonzero((self._frame.coverage > 0) & ~source.holes)
        self._roots = np.sqrt(self._frame.coverage.ravel()[self._pixels, None])
        self.shape = self._frame.shape
        self.norms = np.ones(len(self._pixels))
        self.data = self._roots * self._pick(
            np.moveaxis(source.read(source.whole), 3, 1) - embedding.base, ALL
        )

    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        return self._pick(self._frame.synthesise(x), batch) / self._roots[batch]

    def adjoint(self, y: Array, batch: Batch = ALL) -> Array:
        return self._frame.analyse(self.spread(y / self._roots[batch], batch))

    def correct(self, z: Array, x: Array, batch: Batch, stepsize: float) -> None:
        # The constraints are orthogonal, so a batch is one block projection and is not
        # averaged.
        z += self.adjoint(stepsize * (self.data[batch] - self.forward(x, batch)), batch)

    def spread(self, y: Array, batch: Batch) -> Array:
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

    def _weighted_norm(self, weights: Array | float = 1.0) -> float:
        return 1.0
