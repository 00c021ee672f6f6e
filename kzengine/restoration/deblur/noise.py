"""How much of a blurred picture is not the blurred scene: sensor noise, compression,
and the kernel's own error.
"""

from functools import cached_property
from itertools import pairwise, product

import numpy as np
import scipy

from kzengine.blur.base import Blur
from kzengine.blur.kernels import trimmed
from kzengine.image.boxes import Box, spread
from kzengine.image.image import Image
from kzengine.image.noise.estimate import measure_noise
from kzengine.image.noise.model import SIDE, Noise
from kzengine.image.noise.sampling import without_flat_parts
from kzengine.restoration.deblur.cepstra import tapered_power
from kzengine.restoration.deblur.tiles import BlurTiles
from kzengine.runtime.arrays import Array

_WINDOWS = 16  # the most squares that are looked at
_BANDS = (0.03, 0.05, 0.08, 0.12, 0.18, 0.26, 0.36)  # in cycles a pixel
_CAUTION = 0.8  # blocks err most at their edges, so their steps overstate the error
# One frequency in 24 counts as a zero of the kernel, and a few more to steady a small
# band.
_DEEPEST = 24
_FEWEST = 6
# A scene's power varies with direction, so only what is well above the forecast counts
# as error.
_LEEWAY = 1.5
_JPEG_BLOCK = 8
_BLOCKS = 400  # that the noise is measured in
# Deblurring loses 2 dB if the noise is a tenth more than it is told, and hardly any if it
# is a tenth less. That is about the error of the measurement.
_MARGIN = 1.08
_EVEN = 0.3  # with this share of its blocks alike, a picture shows a camera's noise
_CORRELATED = 0.7  # the share of that noise which deblurring should be told of
# A blur that varies also changes within each tile, which errs by this share of the
# gradient.
_VARYING_ERROR = 0.6
_FLOOR = 0.005  # no real kernel is exact, and its error acts as noise
_CAMERA_ERROR = 0.03  # the most that a camera's processing and a rough kernel leave
_PLACES = 7  # the tiles in which such a blur's error is measured


class NoiseGauge:
    """Measures a picture's own noise once, for any number of blurs."""

    def __init__(self, source: Image) -> None:
        self.source = source

    def to_allow_for(self, blur: Blur, is_of_light: bool) -> float:
        """Return the noise that `fast` and `best` assume under this blur."""
        contrast = self.source.scale.contrast
        noise = max(self._under(blur), _FLOOR * contrast)
        if not is_of_light:
            return noise
        # What the curve makes of a blur passes for noise, and is none here.
        return min(noise, max(_CAMERA_ERROR * contrast, self.of_sensor()))

    def _under(self, blur: Blur) -> float:
        """Estimate the noise, with the errors of this blur."""
        source = self.source
        tiles = BlurTiles(blur, source.shape)
        if not any(tiles.border):
            # In a sharp picture fine detail passes for noise, and nothing amplifies either.
            return 0.0
        if not blur.varies:
            return self.with_errors(blur.kernel(), _MARGIN)
        found = []
        for index in spread(len(tiles.tiles), _PLACES):
            tile = tiles.tiles[index]
            kernel = trimmed(tiles.kernel(tile))
            around = tile.grown(max(kernel.shape), tiles.size)
            found.append(_errors(source.within(around), kernel))
        gradient = (
            float(np.diff(_windows(source, 128)[0]).std()) / source.shape[3] ** 0.5
        )
        return max(
            self.of_sensor(_MARGIN), float(np.median(found)), _VARYING_ERROR * gradient
        )

    def with_errors(self, kernel: Array, margin: float) -> float:
        """Return the sensor's noise, or this kernel's errors if they are larger."""
        return max(self.of_sensor(margin), _errors(self.source, kernel))

    def of_sensor(self, margin: float = 1.0) -> float:
        """Return its deviation in the picture's brightness. White noise counts `margin` times."""
        if self._sensor is None:
            return 0.0
        if self._sensor.is_white:
            return margin * float(self._sensor.power[0, 0, 0]) ** 0.5
        return _CORRELATED * self._sensor.deviation

    @cached_property
    def _sensor(self) -> Noise | None:
        # Smooth parts of a blurred scene can pass for a camera's noise, but are not even.
        return measure_noise(self.source, _BLOCKS, least_evenness=_EVEN)


def is_compressed(source: Image) -> bool:
    """Tell whether the picture shows the blocks of JPEG."""
    return min(source.size) >= 48 and _blockiness(_windows(source, 256)[0]) > 0


def _errors(source: Image, kernel: Array) -> float:
    """Estimate what compression and the kernel's own error add, as a deviation."""
    windows, is_telling = _windows(source, 256 if max(kernel.shape) > 20 else 128)
    if windows.shape[1] < max(48, 2 * max(kernel.shape)):
        return 0.0
    errors = max(_CAUTION * _blockiness(windows), _power_at_zeros(windows, kernel))
    # Flat parts and stand-ins thin out the power that was found.
    return errors / max(0.25, float(is_telling.mean())) ** 0.5


def _windows(source: Image, side: int) -> tuple[Array, Array]:
    """Return the brightness in squares all over the picture, and where it shows noise."""
    frames, height, width, colours = source.shape
    side = min(height, width, side)
    starts = (
        np.linspace(0, length - side, -(-2 * length // side) - 1).astype(int)
        for length in (height, width)
    )
    places = [*product(range(frames), *(at - at % _JPEG_BLOCK for at in starts))]
    boxes = [
        Box(slice(top, top + side), slice(left, left + side)).in_frame(frame)
        for frame, top, left in (places[at] for at in spread(len(places), _WINDOWS))
    ]
    squares = np.concatenate([source.read(box) for box in boxes])
    is_telling = np.ones(squares.shape[:3], bool)
    if side >= SIDE:
        views = np.lib.stride_tricks.sliding_window_view(squares, (SIDE, SIDE), (1, 2))
        blocks = views[:, ::SIDE, ::SIDE]
        by_block = without_flat_parts(blocks.reshape(-1, colours, SIDE, SIDE))
        numbers = np.minimum(np.arange(side) // SIDE, blocks.shape[1] - 1)
        is_telling = by_block.reshape(blocks.shape[:3])[:, numbers][:, :, numbers]
    if source.gaps is not None:
        is_telling &= ~np.concatenate([source.gaps[box.index] for box in boxes])
    shares = is_telling.mean(axis=(1, 2))
    is_kept = shares >= shares.max() / 2
    brightness = squares @ np.full(colours, colours**-0.5, np.float32)
    return brightness[is_kept], is_telling[is_kept]


def _blockiness(windows: Array) -> float:
    """Estimate the error of JPEG compression, from the steps that it leaves on a grid of 8
    pixels in both directions.
    """
    excesses = []
    for planes in (windows, windows.swapaxes(1, 2)):
        # Blind to slopes and curves, and 1 at a unit step.
        steps = (np.diff(planes, 3, axis=2) / 2) ** 2
        phases = [
            float(steps[..., phase::_JPEG_BLOCK].mean()) for phase in range(_JPEG_BLOCK)
        ]
        excesses.append(
            max(phases) - np.median(phases)
            if max(phases) > 1.5 * np.median(phases)
            else 0.0
        )
    return float(min(excesses)) ** 0.5


def _power_at_zeros(windows: Array, kernel: Array) -> float:
    """Estimate the noise from the frequencies that the kernel should have wiped out.

    JPEG and a camera's denoising remove the finest noise and leave the rest, which
    deblurring would amplify. And a wrong kernel has its zeros where the picture has
    none, so that it is trusted less.
    """
    shape = windows.shape[1:]
    spectra, taper = tapered_power(windows)
    power = spectra.mean(axis=0) / np.sum(taper**2)
    taper = taper / np.linalg.norm(taper)
    frequency = np.hypot(
        np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1])
    ).clip(1 / shape[0])
    # A photograph's power falls as 1 / f², and the taper smears each frequency over its
    # neighbours.
    passed = np.abs(scipy.fft.rfft2(kernel, shape)) ** 2 / frequency**2
    smear = scipy.fft.irfft2(np.abs(scipy.fft.rfft2(taper)) ** 2, shape)
    passed = scipy.fft.rfft2(scipy.fft.irfft2(passed, shape) * smear).real.clip(1e-12)
    found = []
    scene = float(np.median((power / passed)[frequency < _BANDS[0] + 1 / shape[0]]))
    for inner, outer in pairwise(_BANDS):
        seen, expected = (
            a[(frequency >= inner) & (frequency < outer)] for a in (power, passed)
        )
        order = np.argsort(expected)
        dim = order[: len(order) // _DEEPEST + _FEWEST]
        bright = order[-len(order) // 4 :]
        scene = min(2 * scene, float(np.mean(seen[bright]) / np.mean(expected[bright])))
        level = float(np.median(seen[dim]))
        signal = scene * float(np.median(expected[dim]))
        found.append(max(0.0, level - _LEEWAY * signal) ** 0.5)
    return float(np.quantile(found, 0.6))
