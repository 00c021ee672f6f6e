"""Bringing a caller's picture and mask to standard axes, and recognising alpha."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kzengine.runtime.arrays import Array, numeric_array

# The Pillow modes of grey pictures, whose arrays need no conversion.
_GREY_MODES = ("1", "L", "LA", "I", "F")


def from_pillow(image: Any) -> Any:
    """Convert a Pillow image that is not grey to RGB or RGBA, and pass anything else on.

    Its raw array may hold palette indices or CMYK inks.
    """
    if not hasattr(image, "getbands") or image.mode.partition(";")[0] in _GREY_MODES:
        return image
    return np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))


def as_stack(name: str, image: ArrayLike, frames: bool) -> Array:
    """Return a view of `image` as (frames, height, width, channels).

    `frames` tells whether it has an axis of frames, and `name` is used in errors.
    """
    array = numeric_array(name, from_pillow(image))
    if array.ndim - frames not in (2, 3):
        shapes = (
            "(frames, H, W) or (frames, H, W, C)"
            if frames
            else "(H, W) or (H, W, C), or a stack with frames=True"
        )
        raise ValueError(f"{name} must be {shapes}, but has shape {array.shape}")
    array = array if frames else array[None]
    return array if array.ndim == 4 else array[..., None]


def colour_count(channels: int) -> int:
    """Return the number of colours, taking the last of two or four channels as alpha."""
    return channels - (channels in (2, 4))


def has_alpha(pixels: Array, declared: bool | None = None) -> bool:
    """Tell whether the last of two or four channels is alpha.

    Unless the caller has `declared` it, the channel is alpha if its values could be
    opacities: none is negative, and they are all at most 1 or all whole numbers.
    """
    if pixels.shape[3] not in (2, 4) or declared is False:
        return False
    if declared or pixels.dtype.kind in "bu":
        return True
    values = pixels[..., -1][np.isfinite(pixels[..., -1])]
    is_scaled = values.max(initial=0) <= 1 or not np.any(values % 1)
    return bool(values.min(initial=0) >= 0 and is_scaled)


def opaque(alpha: Array) -> float:
    """Return the value that stands for full opacity in this alpha channel."""
    if alpha.dtype.kind in "iu" and alpha.dtype.itemsize <= 2:
        return np.iinfo(alpha.dtype).max
    return max(1, np.nanmax(alpha, initial=0))


def as_mask(
    mask: ArrayLike, shape: tuple[int, ...], image_shape: tuple[int, ...]
) -> Array:
    """Return a caller's mask as booleans of `shape`, (frames, height, width).

    One frame's mask serves all frames. If the mask has channels, a pixel is missing where
    any is non-zero. `image_shape` is the shape in which the caller gave the image.
    """
    given = numeric_array("mask", from_pillow(mask))
    if given.dtype.kind == "f" and np.isnan(given).any():
        raise ValueError(
            "mask holds NaN; it must be true where a pixel is missing and false "
            "elsewhere"
        )
    missing = given.astype(bool, copy=False)
    layouts = (shape, shape[1:], (1, *shape[1:]))
    if missing.shape not in layouts:
        if missing.shape[:-1] not in layouts or (
            missing.shape[-1] > 4 and missing.shape != image_shape
        ):
            raise ValueError(
                f"mask has shape {missing.shape} but image has shape {image_shape}"
            )
        # Drop an alpha channel that is non-zero everywhere, or it would mark every pixel.
        if missing.shape[-1] in (2, 4) and missing[..., -1].all():
            missing = missing[..., :-1]
        missing = np.asarray(missing.any(axis=-1))
    if missing.all():
        raise ValueError(
            "mask covers the whole picture, so there is nothing to restore it from"
        )
    return np.broadcast_to(missing, shape)
