"""Post-processing of a deblurred picture: ringing suppressed, and some grain restored."""

import numpy as np
import scipy

from kzengine.image.boxes import Box
from kzengine.restoration.deblur.sparse_gradients import BlurredPatches
from kzengine.restoration.deblur.system import PhotoBlur
from kzengine.runtime.arrays import Array
from kzengine.settings import LoopSettings

# The regularisation weight of the ringing-free estimate, over the picture's variance.
_WEIGHT = 0.01
_LIMIT = 0.4  # the largest halo, as a share of the standard deviation of the picture


def postprocess(
    system: PhotoBlur,
    settings: LoopSettings,
    x: Array,
    out: Array,
) -> None:
    """Write the post-processed X into `out`."""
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
            blurred = system.image.read_planes(outer).mean(axis=0)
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
    """Estimate the ringing as the faint, smooth part of the difference from a deconvolution
    with sparse gradients, which does not ring (Pan et al., 2014).
    """
    patches = BlurredPatches(blurred[None], max(kernel.shape) + 8)
    start = patches.observed.copy()
    start[patches.inside] = sharp
    cartoon = patches.deconvolve(
        patches.transfer(kernel[None]),
        _WEIGHT * contrast**2,
        start,
        False,
        3.0,
        refills=3,
    )
    difference = sharp - cartoon[patches.inside][0]
    difference /= 1 + (difference / (_LIMIT * contrast)) ** 2
    return scipy.ndimage.gaussian_filter(difference, 1.0, truncate=2.5)


def _grain(residual: Array, noise: float) -> Array:
    """Return the residual's high frequencies, clipped to the noise.

    Its low frequencies and large values come from errors in the kernel.
    """
    fine = residual - scipy.ndimage.uniform_filter(residual, 3)
    return fine.clip(-2 * noise, 2 * noise)
