"""What every preset does with the holes themselves."""

from kzengine.arrays import Array
from kzengine.imaging.gaps import with_opaque_holes
from kzengine.imaging.normalized import NormalizedImage


def mask_of(source: NormalizedImage) -> Array:
    assert source.mask is not None
    return source.mask


def blank_result(source: NormalizedImage) -> Array:
    """A copy of the input for the fill to go into, in which each transparent hole is
    already opaque.
    """
    if source.pixels.shape[3] == source.shape[3]:
        return source.pixels.copy()
    return with_opaque_holes(source.pixels, mask_of(source))
