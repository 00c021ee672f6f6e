"""Masks as picture files."""

import numpy as np

from kzengine.arrays import Array
from kzengine.files.atomic import AnyPath
from kzengine.files.reading import read
from kzengine.files.writing import write
from kzengine.imaging.normalized import colour_count, opaque


def read_mask(path: AnyPath) -> Array:
    """(frames, height, width), true at the brighter level; on a transparent layer, at
    the opaque part.
    """
    pixels = read(path).pixels
    colours = colour_count(pixels.shape[3])
    if colours < pixels.shape[3] and (
        pixels[..., -1].min() < pixels[..., -1].max() or not pixels[..., -1].any()
    ):
        return pixels[..., -1] > pixels[..., -1].max() / 2
    level = np.nan_to_num(pixels[..., :colours].mean(axis=3, dtype=np.float32))
    low = float(level.min())
    high = float(level.max())
    return level > ((low + high) / 2 if high > low else 0)


def write_mask(path: AnyPath, mask: Array) -> list[str]:
    return write(path, mask * np.uint8(255), frames=True)


def gaps(pixels: Array) -> Array:
    """The pixels that are not finite, or more transparent than not."""
    if colour_count(pixels.shape[3]) == pixels.shape[3]:
        return not_finite(pixels)
    return not_finite(pixels) | ~(pixels[..., -1] > opaque(pixels[..., -1]) / 2)


def not_finite(pixels: Array) -> Array:
    if pixels.dtype.kind != "f":
        return np.zeros(pixels.shape[:3], bool)
    return np.asarray(
        ~np.isfinite(pixels[..., : colour_count(pixels.shape[3])]).all(axis=3)
    )


def mismatch(mask: Array, pixels: Array) -> str | None:
    """Why this mask does not fit these pixels."""
    if mask.shape[1:] != pixels.shape[1:3]:
        return (
            f"the mask is {mask.shape[2]} x {mask.shape[1]}, but the picture is "
            f"{pixels.shape[2]} x {pixels.shape[1]}"
        )
    if len(mask) not in (1, len(pixels)):
        return f"the mask has {len(mask)} frames, but the picture has {len(pixels)}"
    return None


def scaled(mask: Array, size: tuple[int, ...]) -> Array:
    rows, columns = (
        ((np.arange(new) + 0.5) * old / new).astype(int)
        for old, new in zip(mask.shape[1:], size, strict=True)
    )
    return mask[:, rows][:, :, columns]


def looks_inverted(mask: Array) -> bool:
    return int(np.count_nonzero(mask)) > 0.6 * mask.size
