"""Restoring a part of the picture, to see what some settings will do."""

from dataclasses import replace

import numpy as np

from kzengine.arrays import Array
from kzengine.restore.job import Job
from kzengine.restore.pyramid import pool
from kzengine.settings import Settings
from kzengine.tiles import Tile
from kzgui.model.shapes import Box, extent

_GLIMPSE_PIXELS = 180_000


def trial(job: Job, frame: int, box: Box) -> Array:
    """The job on one region of one frame, as it would come out: (height, width, channels)."""
    margin = 48 if job.task == "inpaint" else 16 + max(job.damage.shape)
    outer = Tile(slice(frame, frame + 1), *box).grown(margin, job.pixels.shape[1:3])
    damage = np.broadcast_to(job.damage, job.pixels.shape[:3])[outer.index] if job.task == "inpaint" else job.damage
    image = replace(job, pixels=job.pixels[outer.index], damage=damage, reference=None).start().result().image[0]
    height, width = extent(box)
    return image[box[0].start - outer.rows.start :, box[1].start - outer.columns.start :][:height, :width]


def glimpse(job: Job, frame: int, box: Box) -> Array:
    """A deblurring of the region that is quick rather than exact: few stages, and a large region at reduced size."""
    seen, kernel = job.pixels[frame][box], job.damage
    factor = int(np.ceil((seen.shape[0] * seen.shape[1] / _GLIMPSE_PIXELS) ** 0.5))
    if factor > 1:
        rows, columns = (side // factor * factor for side in seen.shape[:2])
        taps = sorted({factor // 4, 3 * factor // 4})
        parts = [seen[i:rows:factor, j:columns:factor] for i in taps for j in taps]
        seen = np.mean(parts, axis=0).astype(seen.dtype)
        # Padded so that the kernel's centre falls in the middle of the middle block.
        halves = [(-(-(side // 2) // factor) * factor - side // 2) for side in kernel.shape]
        kernel = pool(
            np.pad(kernel, [(half + factor // 2, half + (factor - 1) // 2) for half in halves]), factor, np.add
        )
    same_preset = job.settings if job.preset != "paper" else Settings()
    quick = Settings(lam=same_preset.lam, noise=same_preset.noise, max_iter=5)
    return Job("deblur", seen[None], kernel, "fast", quick).start().result().image[0]
