"""Deblurring that is quick rather than exact, to follow a slider or to tell candidates
apart.
"""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from kzengine.arrays import ALL, Array
from kzengine.imaging.blur_tiles import BlurTiles
from kzengine.imaging.blurs import AnyBlur, EstimatedBlur, model_of
from kzengine.imaging.camera_shake import CameraShake
from kzengine.imaging.kernels import as_kernel, resized
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.photo_blur import PhotoBlur
from kzengine.settings import Settings
from kzengine.tasks.base import Job
from kzengine.tasks.deblur.task import DEBLUR

_QUICK_PIXELS = 180_000
_SKETCH_DAMPING = 0.02


def reduced(
    seen: Array, blur: AnyBlur, settings: Settings, most_pixels: int = _QUICK_PIXELS
) -> Job:
    """A deblurring of (height, width, channels) pixels in few stages, and of many
    pixels at reduced size.
    """
    factor = int(np.ceil((seen.shape[0] * seen.shape[1] / most_pixels) ** 0.5))
    model = model_of(blur)
    if factor > 1:
        rows, columns = (side // factor * factor for side in seen.shape[:2])
        taps = sorted({factor // 4, 3 * factor // 4})
        total = np.zeros((rows // factor, columns // factor, seen.shape[2]))
        for i, j in product(taps, taps):
            total += np.take(seen[i:rows:factor], np.arange(j, columns, factor), axis=1)
        seen = (total / len(taps) ** 2).astype(seen.dtype)
        model = (
            model.seen_from(0, 0, factor)
            if isinstance(model, CameraShake)
            else resized(as_kernel(model), 1 / factor)
        )
    scaled: Any = (
        replace(blur, model=model) if isinstance(blur, EstimatedBlur) else model
    )
    quick = Settings(
        lam=settings.lam,
        noise=settings.noise,
        linear_light=settings.linear_light,
        halo=settings.halo,
        max_iter=5,
    )
    return Job(DEBLUR, seen[None], blur=scaled, settings=quick)


def sketch(job: Job) -> Array:
    """One damped projection and no prior: grainy, but soon enough to follow a
    slider.
    """
    source = NormalizedImage(job.pixels, True)
    model = model_of(job.blur)
    tiles = BlurTiles(
        model if isinstance(model, CameraShake) else as_kernel(model), source.shape
    )
    top, left = tiles.border
    x = np.pad(
        source.read_planes(source.whole())[None],
        [(0, 0), (0, 0), (top, top), (left, left)],
        "edge",
    )
    z = x.copy()
    PhotoBlur(tiles, source, edge_steps=0)._damped(_SKETCH_DAMPING).correct(
        z, x, ALL, 1.0
    )
    inside = z[0, :, top : z.shape[2] - top, left : z.shape[3] - left]
    pixels = job.pixels[0].copy()
    pixels[..., : len(inside)] = source.from_unit(inside.clip(0, 1)).transpose(1, 2, 0)
    return pixels
