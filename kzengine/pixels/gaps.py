"""Missing pixels, however they are declared, and stand-ins for them.

Pictures are (frames, height, width, colours), and gaps (frames, height, width).
"""

import numpy as np
import scipy

from kzengine.pixels.channels import opaque
from kzengine.pixels.pyramid import push_pull
from kzengine.pixels.scale import has_eight_bit_levels, sample
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint

_HOT = 2.0  # a hot pixel lies so many times the range of the others beyond that range
_ALONE = 0.05  # the share of a hot pixel's excess that its neighbours may have


def without_value(colour: Array, nodata: float | None) -> Array:
    """Mark what is NaN, infinite or `nodata`."""
    gaps = np.zeros(colour.shape[:3], bool)
    if colour.dtype.kind == "f" and not np.isfinite([colour.min(), colour.max()]).all():
        gaps |= ~np.isfinite(colour).all(axis=3)
    if nodata is not None:
        is_nodata = colour == np.float64(nodata)
        if colour.dtype.kind == "f":
            # The value was rounded when it was stored, perhaps before it was widened.
            with np.errstate(over="ignore"):
                is_nodata |= colour == np.array(nodata, f"f{min(4, colour.itemsize)}")
        gaps |= is_nodata.all(axis=3)
    return gaps


def hot_pixels(colour: Array, unknown: Array) -> Array:
    """Mark hot and dead pixels: no lens makes a point that its neighbours know nothing
    of. Eight bits leave no room for one to stand out so far.
    """
    found = np.zeros(colour.shape[:3], bool)
    if colour.dtype == np.uint8:
        return found
    values = sample(colour, unknown)
    if has_eight_bit_levels(values, colour.dtype):
        return found
    low, middle, high = np.quantile(values, [0.001, 0.5, 0.999]).tolist()
    least, most = low - _HOT * (high - low), high + _HOT * (high - low)
    for frame, ignored, hot in zip(colour, unknown, found, strict=True):
        checkpoint()
        if not high > low or (least <= frame.min() and frame.max() <= most):
            continue
        places = np.argwhere(((frame < least) | (frame > most)) & ~ignored[..., None])
        last = np.subtract(frame.shape, 1)
        steps = ((-1, 0, 0), (1, 0, 0), (0, -1, 0), (0, 1, 0))
        around = [frame[*(places + step).clip(0, last).T] for step in steps]
        usual = np.median(around, axis=0)
        is_plain = (low <= usual) & (usual <= high)
        is_alone = np.abs(usual - middle) < _ALONE * np.abs(frame[*places.T] - middle)
        hot[*places[is_plain | is_alone, :2].T] = True
    return found


def with_stand_ins(colour: Array, gaps: Array, unknown: Array) -> Array:
    """Return a copy whose gaps are filled smoothly from all that is not `unknown`."""
    filled = colour.copy()
    typical = np.median(sample(colour, unknown), axis=0)
    precision = np.float32 if colour.itemsize < 8 else float
    for frame, missing, ignored in zip(filled, gaps, unknown, strict=True):
        if not missing.any():
            continue
        for plane, level in zip(np.moveaxis(frame, 2, 0), typical, strict=True):
            detail = np.where(ignored, 0, plane - level).astype(precision)
            values = push_pull(detail[..., None], ~ignored)[missing, 0] + level
            plane[missing] = values if plane.dtype.kind == "f" else np.rint(values)
    return filled


def make_holes_opaque(alphas: Array, masks: Array) -> None:
    """Make each part of the masks that holds a transparent pixel opaque, in place."""
    for alpha, mask in zip(alphas, masks, strict=True):
        clear = mask & ~(alpha > 0)
        if clear.any():
            labels, count = scipy.ndimage.label(mask)
            is_transparent = np.bincount(labels[clear], minlength=count + 1) > 0
            alpha[is_transparent[labels]] = opaque(alphas[~masks])
