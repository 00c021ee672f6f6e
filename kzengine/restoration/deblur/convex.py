"""Deblurring by sparsity in a tight frame: the `convex` preset."""

from dataclasses import replace

import numpy as np

from kzengine.blur.periodic import FFTGrid
from kzengine.denoisers.fourier_blocks import FourierBlocks
from kzengine.image.boxes import Box
from kzengine.image.curves import SRGB
from kzengine.restoration.convex import Automatic, ConvexKaczmarz
from kzengine.restoration.deblur.noise import NoiseEstimator
from kzengine.restoration.deblur.preconditioned import PreconditionedBlur
from kzengine.restoration.deblur.system import PhotoBlur
from kzengine.restoration.deblur.tiles import BlurTiles
from kzengine.restoration.problem import Problem
from kzengine.restoration.tight_frame import TightFrame
from kzengine.runtime.arrays import ALL, Array, Batch
from kzengine.runtime.progress import checkpoint
from kzengine.systems import System

# The discrepancy principle's factor: the best iterate has fitted a little of the noise.
_FITTED = 0.97
_DAMPING = 400  # γ, over the variance of the noise at full contrast
# The base is not denoised if the blur's smallest gain is 1 over this, or more.
_DOUBT = 1.5
_LEAST_NOISE = 0.002  # that γ and λ are made for, at full contrast
# Here λ is a multiple of the noise, as the inverse filter amplifies it. Since γ and λ grow
# with the noise, the best number of sweeps hardly depends on it.
_PLAIN = Automatic(lam=25, sweeps=29, relaxation=0.8)
_ACCELERATED = Automatic(lam=12, sweeps=6)
# Where the base's residual is mostly noise, a slight error in the noise level makes the
# discrepancy principle stop far too late. So the sweeps fall as that ratio rises.
_SHARE_OF_SWEEPS = (0.4, 0.65), (1, 0.65)
# A varying blur's squared norm may be this much larger, where its streaks converge.
_VARYING_GAIN = 1.5
# Of a varying blur's model error, the share that a run leaves unfitted. With all of it
# the run stops at once, and with none it amplifies that error.
_ERROR_SHARE = 0.5
_HARMLESS_NOISE = 0.01  # up to which a run without a preconditioner takes all its steps
_SIDES = (6, 8)  # of the blocks of two tight frames, so that no one grid shows
_BLOCKS = FourierBlocks(size=8, stride=2)


class _Deblurring(ConvexKaczmarz):
    """The blurred picture has to equal the data, down to the noise.

    X is (frames, colours, height, width), and extends beyond the picture. The base is the
    denoised picture, so that a run which ends early is still as sharp as its input.
    """

    exponent = 0.25
    channel_axis = 1
    _base: Array
    _inside: tuple
    """The index of the picture in X."""

    def to_image(self, x: Array) -> Array:
        planes = self._base[self._inside] + x[self._inside]
        if self.settings.linear_light:
            planes = SRGB.to_encoded(planes)
        return np.moveaxis(planes, 1, 3)

    def _in_model_units(self, colour: Array) -> Array:
        """Return the values that the blur acts on, as (frames, colours, height, width)."""
        planes = np.moveaxis(self.image.scale.to_unit(colour), 3, 1)
        return SRGB.to_linear(planes) if self.problem.settings.linear_light else planes

    def _tight_frames(self) -> list[TightFrame]:
        frames, colours, *size = self._base.shape
        everywhere = np.ones((frames, *size), bool)
        return [TightFrame(everywhere, colours, side) for side in _SIDES]


class ConvexDeblurring(_Deblurring):
    """For a uniform blur, whose system is preconditioned."""

    system: PreconditionedBlur

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._check_size()
        image, kernel, noise = self.image, problem.blur.kernel(), problem.settings.noise
        estimator = NoiseEstimator(image)
        if noise is None:
            noise = estimator.with_model_error(kernel, _FITTED)
        is_circular = problem.blur.is_circular_on(image.size)
        padding = None if is_circular else tuple(side + 4 for side in kernel.shape)
        grid = self._grid = FFTGrid(image.size, padding)
        self._inside = grid.inside
        observed = self._in_model_units(image.colour)
        transfer = grid.transfer(kernel)
        # If the blur passes every frequency, the noise estimate may be the picture's own
        # texture, which the base has to keep.
        trust = max(0.0, 1 - _DOUBT * float(np.abs(transfer).min()))
        certain = trust * min(noise, estimator.sensor_noise())
        self._base = grid.padded(_denoised(observed, certain))
        residual = grid.padded(observed) - grid.filtered(self._base, transfer)
        unknown = np.ones((image.shape[0], *grid.shape), bool)
        unknown[grid.inside] = False if image.gaps is None else image.gaps
        level = max(noise, _LEAST_NOISE * image.scale.contrast)
        damping = _DAMPING * (level / image.scale.contrast) ** 2
        system = PreconditionedBlur(grid, kernel, residual, unknown, damping)
        gains = np.abs(transfer) / (np.abs(transfer) ** 2 + damping)
        amplified = level * float(np.mean(gains**2)) ** 0.5
        share = float(np.interp(system._relative_noise(noise), *_SHARE_OF_SWEEPS))
        plain, accelerated = (
            one._replace(lam=one.lam * amplified, sweeps=one.sweeps * share)
            for one in (_PLAIN, _ACCELERATED)
        )
        settings = replace(problem.settings, noise=noise)
        self._set_system(system, self._tight_frames(), settings, plain, accelerated)

    def from_image(self, colour: Array) -> Array:
        """Beyond the picture, X has the values that explain the data best."""
        x = self._grid.padded(self._in_model_units(colour)) - self._base
        return self.system.fitted_outside(x, self._inside)

    def _data_to_image(self, y: Array) -> Array:
        height, width = self.image.size
        return y[:width, :, :, :height].transpose(1, 3, 0, 2)


class VaryingConvexDeblurring(_Deblurring):
    """For a blur that varies across the picture, which no one filter can precondition."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._check_size()
        image, noise = self.image, problem.settings.noise
        estimator = NoiseEstimator(image)
        if noise is None:
            with_errors = _ERROR_SHARE * estimator.level_for(problem.blur, False)
            noise = max(estimator.sensor_noise(_FITTED), with_errors)
        tiles = BlurTiles(problem.blur, image.shape)
        self._padding = [(0, 0), (0, 0), *((side, side) for side in tiles.border)]
        self._inside = np.s_[..., *Box.whole(image.size).moved(*tiles.border)]
        observed = self._in_model_units(image.colour)
        # The rest of `noise` is the blur's own error, which is no reason to smooth.
        certain = min(noise, estimator.sensor_noise())
        self._base = _denoised(np.pad(observed, self._padding, "symmetric"), certain)
        blur = PhotoBlur(tiles, image, 0)
        system = _BlurredColumns(
            blur, np.moveaxis(observed, 3, 0) - blur.forward(self._base)
        )
        # A run that just misses the noise level would go on amplifying the noise, so the
        # steps are limited too. k steps with momentum amplify as much as k² plain ones.
        share = _HARMLESS_NOISE / max(noise, _HARMLESS_NOISE)
        plain = Automatic(lam=0.15, sweeps=400 * share**2, relaxation=1.8)
        accelerated = Automatic(lam=0.3, sweeps=80 * share)
        settings = replace(problem.settings, noise=noise)
        self._set_system(system, self._tight_frames(), settings, plain, accelerated)

    def from_image(self, colour: Array) -> Array:
        """Beyond the picture, X is mirrored."""
        planes = np.pad(self._in_model_units(colour), self._padding, "symmetric")
        return planes - self._base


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


class _BlurredColumns(System):
    """H X = B, with one constraint for each pixel column."""

    def __init__(self, blur: PhotoBlur, data: Array) -> None:
        self._blur = blur
        self.shape = blur.shape
        self.norms = blur.norms
        self.data = data
        # No frequency is amplified by more than the kernel's ℓ1 norm.
        kernel = blur.tiles.kernel(Box.whole(blur.tiles.size))
        self._norm = float(np.abs(kernel).sum()) ** 2 * _VARYING_GAIN

    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        return self._blur.forward(x, batch)

    def adjoint(self, y: Array, batch: Batch = ALL) -> Array:
        return self._blur.adjoint(y, batch)

    def _zeros(self) -> Array:
        return np.zeros(self.shape, np.float32)

    def safe_stepsize(self, batch: int) -> float:
        return 2 * batch * float(self.norms[0]) / self._norm

    def _squared_operator_norm(self, weights: Array | float = 1.0) -> float:
        return self._norm * float(np.max(weights))
