"""The noise level that deconvolution should assume: sensor noise, compression error and
the kernel's own error.
"""

from functools import cached_property
from itertools import pairwise, product

import numpy as np
import scipy

from kzengine.blur.base import Blur
from kzengine.blur.kernels import trimmed
from kzengine.image.boxes import Box, stratified_indices
from kzengine.image.image import Image
from kzengine.image.noise.estimate import measure_noise
from kzengine.image.noise.model import SIDE, Noise
from kzengine.image.noise.sampling import without_flat_parts
from kzengine.restoration.deblur.cepstra import tapered_power
from kzengine.restoration.deblur.tiles import BlurTiles
from kzengine.runtime.arrays import Array

_PATCHES = 16  # the most that are sampled from an image
_BANDS = (0.03, 0.05, 0.08, 0.12, 0.18, 0.26, 0.36)  # their edges, in cycles a pixel
# JPEG's error is largest at the edges of its blocks, so the steps there overstate it.
_BLOCKINESS_WEIGHT = 0.8
# In each band, one frequency in so many counts as a zero of the kernel, and so many more,
# which steady the estimate in a small band.
_FREQUENCIES_PER_ZERO, _EXTRA_ZEROS = 24, 6
# A scene's power varies with direction, so only the power beyond so many times the
# prediction counts as error.
_LEEWAY = 1.5
_JPEG_BLOCK = 8
_BLOCKS = 400  # that the sensor's noise is measured in
# Deblurring loses 2 dB if the noise is a tenth more than it assumes, and hardly any if it
# is a tenth less. That is about the error of the measurement.
_MARGIN = 1.08
# With this share of its blocks alike, an image shows camera noise.
_LEAST_EVENNESS = 0.3
_CORRELATED = 0.7  # the share of such correlated noise that deblurring assumes
# A spatially varying blur also changes within each tile. The error is this share of the
# gradient.
_VARYING_ERROR = 0.6
_FLOOR = 0.005  # no real kernel is exact, and its error acts as noise
_CAMERA_ERROR = 0.03  # the most that a camera's processing and a rough kernel leave
_TILES = 7  # in which a varying blur's error is measured


class NoiseEstimator:
    """Estimates the noise level of one image, under any number of blurs.

    The sensor's noise is measured only once. All levels are standard deviations of the
    brightness, with white at 1.
    """

    def __init__(self, image: Image) -> None:
        self.image = image

    def level_for(self, blur: Blur, linear_light: bool) -> float:
        """Return the noise level that `fast` and `best` assume under this blur."""
        contrast = self.image.scale.contrast
        noise = max(self._with_blur_errors(blur), _FLOOR * contrast)
        if not linear_light:
            return noise
        # On encoded values the tone curve adds a model error, which linear light lacks.
        return min(noise, max(_CAMERA_ERROR * contrast, self.sensor_noise()))

    def with_model_error(self, kernel: Array, margin: float) -> float:
        """Return `sensor_noise(margin)`, or the model error under this kernel if that is larger."""
        return max(self.sensor_noise(margin), _model_error(self.image, kernel))

    def sensor_noise(self, margin: float = 1.0) -> float:
        """Return the level of the sensor's noise. White noise is multiplied by `margin`."""
        if self._sensor is None:
            return 0.0
        if self._sensor.is_white:
            return margin * float(self._sensor.power[0, 0, 0]) ** 0.5
        return _CORRELATED * self._sensor.deviation

    def _with_blur_errors(self, blur: Blur) -> float:
        """Do what `with_model_error` does, for a blur that may vary across the image."""
        image = self.image
        tiles = BlurTiles(blur, image.shape)
        if not any(tiles.border):
            # A delta kernel amplifies no noise, and fine detail would be taken for noise.
            return 0.0
        if not blur.varies:
            return self.with_model_error(blur.kernel(), _MARGIN)
        errors = []
        for index in stratified_indices(len(tiles.tiles), _TILES):
            kernel = trimmed(tiles.kernel(tiles.tiles[index]))
            around = tiles.tiles[index].grown(max(kernel.shape), tiles.size)
            errors.append(_model_error(image.within(around), kernel))
        gradient = float(np.diff(_patches(image, 128)[0]).std()) / image.shape[3] ** 0.5
        return max(
            self.sensor_noise(_MARGIN),
            float(np.median(errors)),
            _VARYING_ERROR * gradient,
        )

    @cached_property
    def _sensor(self) -> Noise | None:
        # Blurred texture resembles correlated noise, but its level varies between blocks.
        return measure_noise(self.image, _BLOCKS, min_homogeneity=_LEAST_EVENNESS)


def is_compressed(image: Image) -> bool:
    """Tell whether the image shows JPEG's blocking artefacts."""
    return min(image.size) >= 48 and _blockiness(_patches(image, 256)[0]) > 0


def _model_error(image: Image, kernel: Array) -> float:
    """Estimate what compression and the kernel's own error add, as a standard deviation."""
    patches, is_usable = _patches(image, 256 if max(kernel.shape) > 20 else 128)
    if patches.shape[1] < max(48, 2 * max(kernel.shape)):
        return 0.0
    error = max(
        _BLOCKINESS_WEIGHT * _blockiness(patches), _noise_at_zeros(patches, kernel)
    )
    # Flat areas and filled gaps have no noise, so they dilute the measured power.
    return error / max(0.25, float(is_usable.mean())) ** 0.5


def _patches(image: Image, side: int) -> tuple[Array, Array]:
    """Return the brightness in square patches all over the image, aligned with JPEG's
    blocks; and a mask of their pixels that are neither in flat areas nor in gaps.
    """
    frames, height, width, colours = image.shape
    side = min(height, width, side)
    starts = (
        np.linspace(0, length - side, -(-2 * length // side) - 1).astype(int)
        for length in (height, width)
    )
    corners = [*product(range(frames), *(at - at % _JPEG_BLOCK for at in starts))]
    boxes = [
        Box(slice(top, top + side), slice(left, left + side)).in_frame(frame)
        for frame, top, left in (
            corners[at] for at in stratified_indices(len(corners), _PATCHES)
        )
    ]
    patches = np.concatenate([image.read(box) for box in boxes])
    is_usable = np.ones(patches.shape[:3], bool)
    if side >= SIDE:
        views = np.lib.stride_tricks.sliding_window_view(patches, (SIDE, SIDE), (1, 2))
        blocks = views[:, ::SIDE, ::SIDE]
        by_block = without_flat_parts(blocks.reshape(-1, colours, SIDE, SIDE))
        block_of = np.minimum(np.arange(side) // SIDE, blocks.shape[1] - 1)
        is_usable = by_block.reshape(blocks.shape[:3])[:, block_of][:, :, block_of]
    if image.gaps is not None:
        is_usable &= ~np.concatenate([image.gaps[box.index] for box in boxes])
    shares = is_usable.mean(axis=(1, 2))
    is_kept = shares >= shares.max() / 2
    brightness = patches @ np.full(colours, colours**-0.5, np.float32)
    return brightness[is_kept], is_usable[is_kept]


def _blockiness(patches: Array) -> float:
    """Estimate the error of JPEG compression, from the steps that it leaves on a grid of 8
    pixels in both directions.
    """
    excesses = []
    for planes in (patches, patches.swapaxes(1, 2)):
        # Half the third difference is 0 on a quadratic, and 1 at a unit step.
        steps = (np.diff(planes, 3, axis=2) / 2) ** 2
        phases = [
            float(steps[..., at::_JPEG_BLOCK].mean()) for at in range(_JPEG_BLOCK)
        ]
        peak, usual = max(phases), np.median(phases)
        excesses.append(peak - usual if peak > 1.5 * usual else 0.0)
    return float(min(excesses)) ** 0.5


def _noise_at_zeros(patches: Array, kernel: Array) -> float:
    """Estimate the noise level from the power at the zeros of the kernel's transfer function.

    JPEG and a camera's denoising remove only the finest noise, and deblurring would amplify
    the rest. A wrong kernel has zeros where the image has none, which raises the estimate,
    and so the regularisation.
    """
    shape = patches.shape[1:]
    spectra, window = tapered_power(patches)
    power = spectra.mean(axis=0) / np.sum(window**2)
    down, across = np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1])
    frequency = np.hypot(down, across).clip(1 / shape[0])
    # The model is a scene whose power falls as 1 / f², blurred, with the window's leakage.
    model = np.abs(scipy.fft.rfft2(kernel, shape)) ** 2 / frequency**2
    window_power = np.abs(scipy.fft.rfft2(window / np.linalg.norm(window))) ** 2
    lag_window = scipy.fft.irfft2(window_power, shape)
    model = scipy.fft.rfft2(scipy.fft.irfft2(model, shape) * lag_window).real.clip(
        1e-12
    )
    levels = []
    scene = float(np.median((power / model)[frequency < _BANDS[0] + 1 / shape[0]]))
    for inner, outer in pairwise(_BANDS):
        band = (frequency >= inner) & (frequency < outer)
        observed, expected = power[band], model[band]
        order = np.argsort(expected)
        zeros = order[: len(order) // _FREQUENCIES_PER_ZERO + _EXTRA_ZEROS]
        peaks = order[-len(order) // 4 :]
        scene = min(
            2 * scene, float(np.mean(observed[peaks]) / np.mean(expected[peaks]))
        )
        signal = scene * float(np.median(expected[zeros]))
        excess = float(np.median(observed[zeros])) - _LEEWAY * signal
        levels.append(max(0.0, excess) ** 0.5)
    return float(np.quantile(levels, 0.6))
