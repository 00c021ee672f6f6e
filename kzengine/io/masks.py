"""Reading and writing masks as picture files, and checking them against a picture."""

import numpy as np
import scipy

from kzengine.image.channels import colour_count, has_alpha, opaque
from kzengine.image.gaps import nodata_mask
from kzengine.io.atomic import AnyPath
from kzengine.io.reading import read
from kzengine.io.writing import write
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings


def read_mask(path: AnyPath) -> Array:
    """Read a mask as booleans of (frames, height, width).

    It is true at the brighter of two levels, at every nonzero label of a label image,
    or at the opaque part of a transparent layer.
    """
    pixels = read(path).pixels
    colours = colour_count(pixels.shape[3])
    level = np.nan_to_num(pixels[..., :colours].mean(axis=3, dtype=np.float32))
    if colours < pixels.shape[3]:
        alpha = pixels[..., -1]
        is_opaque = alpha > alpha.max() / 2
        visible = level[is_opaque]
        # Ignore the alpha channel if the opaque part is itself a mask on a black
        # background.
        is_drawn = is_opaque.mean() > 0.5 and visible.min() < 0.25 * visible.max()
        if not is_drawn and not is_opaque.all():
            return is_opaque
        if np.ptp(visible) == 0 and np.ptp(alpha) > opaque(alpha) / 4:
            return alpha == alpha.max()
        level *= is_opaque
    low, high = float(level.min()), float(level.max())
    if low == high:
        return level > 0
    is_bright = level > (low + high) / 2
    return level > low if _are_labels(level, (level > low) & ~is_bright) else is_bright


def _are_labels(level: Array, is_dim: Array) -> bool:
    """Tell whether the dim pixels form constant regions, as labels do, and antialiasing
    and JPEG ringing do not.
    """
    inner = level[:, 1:, 1:]
    is_solid = (inner == level[:, :-1, 1:]) & (inner == level[:, 1:, :-1])
    dim = is_dim[:, 1:, 1:]
    has_background = np.mean(level == level.min()) > 0.3
    return bool(has_background and dim.any() and is_solid[dim].mean() > 0.5)


def write_mask(path: AnyPath, mask: Array) -> list[str]:
    return write(path, mask * np.uint8(255), frames=True)


def gaps(pixels: Array, settings: Settings) -> Array:
    """Return a mask of the pixels that are not finite, equal `settings.nodata`, or are
    more than half transparent, with the soft edge around the transparent ones.
    """
    if not has_alpha(pixels, settings.alpha):
        return nodata_mask(pixels, settings.nodata)
    found = nodata_mask(pixels[..., :-1], settings.nodata)
    alpha = pixels[..., -1]
    full = opaque(alpha)
    is_transparent = ~(alpha > full / 2)
    found |= is_transparent
    for frame, transparent, values in zip(found, is_transparent, alpha, strict=True):
        # The soft edge is where alpha is below its median, and not below full opacity,
        # since a whole picture may be translucent.
        usual = np.median(values[~transparent]) if not transparent.all() else full
        frame |= scipy.ndimage.binary_propagation(transparent, mask=~(values >= usual))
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
    """Resize a mask to (height, width), by nearest neighbour."""
    rows, columns = (
        ((np.arange(new) + 0.5) * old / new).astype(int)
        for old, new in zip(mask.shape[1:], size, strict=True)
    )
    return mask[:, rows][:, :, columns]


def looks_inverted(mask: Array) -> bool:
    """Tell whether so much is marked that the mask was probably meant the other way
    round.
    """
    return int(np.count_nonzero(mask)) > 0.6 * mask.size
