"""Deblurring that is quick rather than exact, to follow a slider or to tell candidates
apart.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from kzengine.blur.base import Blur
from kzengine.image.image import Image
from kzengine.restoration.deblur.system import PhotoBlur
from kzengine.restoration.deblur.tiles import BlurTiles
from kzengine.restoration.embedding import Planes
from kzengine.restoration.job import Job
from kzengine.runtime.arrays import ALL, Array
from kzengine.settings import Settings
from kzengine.tasks.deblur import DEBLUR

_QUICK_PIXELS = 180_000  # so many take about a tenth of a second
_QUICK_STEPS = 5
_SKETCH_DAMPING = 0.02  # the γ of its one projection; chosen by eye


def reduced(seen: Array, blur: Blur, settings: Settings) -> Job:
    """Return a deblurring of (height, width, channels) pixels in few stages, and at a
    reduced size if they are many.
    """
    factor = int(np.ceil((seen.shape[0] * seen.shape[1] / _QUICK_PIXELS) ** 0.5))
    if factor > 1:
        seen = _smaller(seen, factor, settings)
        blur = blur.reduced(factor)
    order = dict.fromkeys(("stepsize", "batch", "sequence", "tol"))
    quick = replace(settings, max_iter=_QUICK_STEPS, **order)
    return Job(DEBLUR, seen[None], blur=blur, settings=quick)


def _smaller(seen: Array, factor: int, settings: Settings) -> Array:
    """Average four pixels of each block. If one is missing, so is the block."""
    rows, columns = (side // factor * factor for side in seen.shape[:2])
    offsets = product(sorted({factor // 4, 3 * factor // 4}), repeat=2)
    taps = np.stack(
        [
            seen[i:rows:factor].take(range(j, columns, factor), axis=1)
            for i, j in offsets
        ]
    )
    with np.errstate(all="ignore"):
        mean = taps.mean(axis=0, dtype=float)
        smaller = (mean if seen.dtype.kind == "f" else np.rint(mean)).astype(seen.dtype)
    if (gaps := Image.of(taps, settings=settings).gaps) is not None:
        for tap, missing in zip(taps, gaps, strict=True):
            smaller[missing] = tap[missing]
    return smaller


def sketch(job: Job) -> Array:
    """Take one damped projection and no prior: grainy, but it can follow a slider."""
    pixels = job.pixels.copy()
    for part in job.parts():
        source = part.problem.source
        tiles = BlurTiles(part.problem.blur, source.shape)
        system = PhotoBlur(tiles, source, edge_steps=0)._damped(_SKETCH_DAMPING)
        embedding = Planes(source, tiles.border, system.residual_in, tiles.tiles)
        x = embedding.embed(source.colour)
        z = x.copy()
        system.correct(z, x, ALL, 1.0)
        part.pieces()[0].paint(embedding, z, part.of(pixels))
    return pixels[0]
