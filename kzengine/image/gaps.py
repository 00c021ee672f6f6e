"""Missing pixels, however they are declared, and stand-ins for them.

Pictures are (frames, height, width, colours), and gaps (frames, height, width).
"""

import numpy as np
import scipy

from kzengine.image.boxes import strips
from kzengine.image.channels import opaque
from kzengine.image.pyramid import push_pull
from kzengine.image.scale import has_eight_bit_levels, sample
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint

_HOT = 2.0  # a hot pixel lies so many times the range of the others beyond that range
_ALONE = 0.05  # the share of a hot pixel's excess that its neighbours may have


def without_value(colour: Array, nodata: float | None) -> Array:
    """Mark what is NaN, infinite or `nodata`."""
    gaps = np.zeros(colour.shape[:3], bool)
    is_float = colour.dtype.kind == "f"
    narrow = np.float16 if colour.itemsize == 2 else np.float32
    for strip in strips(colour.shape) if is_float or nodata is not None else ():
        checkpoint()
        values = colour[strip.index]
        if is_float and not np.isfinite(values).all():
            gaps[strip.index] = ~np.isfinite(values).all(axis=3)
        if nodata is not None:
            is_nodata = values == np.float64(nodata)
            # Floats were rounded when they were stored, perhaps before they were widened.
            with np.errstate(over="ignore"):
                is_nodata |= is_float & (values == narrow(nodata))
            gaps[strip.index] |= is_nodata.all(axis=3)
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
    for strip in strips(colour.shape) if high > low else ():
        checkpoint()
        band = colour[strip.index][0]
        if least <= band.min() and band.max() <= most:
            continue
        is_stray = (band < least) | (band > most)
        is_stray[unknown[strip.index][0]] = False
        places = np.argwhere(is_stray) + np.array([strip.rows.start, 0, 0])
        frame, hot = colour[strip.frames][0], found[strip.frames][0]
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
            checkpoint()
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
