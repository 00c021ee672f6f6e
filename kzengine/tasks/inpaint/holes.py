"""What every preset does with the holes themselves."""

import numpy as np
import scipy

from kzengine.arrays import Array
from kzengine.imaging.normalized import NormalizedImage, opaque


def mask_of(source: NormalizedImage) -> Array:
    assert source.mask is not None
    return source.mask


def blank_result(source: NormalizedImage) -> Array:
    """A copy of the input for the fill to go into, in which each transparent hole is
    already opaque.
    """
    pixels = source.pixels.copy()
    if pixels.shape[3] == source.shape[3]:
        return pixels
    alphas = pixels[..., -1]
    for alpha, mask in zip(alphas, mask_of(source), strict=True):
        clear = mask & ~(alpha > 0)
        if clear.any():
            labels, count = scipy.ndimage.label(mask)
            is_transparent = np.bincount(labels[clear], minlength=count + 1) > 0
            alpha[is_transparent[labels]] = opaque(alphas[~mask_of(source)])
    return pixels
