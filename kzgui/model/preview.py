"""Restoring a part of the picture, to see what some settings will do."""

from dataclasses import replace
from itertools import product

import numpy as np

from kzengine.arrays import ALL, Array
from kzengine.restore.job import Job
from kzengine.restore.kernels import as_kernel
from kzengine.restore.pyramid import pool
from kzengine.restore.source import Source
from kzengine.settings import Settings
from kzengine.systems.photo_blur import PhotoBlur
from kzengine.tiles import Tile
from kzgui.model.shapes import Box, extent

_QUICK_PIXELS = 180_000
_SKETCH_DAMPING = 0.02


def trial(job: Job, frame: int, box: Box) -> Array:
    """The job on one region of one frame, as it would come out: (height, width, channels)."""
    margin = 48 if job.task == "inpaint" else 16 + max(job.damage.shape)
    outer = Tile(slice(frame, frame + 1), *box).grown(margin, job.pixels.shape[1:3])
    damage = np.broadcast_to(job.damage, job.pixels.shape[:3])[outer.index] if job.task == "inpaint" else job.damage
    image = replace(job, pixels=job.pixels[outer.index], damage=damage, reference=None).start().result().image[0]
    height, width = extent(box)
    return image[box[0].start - outer.rows.start :, box[1].start - outer.columns.start :][:height, :width]


def reduced(job: Job, frame: int, box: Box) -> Job:
    """A deblurring of the region that is quick rather than exact: few stages, and a large region at reduced size."""
    seen, kernel = job.pixels[frame][box], job.damage
    factor = int(np.ceil((seen.shape[0] * seen.shape[1] / _QUICK_PIXELS) ** 0.5))
    if factor > 1:
        rows, columns = (side // factor * factor for side in seen.shape[:2])
        taps = sorted({factor // 4, 3 * factor // 4})
        total = np.zeros((rows // factor, columns // factor, seen.shape[2]))
        for i, j in product(taps, taps):
            total += np.take(seen[i:rows:factor], np.arange(j, columns, factor), axis=1)
        seen = (total / len(taps) ** 2).astype(seen.dtype)
        # Padded so that the kernel's centre falls in the middle of the middle block.
        halves = [(-(-(side // 2) // factor) * factor - side // 2) for side in kernel.shape]
        kernel = pool(
            np.pad(kernel, [(half + factor // 2, half + (factor - 1) // 2) for half in halves]), factor, np.add
        )
    same_preset = job.settings if job.preset != "paper" else Settings()
    return Job("deblur", seen[None], kernel, "fast", Settings(lam=same_preset.lam, noise=same_preset.noise, max_iter=5))


def sketch(job: Job) -> Array:
    """One damped projection and no prior: grainy, but soon enough to follow a slider."""
    source = Source(job.pixels, True)
    blur = PhotoBlur(as_kernel(job.damage), source.read, source.shape, edge_steps=0)
    blur.damping, (top, left) = _SKETCH_DAMPING, blur.border
    x = np.pad(source.read(source.whole()).transpose(0, 3, 1, 2), [(0, 0), (0, 0), (top, top), (left, left)], "edge")
    z, pixels = x.copy(), job.pixels[0].copy()
    blur.correct(z, x, ALL, 1.0)
    inside = z[0, :, top : z.shape[2] - top, left : z.shape[3] - left]
    pixels[..., : len(inside)] = source.from_unit(inside.clip(0, 1)).transpose(1, 2, 0)
    return pixels
