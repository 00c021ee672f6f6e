"""The last word on a candidate: deblurring a part of the picture in earnest.

The judge's quick restoration favours flat regions, and so hides ripples that the real
one shows.
"""

import numpy as np
import scipy

from kzengine.arrays import Array
from kzengine.imaging.blurs import EstimatedBlur, kernel_of, model_of, seen_from
from kzengine.imaging.camera_shake import CameraShake
from kzengine.imaging.kernels import as_kernel
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.restoration import result_of
from kzengine.imaging.tiles import Tile
from kzengine.settings import Settings
from kzengine.tasks.deblur import photo

_SIDE = 512
_LARGEST_SIDE = 1200
# The more a result amplifies the gradients, the more it has to gather them: by this
# share for each factor of e.
_GATHERING = 0.09


def sharpens(
    source: NormalizedImage, blur: EstimatedBlur, place: tuple[int, int]
) -> bool:
    """Whether the gradients around this row and column gather into fewer, stronger
    edges. Ripples spread them.
    """
    side = min(_LARGEST_SIDE, max(_SIDE, 5 * max(kernel_of(blur).shape)))
    top, left = (
        max(0, min(at - side // 2, length - side))
        for at, length in zip(place, source.shape[1:3], strict=True)
    )
    middle = source.shape[0] // 2
    part = Tile(
        slice(middle, middle + 1), slice(top, top + side), slice(left, left + side)
    )
    before = source.read(part).mean(axis=3, keepdims=True)
    model = model_of(seen_from(blur, top, left))
    if not isinstance(model, CameraShake):
        model = as_kernel(model)
    settings = Settings(linear_light=blur.linear_light, halo=0.0, grain=0.0)
    after = result_of(
        photo.start(NormalizedImage(before, True), model, "fast", settings, None)
    ).image
    total, energy = _gradient_norms(after) / _gradient_norms(before)
    return bool(total / energy < 1 - _GATHERING * np.log(np.clip(energy, 1.05, 2.2)))


def _gradient_norms(picture: Array) -> Array:
    """ℓ1 and ℓ2, whose ratio says how spread out the gradient is (Krishnan et al.,
    2011).
    """
    smooth = scipy.ndimage.gaussian_filter(picture[0, ..., 0], 1.5)
    lengths = np.hypot(np.diff(smooth, axis=0)[:, 1:], np.diff(smooth, axis=1)[1:])
    return np.array([lengths.mean(), np.sqrt((lengths**2).mean())]) + 1e-30
