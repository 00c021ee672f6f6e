"""How much of a blurred picture is not the blurred scene: sensor noise, compression,
and the kernel's own error.
"""

from itertools import pairwise, product

import numpy as np
import scipy

from kzengine.arrays import Array
from kzengine.imaging.camera_noise import measure_noise
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.tiles import Tile, spread

_WINDOWS = 16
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
_CAMERA_BLOCKS = 150
_EVEN = 0.3
_CORRELATED = 0.7


def estimate_noise(source: NormalizedImage, kernel: Array | None = None) -> float:
    """The standard deviation of the noise in the picture's brightness.

    With the kernel, errors count as noise too.
    """
    is_wide = kernel is not None and max(kernel.shape) > 20
    windows = _windows(source, 256 if is_wide else 128)
    side = windows.shape[1]
    channels = source.shape[3]
    fine = _finest_detail(windows, source.extremes[1] * channels**0.5)
    camera = measure_noise(source, _CAMERA_BLOCKS)
    if camera is not None and camera.evenness > _EVEN:
        # The finest detail misses a camera's noise, which is spread over neighbouring
        # pixels.
        fine = max(fine, _CORRELATED * camera.deviation)
    if kernel is None or side < max(48, 2 * max(kernel.shape)):
        return fine
    return max(fine, _CAUTION * _blockiness(windows), _power_at_zeros(windows, kernel))


def typical_gradient(source: NormalizedImage) -> float:
    """The root mean square of the differences between neighbours, in one channel."""
    return float(np.diff(_windows(source, 128)).std()) / source.shape[3] ** 0.5


def _windows(source: NormalizedImage, side: int) -> Array:
    """The brightness in some squares, spread over the picture."""
    frames, height, width, channels = source.shape
    side = min(height, width, side)
    starts = (
        np.linspace(0, length - side, -(-2 * length // side) - 1).astype(int)
        for length in (height, width)
    )
    starts = (at - at % _JPEG_BLOCK for at in starts)
    places = [*product(range(frames), *starts)]
    tiles = [
        Tile(slice(frame, frame + 1), slice(top, top + side), slice(left, left + side))
        for frame, top, left in (
            places[index] for index in spread(len(places), _WINDOWS)
        )
    ]
    return np.concatenate([source.read(tile) for tile in tiles]) @ np.full(
        channels, channels**-0.5, np.float32
    )


def _blockiness(windows: Array) -> float:
    """The error of JPEG compression, from the steps that it leaves on a grid of 8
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


def _finest_detail(windows: Array, white: float) -> float:
    """From the median of a high-pass that little of a blurred picture gets through."""
    detail = np.diff(np.diff(windows, 2, axis=1), 2, axis=2) / 6
    centres = windows[:, 1:-1, 1:-1]
    # Clipping hides noise.
    sizes = np.abs(detail[(centres > 0) & (centres < 0.999 * white)])
    if not sizes.size:
        return 0.0
    # The median of rounded pixels moves in coarse steps; the mean of its neighbourhood
    # does not.
    low = int(0.3 * sizes.size)
    high = int(0.7 * sizes.size)
    return float(np.partition(sizes, [low, high])[low : high + 1].mean() / 0.6868)


def _power_at_zeros(windows: Array, kernel: Array) -> float:
    """From what the picture holds at the frequencies that the kernel should have wiped
    out.

    JPEG and a camera's denoising remove the finest noise and leave the rest, which
    deblurring would amplify. And a wrong kernel has its zeros where the picture has
    none, so that it is trusted less.
    """
    shape = windows.shape[1:]
    taper = np.outer(*[np.hanning(shape[0] + 2)[1:-1]] * 2).astype(np.float32)
    taper /= np.linalg.norm(taper)
    power = (
        np.abs(
            scipy.fft.rfft2(
                (windows - windows.mean(axis=(1, 2), keepdims=True)) * taper
            )
        )
        ** 2
    ).mean(axis=0)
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
