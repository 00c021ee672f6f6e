"""Image pyramids of (height, width, channels) pictures with missing pixels."""

import numpy as np

from kzengine.image.boxes import strips
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint


def pool(values: Array, size: int, combine: np.ufunc, first_axis: int = 0) -> Array:
    """Reduce each size x size block of two adjacent axes to one value, with `combine`.

    The last block along an axis may be smaller.
    """
    for axis in (first_axis, first_axis + 1):
        checkpoint()
        values = values.swapaxes(0, axis)
        total = values[::size].copy("K")
        for offset in range(1, min(size, len(values))):
            part = values[offset::size]
            combine(total[: len(part)], part, out=total[: len(part)])
        values = total.swapaxes(0, axis)
    return values


def halve(picture: Array, weight: Array) -> tuple[Array, Array]:
    """Return the weighted mean of each 2 x 2 block, and the sum of its weights."""
    total = pool(weight, 2, np.add)
    weighted = pool(picture * weight[..., None], 2, np.add)
    return weighted / np.maximum(total, 1e-12)[..., None], total


def double(picture: Array, size: tuple[int, ...]) -> Array:
    """Upsample bilinearly by two, and crop to this height and width."""
    for axis in (1, 0):
        checkpoint()
        small = picture.swapaxes(0, axis)
        large = np.repeat(picture * np.float32(0.75), 2, axis).swapaxes(0, axis)
        quarter = small * np.float32(0.25)
        large[2::2] += quarter[:-1]
        large[1:-1:2] += quarter[1:]
        large[0] += quarter[0]
        large[-1] += quarter[-1]
        picture = large[: size[axis]].swapaxes(0, axis)
    return picture


def push_pull(picture: Array, known: Array) -> Array:
    """Interpolate missing pixels by the push-pull algorithm (Gortler et al., 1996).

    The known pixels are averaged down a pyramid, and each level is filled from the next
    coarser one. `known` is a (height, width) mask, or weights that saturate at 1.
    """
    # A large picture is filled channel by channel, for less memory and more checkpoints.
    if picture.shape[2] > 1 and known.size > 1 << 20:
        planes = np.split(picture, picture.shape[2], axis=2)
        return np.concatenate([push_pull(plane, known) for plane in planes], axis=2)
    weight = np.minimum(known, np.float32(1), dtype=np.float32)
    if weight.min() == 1 or weight.size == 1:
        return picture
    smooth = double(push_pull(*halve(picture, weight)), weight.shape)
    for rows, _ in strips((1, *weight.shape)):
        checkpoint()
        smooth[rows] += (picture[rows] - smooth[rows]) * weight[rows, :, None]
    return smooth
