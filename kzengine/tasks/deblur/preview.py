"""Deblurring that is quick rather than exact, to follow a slider."""

from itertools import product

import numpy as np

from kzengine.arrays import ALL, Array
from kzengine.imaging.kernels import as_kernel
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.photo_blur import PhotoBlur
from kzengine.imaging.pyramid import pool
from kzengine.settings import Settings
from kzengine.tasks.base import Job
from kzengine.tasks.deblur.task import DEBLUR

_QUICK_PIXELS = 180_000
_SKETCH_DAMPING = 0.02


def reduced(seen: Array, kernel: Array, settings: Settings) -> Job:
    """A deblurring of (height, width, channels) pixels in few stages, and of many
    pixels at reduced size.
    """
    factor = int(np.ceil((seen.shape[0] * seen.shape[1] / _QUICK_PIXELS) ** 0.5))
    if factor > 1:
        rows, columns = (side // factor * factor for side in seen.shape[:2])
        taps = sorted({factor // 4, 3 * factor // 4})
        total = np.zeros((rows // factor, columns // factor, seen.shape[2]))
        for i, j in product(taps, taps):
            total += np.take(seen[i:rows:factor], np.arange(j, columns, factor), axis=1)
        seen = (total / len(taps) ** 2).astype(seen.dtype)
        # Padded so that the kernel's centre falls in the middle of the middle block.
        halves = [
            (-(-(side // 2) // factor) * factor - side // 2) for side in kernel.shape
        ]
        kernel = pool(
            np.pad(
                kernel,
                [(half + factor // 2, half + (factor - 1) // 2) for half in halves],
            ),
            factor,
            np.add,
        )
    return Job(
        DEBLUR,
        seen[None],
        blur=kernel,
        settings=Settings(lam=settings.lam, noise=settings.noise, max_iter=5),
    )


def sketch(job: Job) -> Array:
    """One damped projection and no prior: grainy, but soon enough to follow a
    slider.
    """
    source = NormalizedImage(job.pixels, True)
    blur = PhotoBlur(as_kernel(job.blur), source.read, source.shape, edge_steps=0)
    blur.damping = _SKETCH_DAMPING
    top, left = blur.border
    x = np.pad(
        source.read(source.whole()).transpose(0, 3, 1, 2),
        [(0, 0), (0, 0), (top, top), (left, left)],
        "edge",
    )
    z = x.copy()
    pixels = job.pixels[0].copy()
    blur.correct(z, x, ALL, 1.0)
    inside = z[0, :, top : z.shape[2] - top, left : z.shape[3] - left]
    pixels[..., : len(inside)] = source.from_unit(inside.clip(0, 1)).transpose(1, 2, 0)
    return pixels
