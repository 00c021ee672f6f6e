"""Spoiling a clean picture on purpose.

Pictures are (frames, height, width, channels), and keep their type.
"""

from collections.abc import Callable

import numpy as np
import scipy

from kzengine.blur.kernels import as_kernel
from kzengine.pixels.observation import observe
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint


def blurred(pixels: Array, psf: Array) -> Array:
    kernel = as_kernel(psf)
    if np.greater(kernel.shape, np.bitwise_or(pixels.shape[1:3], 1)).any():
        raise ValueError("the blur is larger than the picture")
    padding = [(side // 2, side // 2) for side in kernel.shape]
    return _by_plane(
        pixels,
        lambda plane: scipy.signal.oaconvolve(
            np.pad(plane, padding, "symmetric"), kernel, "valid"
        ),
    )


def noisy(pixels: Array, sigma: float, seed: int = 0) -> Array:
    rng = np.random.default_rng(seed)
    return _by_plane(
        pixels, lambda plane: plane + sigma * rng.standard_normal(plane.shape)
    )


def erased(pixels: Array, mask: Array, level: float) -> Array:
    """Set the masked pixels to `level`, from 0 (black) to 1 (white)."""
    source = observe(pixels)
    spoiled = pixels.copy()
    spoiled[..., : source.shape[3]][np.broadcast_to(mask, pixels.shape[:3])] = (
        source.scale.from_unit(np.array([level]))
    )
    return spoiled


def lost_pixels(shape: tuple[int, ...], share: float, seed: int = 0) -> Array:
    return np.random.default_rng(seed).random(shape[:3], np.float32) < share


def scratches(shape: tuple[int, ...], count: int, seed: int = 0) -> Array:
    """Draw a mask of wandering lines, in proportion to the picture and different on each
    frame.
    """
    from PIL import Image, ImageDraw

    rng = np.random.default_rng(seed)
    frames, height, width = shape[:3]
    unit = (height * width) ** 0.5 / 400
    sheets = [Image.new("1", (width, height)) for _ in range(frames)]
    for sheet in sheets * count:
        heading = rng.uniform(0, 2 * np.pi) + np.cumsum(rng.normal(0, 0.12, 30))
        path = np.cumsum(7 * unit * np.exp(1j * heading))
        path += (
            complex(rng.uniform(0.1, 0.9) * width, rng.uniform(0.1, 0.9) * height)
            - path.mean()
        )
        thickness = max(1, round(rng.uniform(2, 5) * unit))
        ImageDraw.Draw(sheet).line(
            [(point.real, point.imag) for point in path], 1, thickness, "curve"
        )
    return np.stack([np.asarray(sheet) for sheet in sheets]) > 0


def _by_plane(pixels: Array, change: Callable[[Array], Array]) -> Array:
    source = observe(pixels)
    spoiled = pixels.copy()
    for frame in range(len(pixels)):
        planes = source.read(source.whole.in_frame(frame), float)[0]
        for channel in range(source.shape[3]):
            checkpoint()
            spoiled[frame, ..., channel] = source.scale.from_unit(
                change(planes[..., channel])
            )
    if source.gaps is not None:
        spoiled[source.gaps] = pixels[source.gaps]
    return spoiled
