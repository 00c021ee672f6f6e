"""Halving and doubling pictures that have holes.

Pictures are (height, width, channels).
"""

import numpy as np

from kzengine.arrays import Array
from kzengine.imaging.tiles import pooled
from kzengine.progress import checkpoint


def pool(values: Array, size: int, combine: np.ufunc) -> Array:
    return pooled(values[None], size, combine)[0]


def halve(picture: Array, weight: Array) -> tuple[Array, Array]:
    """The weighted mean of each 2 x 2 block, and the sum of its weights."""
    checkpoint()
    total = pool(weight, 2, np.add)
    return pool(picture * weight[..., None], 2, np.add) / np.maximum(total, 1e-12)[
        ..., None
    ], total


def double(picture: Array, size: tuple[int, ...]) -> Array:
    """Bilinear enlargement by two, cut to this height and width."""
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
    """The picture with its holes filled smoothly, from ever coarser copies of what is
    known.
    """
    # By channel, for less memory and sooner checkpoints.
    if picture.shape[2] > 1 and known.size > 1 << 20:
        return np.concatenate(
            [
                push_pull(plane[..., None], known)
                for plane in np.moveaxis(picture, 2, 0)
            ],
            axis=2,
        )
    weight = np.minimum(known, np.float32(1), dtype=np.float32)
    if weight.min() == 1 or weight.size == 1:
        return picture
    smooth = double(push_pull(*halve(picture, weight)), weight.shape)
    return smooth + (picture - smooth) * weight[..., None]
