"""Deblurring by sparsity in a tight frame: the `convex` preset."""

import math
from dataclasses import replace

import numpy as np

from kzengine.denoisers.fourier_blocks import FourierBlocks
from kzengine.image.boxes import Box
from kzengine.image.curves import SRGB
from kzengine.restoration.convex import CoefficientSystem, ConvexKaczmarz
from kzengine.restoration.deblur.noise import NoiseEstimator
from kzengine.restoration.deblur.system import PhotoBlur
from kzengine.restoration.deblur.tiles import BlurTiles
from kzengine.restoration.problem import Problem
from kzengine.restoration.tight_frame import TightFrame
from kzengine.runtime.arrays import ALL, Array, Batch
from kzengine.runtime.progress import checkpoint

# A varying blur's squared norm may be this much larger, where its streaks converge.
_VARYING_GAIN = 1.5
# Up to this noise a run may take all its steps. Tuned on Set12 and Kodak pictures.
_HARMLESS_NOISE = 0.01
# The discrepancy principle's factor: the best iterate has fitted a little of the noise.
_FITTED = 0.96
_BLOCKS = FourierBlocks(size=8, stride=2)


class ConvexDeblurring(ConvexKaczmarz):
    """The blurred picture has to equal each pixel column, down to the noise.

    The scene extends beyond the picture by half the kernel, and a reference is mirrored
    there. The base is the denoised picture, so that a run which ends early is still as
    sharp as its input.
    """

    block = 8
    tilt = 0.25
    accelerated_lam = 0.3
    plain_lam = 0.15

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        image, blur, noise = problem.image, problem.blur, problem.settings.noise
        tiles = BlurTiles(blur, image.shape)
        if noise is None and blur.varies:
            noise = NoiseEstimator(image).sensor_noise(_FITTED)
        elif noise is None:
            noise = NoiseEstimator(image).with_model_error(blur.kernel(), _FITTED)
        self._border = tiles.border
        sides = np.add(image.size, 2 * np.array(tiles.border))
        self._cover(np.ones((image.shape[0], *sides), bool))
        self.base = _denoised(self._mirrored(image.colour), noise)
        # A run that just misses the noise level would go on amplifying the noise, so the
        # steps are limited too. k steps with momentum amplify as much as k² plain ones.
        share = _HARMLESS_NOISE / max(noise, _HARMLESS_NOISE)
        self.accelerated_steps = math.ceil(share * 80)
        self.plain_sweeps = math.ceil(share**2 * 400)
        operator = PhotoBlur(tiles, image, 0)
        observed = np.moveaxis(self._in_model_units(image.colour), 3, 0)
        data = observed - operator.forward(self.base)
        system = _BlurredColumns(operator, self.tight_frame, data)
        self._set_system(system, replace(problem.settings, noise=noise))

    def to_image(self, x: Array) -> Array:
        (top, left), (height, width) = self._border, self.image.size
        inside = self._planes(x)[..., top : top + height, left : left + width]
        if self.settings.linear_light:
            inside = SRGB.to_encoded(inside)
        return np.moveaxis(inside, 1, 3)

    def from_image(self, colour: Array) -> Array:
        return self.tight_frame.analyse(self._mirrored(colour) - self.base)

    def _in_model_units(self, colour: Array) -> Array:
        """Return the values that the blur acts on, as (frames, colours, height, width)."""
        planes = np.moveaxis(self.image.scale.to_unit(colour), 3, 1)
        return SRGB.to_linear(planes) if self.problem.settings.linear_light else planes

    def _mirrored(self, colour: Array) -> Array:
        padding = [(0, 0), (0, 0), *((border, border) for border in self._border)]
        return np.pad(self._in_model_units(colour), padding, "symmetric")


def _denoised(planes: Array, noise: float) -> Array:
    margin = _BLOCKS.size
    padded = np.pad(planes, [(0, 0), (0, 0), *[(margin, margin)] * 2], "symmetric")
    everywhere = np.ones((1, *padded.shape[2:]), bool)
    frames = []
    for frame in padded:
        checkpoint()
        total, weight = _BLOCKS(frame[None], everywhere, (0, 0), noise, 0)
        inside = np.s_[0, :, margin:-margin, margin:-margin]
        frames.append(total[inside] / weight[inside])
    return np.stack(frames)


class _BlurredColumns(CoefficientSystem):
    """H WᵀX = B, with one constraint for each pixel column."""

    def __init__(self, blur: PhotoBlur, tight_frame: TightFrame, data: Array) -> None:
        self._tight_frame = tight_frame
        self._blur = blur
        self.shape = tight_frame.shape
        self.norms = blur.norms
        self.data = data
        # No frequency is amplified by more than the kernel's ℓ1 norm.
        tiles = blur.tiles
        gain = float(np.abs(tiles.kernel(Box.whole(tiles.size))).sum())
        self._norm = gain**2 * (_VARYING_GAIN if tiles.blur.varies else 1)

    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        return self._blur.forward(self._tight_frame.synthesise(x), batch)

    def adjoint(self, y: Array, batch: Batch = ALL) -> Array:
        return self._tight_frame.analyse(self._blur.adjoint(y, batch))

    def safe_stepsize(self, batch: int) -> float:
        return 2 * batch * float(self.norms[0]) / self._norm

    def _squared_operator_norm(self, weights: Array | float = 1.0) -> float:
        return self._norm * float(np.max(weights))
