"""Simulated degradation of a clean picture: blur, noise and missing pixels.

Pictures are (frames, height, width, channels), and keep their type.
"""

from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np
import scipy

from kzengine.blur.kernels import as_kernel
from kzengine.image.image import Image
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint


def blurred(pixels: Array, psf: Array, is_circular: bool = False) -> Array:
    """Convolve each plane with the PSF, with symmetric or periodic boundaries."""
    kernel = as_kernel(psf)
    if np.greater(kernel.shape, np.bitwise_or(pixels.shape[1:3], 1)).any():
        raise ValueError("the blur is larger than the picture")
    padding = [(side // 2, side // 2) for side in kernel.shape]
    convolve = partial(scipy.signal.oaconvolve, in2=kernel, mode="valid")
    mode: Literal["wrap", "symmetric"] = "wrap" if is_circular else "symmetric"
    return _by_plane(pixels, lambda p: convolve(np.pad(p, padding, mode)))


def noisy(pixels: Array, sigma: float, seed: int = 0) -> Array:
    """Add white Gaussian noise. `sigma` is a share of the range from black to white."""
    rng = np.random.default_rng(seed)
    return _by_plane(pixels, lambda p: p + sigma * rng.standard_normal(p.shape))


def erased(pixels: Array, mask: Array, level: float) -> Array:
    """Set the masked pixels to `level`, from 0 (black) to 1 (white)."""
    image = Image.of(pixels)
    degraded = pixels.copy()
    colour = degraded[..., : image.shape[3]]
    marked = np.broadcast_to(mask, pixels.shape[:3])
    colour[marked] = image.scale.from_unit(np.array([level]))
    return degraded


def lost_pixels(shape: tuple[int, ...], share: float, seed: int = 0) -> Array:
    """Return a mask (frames, height, width) that marks each pixel with probability
    `share`.
    """
    return np.random.default_rng(seed).random(shape[:3], np.float32) < share


def scratches(shape: tuple[int, ...], count: int, seed: int = 0) -> Array:
    """Return a mask of `count` random curves on each frame, scaled to the picture's
    size.
    """
    import PIL.Image
    from PIL import ImageDraw

    rng = np.random.default_rng(seed)
    frames, height, width = shape[:3]
    unit = (height * width) ** 0.5 / 400
    canvases = [PIL.Image.new("1", (width, height)) for _ in range(frames)]
    for canvas in canvases * count:
        heading = rng.uniform(0, 2 * np.pi) + np.cumsum(rng.normal(0, 0.12, 30))
        path = np.cumsum(7 * unit * np.exp(1j * heading))
        middle = complex(rng.uniform(0.1, 0.9) * width, rng.uniform(0.1, 0.9) * height)
        path += middle - path.mean()
        thickness = max(1, round(rng.uniform(2, 5) * unit))
        points = [(point.real, point.imag) for point in path]
        ImageDraw.Draw(canvas).line(points, 1, thickness, "curve")
    return np.stack([np.asarray(canvas) for canvas in canvases]) > 0


def _by_plane(pixels: Array, change: Callable[[Array], Array]) -> Array:
    """Apply `change` to each colour plane on a scale of 0 to 1. Alpha and missing
    pixels are left as they are.
    """
    image = Image.of(pixels)
    degraded = pixels.copy()
    for frame in range(len(pixels)):
        planes = image.read(image.whole.in_frame(frame), float)[0]
        for channel in range(image.shape[3]):
            checkpoint()
            changed = change(planes[..., channel])
            degraded[frame, ..., channel] = image.scale.from_unit(changed)
    if image.gaps is not None:
        degraded[image.gaps] = pixels[image.gaps]
    return degraded
