"""Masks as picture files."""

import numpy as np
import scipy

from kzengine.image.channels import colour_count, has_alpha, opaque
from kzengine.image.gaps import without_value
from kzengine.io.atomic import AnyPath
from kzengine.io.reading import read
from kzengine.io.writing import write
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings


def read_mask(path: AnyPath) -> Array:
    """Read a mask as (frames, height, width). It is true at the brighter level or at
    any label, and on a transparent layer at the opaque part.
    """
    pixels = read(path).pixels
    colours = colour_count(pixels.shape[3])
    level = np.nan_to_num(pixels[..., :colours].mean(axis=3, dtype=np.float32))
    if colours < pixels.shape[3]:
        is_opaque = pixels[..., -1] > pixels[..., -1].max() / 2
        seen = level[is_opaque]
        # Alpha is stray if what it leaves in view is a mask by itself, on a ground of
        # black.
        is_drawn_in_colour = is_opaque.mean() > 0.5 and seen.min() < 0.25 * seen.max()
        if not is_drawn_in_colour and not is_opaque.all():
            return is_opaque
        if np.ptp(seen) == 0 and np.ptp(pixels[..., -1]) > opaque(pixels[..., -1]) / 4:
            return pixels[..., -1] == pixels[..., -1].max()
        level *= is_opaque
    low = float(level.min())
    high = float(level.max())
    if low == high:
        return level > 0
    is_bright = level > (low + high) / 2
    return level > low if _are_labels(level, (level > low) & ~is_bright) else is_bright


def _are_labels(level: Array, is_dim: Array) -> bool:
    """Tell whether the dim pixels fill solid regions, as no soft edge or ripple does."""
    inner = level[:, 1:, 1:]
    is_solid = (inner == level[:, :-1, 1:]) & (inner == level[:, 1:, :-1])
    dim = is_dim[:, 1:, 1:]
    has_ground = np.mean(level == level.min()) > 0.3
    return bool(has_ground and dim.any() and is_solid[dim].mean() > 0.5)


def write_mask(path: AnyPath, mask: Array) -> list[str]:
    return write(path, mask * np.uint8(255), frames=True)


def gaps(pixels: Array, settings: Settings) -> Array:
    """Mark the pixels that are not finite, hold the value for missing, or are more
    transparent than not, with the soft edge around those.
    """
    if not has_alpha(pixels, settings.alpha):
        return without_value(pixels, settings.nodata)
    found = without_value(pixels[..., :-1], settings.nodata)
    alpha = pixels[..., -1]
    full = opaque(alpha)
    is_clear = ~(alpha > full / 2)
    found |= is_clear
    for frame, clear, values in zip(found, is_clear, alpha, strict=True):
        # Less than the picture's usual alpha, which a faded picture has everywhere.
        usual = np.median(values[~clear]) if not clear.all() else full
        frame |= scipy.ndimage.binary_propagation(clear, mask=~(values >= usual))
    return found


def mismatch(mask: Array, pixels: Array) -> str | None:
    """Say why this mask does not fit these pixels, if it does not."""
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
