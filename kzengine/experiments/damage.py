"""Spoiling a clean picture on purpose.

Pictures are (frames, height, width, channels), and keep their type.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy

from kzengine.blur.kernels import as_kernel
from kzengine.image.image import Image
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint


def blurred(pixels: Array, psf: Array) -> Array:
    kernel = as_kernel(psf)
    if np.greater(kernel.shape, np.bitwise_or(pixels.shape[1:3], 1)).any():
        raise ValueError("the blur is larger than the picture")
    padding = [(side // 2, side // 2) for side in kernel.shape]
    convolve = partial(scipy.signal.oaconvolve, in2=kernel, mode="valid")
    return _by_plane(pixels, lambda p: convolve(np.pad(p, padding, "symmetric")))


def noisy(pixels: Array, sigma: float, seed: int = 0) -> Array:
    rng = np.random.default_rng(seed)
    return _by_plane(pixels, lambda p: p + sigma * rng.standard_normal(p.shape))


def erased(pixels: Array, mask: Array, level: float) -> Array:
    """Set the masked pixels to `level`, from 0 (black) to 1 (white)."""
    source = Image.of(pixels)
    spoiled = pixels.copy()
    colour = spoiled[..., : source.shape[3]]
    marked = np.broadcast_to(mask, pixels.shape[:3])
    colour[marked] = source.scale.from_unit(np.array([level]))
    return spoiled


def lost_pixels(shape: tuple[int, ...], share: float, seed: int = 0) -> Array:
    return np.random.default_rng(seed).random(shape[:3], np.float32) < share


def scratches(shape: tuple[int, ...], count: int, seed: int = 0) -> Array:
    """Draw wandering lines in proportion to the picture, and others on each frame."""
    import PIL.Image
    from PIL import ImageDraw

    rng = np.random.default_rng(seed)
    frames, height, width = shape[:3]
    unit = (height * width) ** 0.5 / 400
    sheets = [PIL.Image.new("1", (width, height)) for _ in range(frames)]
    for sheet in sheets * count:
        heading = rng.uniform(0, 2 * np.pi) + np.cumsum(rng.normal(0, 0.12, 30))
        path = np.cumsum(7 * unit * np.exp(1j * heading))
        middle = complex(rng.uniform(0.1, 0.9) * width, rng.uniform(0.1, 0.9) * height)
        path += middle - path.mean()
        thickness = max(1, round(rng.uniform(2, 5) * unit))
        points = [(point.real, point.imag) for point in path]
        ImageDraw.Draw(sheet).line(points, 1, thickness, "curve")
    return np.stack([np.asarray(sheet) for sheet in sheets]) > 0


def _by_plane(pixels: Array, change: Callable[[Array], Array]) -> Array:
    source = Image.of(pixels)
    spoiled = pixels.copy()
    for frame in range(len(pixels)):
        planes = source.read(source.whole.in_frame(frame), float)[0]
        for channel in range(source.shape[3]):
            checkpoint()
            changed = change(planes[..., channel])
            spoiled[frame, ..., channel] = source.scale.from_unit(changed)
    if source.gaps is not None:
        spoiled[source.gaps] = pixels[source.gaps]
    return spoiled
