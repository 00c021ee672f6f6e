"""The last touches to a deblurred picture, for the eye: halos held down, and a little
grain kept.
"""

import numpy as np
import scipy

from kzengine.image.boxes import Box
from kzengine.image.image import Image
from kzengine.restoration.deblur.sparse_gradients import BlurredPatches
from kzengine.restoration.deblur.system import PhotoBlur
from kzengine.runtime.arrays import Array
from kzengine.settings import LoopSettings

_PRICE = 0.01  # of an edge in the plain picture, against the variance of the picture
_LIMIT = 0.4  # the largest halo, against the standard deviation of the picture


def finish(
    system: PhotoBlur,
    seen: Image,
    settings: LoopSettings,
    x: Array,
    out: Array,
) -> None:
    """Write the finished X into `out`."""
    halo, grain = settings.halo, settings.grain
    tiles = system.tiles
    top, left = tiles.border
    contrast = max(float(x[..., ::4, ::4].mean(axis=1).std()), 1e-3)

    def change(tile: Box) -> list[Array]:
        outer = tiles.outer(tile)
        scene = tiles.scene_behind(x, outer)
        planes = np.zeros_like(scene)
        inside = np.s_[:, top : top + outer.size[0], left : left + outer.size[1]]
        if halo:
            blurred = seen.read_planes(outer).mean(axis=0)
            planes[inside] -= halo * _halos(
                scene[inside].mean(axis=0), blurred, tiles.kernel(tile), contrast
            )
        if grain:
            planes[inside] += grain * _grain(
                system.residual_in(x, outer).mean(axis=0), settings.noise
            )
        return [*planes]

    out[...] = x
    tiles.add_to_scene(out, change)


def _halos(sharp: Array, blurred: Array, kernel: Array, contrast: float) -> Array:
    """Return the faint, broad waves by which the picture differs from one with few edges,
    which cannot ring (Pan et al., 2014).
    """
    frame = BlurredPatches(blurred[None], max(kernel.shape) + 8)
    start = frame.seen.copy()
    start[frame.inside] = sharp
    plain = frame.deconvolve(
        frame.transfer(kernel[None]), _PRICE * contrast**2, start, False, 3.0, refills=3
    )
    difference = sharp - plain[frame.inside][0]
    difference /= 1 + (difference / (_LIMIT * contrast)) ** 2
    return scipy.ndimage.gaussian_filter(difference, 1.0, truncate=2.5)


def _grain(residual: Array, noise: float) -> Array:
    """Return what the scene does not explain, without the broad or strong parts that a wrong
    kernel leaves.
    """
    fine = residual - scipy.ndimage.uniform_filter(residual, 3)
    return fine.clip(-2 * noise, 2 * noise)
