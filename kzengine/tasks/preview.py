"""Quick, approximate deblurring, to follow a slider or to compare candidate PSFs."""

from dataclasses import replace
from itertools import product

import numpy as np

from kzengine.blur.base import Blur
from kzengine.image.image import Image
from kzengine.restoration.deblur.system import PhotoBlur
from kzengine.restoration.deblur.tiles import BlurTiles
from kzengine.restoration.problem import Problem
from kzengine.runtime.arrays import ALL, Array
from kzengine.settings import Settings
from kzengine.tasks.deblur import DEBLUR

_QUICK_PIXELS = 180_000  # so many take about a tenth of a second
_QUICK_STEPS = 5
_SKETCH_DAMPING = 0.02  # the γ of its one projection; chosen by eye


def reduced(pixels: Array, blur: Blur, settings: Settings) -> Problem:
    """Return a deblurring of (height, width, channels) pixels in few stages, and at a
    reduced size if they are many.
    """
    factor = int(np.ceil((pixels.shape[0] * pixels.shape[1] / _QUICK_PIXELS) ** 0.5))
    if factor > 1:
        pixels = _smaller(pixels, factor, settings)
        blur = blur.reduced(factor)
    order = dict.fromkeys(("stepsize", "batch", "sequence", "tol"))
    quick = replace(settings, max_iter=_QUICK_STEPS, **order)
    return Problem(Image.of(pixels[None], settings=quick), quick, blur=blur)


def _smaller(pixels: Array, factor: int, settings: Settings) -> Array:
    """Average four pixels of each block. If one is missing, so is the block."""
    rows, columns = (side // factor * factor for side in pixels.shape[:2])
    offsets = product(sorted({factor // 4, 3 * factor // 4}), repeat=2)
    taps = np.stack(
        [
            pixels[i:rows:factor].take(range(j, columns, factor), axis=1)
            for i, j in offsets
        ]
    )
    with np.errstate(all="ignore"):
        mean = taps.mean(axis=0, dtype=float)
        smaller = (mean if pixels.dtype.kind == "f" else np.rint(mean)).astype(
            pixels.dtype
        )
    if (gaps := Image.of(taps, settings=settings).gaps) is not None:
        for tap, missing in zip(taps, gaps, strict=True):
            smaller[missing] = tap[missing]
    return smaller


def sketch(problem: Problem) -> Array:
    """Take one damped projection and no prior: noisy, but quick enough to follow a slider."""
    pixels = problem.image.pixels.copy()
    for part in DEBLUR.parts(problem):
        own = DEBLUR.prepared_part(problem, part)
        image, blur = own.image, own.blur
        tiles = BlurTiles(blur, image.shape)
        top, left = tiles.border
        padding = (0, 0), (0, 0), (top, top), (left, left)
        x = np.pad(image.read(image.whole).transpose(0, 3, 1, 2), padding, "edge")
        z = x.copy()
        PhotoBlur(tiles, image, 0).project(z, x, ALL, 1.0, _SKETCH_DAMPING)
        height, width = image.size
        unit = z[..., top : top + height, left : left + width].transpose(0, 2, 3, 1)
        is_known = True if image.gaps is None else ~image.gaps[..., None]
        np.copyto(pixels[image.index], image.scale.from_unit(unit), "unsafe", is_known)
    return pixels[0]
