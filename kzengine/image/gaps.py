"""Finding the pixels that have no valid value, and filling them with placeholders.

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

# A hot or dead pixel lies outside the range of the others by this many times its width.
_OUTLIER_DISTANCE = 2.0
# An outlier is isolated if its neighbours have less than this share of its deviation.
_NEIGHBOUR_SHARE = 0.05


def nodata_mask(colour: Array, nodata: float | None) -> Array:
    """Mark the pixels that are NaN or infinite in any colour, or `nodata` in all."""
    gaps = np.zeros(colour.shape[:3], bool)
    is_float = colour.dtype.kind == "f"
    if not is_float and nodata is None:
        return gaps
    narrow = np.float16 if colour.itemsize == 2 else np.float32
    for strip in strips(colour.shape):
        checkpoint()
        values = colour[strip.index]
        if is_float and not np.isfinite(values).all():
            gaps[strip.index] = ~np.isfinite(values).all(axis=3)
        if nodata is not None:
            is_nodata = values == np.float64(nodata)
            # `nodata` was rounded when it was stored, perhaps to a narrower float type.
            with np.errstate(over="ignore"):
                is_nodata |= is_float & (values == narrow(nodata))
            gaps[strip.index] |= is_nodata.all(axis=3)
    return gaps


def hot_pixels(colour: Array, unknown: Array) -> Array:
    """Mark hot and dead pixels: extreme outliers whose four neighbours are ordinary.

    Optics spread every real point source over its neighbours. Data with 8-bit levels have
    too little range for such outliers, and are not searched.
    """
    found = np.zeros(colour.shape[:3], bool)
    if colour.dtype == np.uint8 or has_eight_bit_levels(
        values := sample(colour, unknown), colour.dtype
    ):
        return found
    low, middle, high = np.quantile(values, [0.001, 0.5, 0.999]).tolist()
    if not high > low:
        return found
    least = low - _OUTLIER_DISTANCE * (high - low)
    most = high + _OUTLIER_DISTANCE * (high - low)
    for strip in strips(colour.shape):
        checkpoint()
        band = colour[strip.index][0]
        if least <= band.min() and band.max() <= most:
            continue
        is_outlier = (band < least) | (band > most)
        is_outlier[unknown[strip.index][0]] = False
        points = np.argwhere(is_outlier) + np.array([strip.rows.start, 0, 0])
        frame, hot = colour[strip.frames][0], found[strip.frames][0]
        last = np.subtract(frame.shape, 1)
        steps = ((-1, 0, 0), (1, 0, 0), (0, -1, 0), (0, 1, 0))
        around = np.median(
            [frame[*(points + s).clip(0, last).T] for s in steps], axis=0
        )
        deviation = np.abs(frame[*points.T] - middle)
        is_isolated = np.abs(around - middle) < _NEIGHBOUR_SHARE * deviation
        is_isolated |= (low <= around) & (around <= high)
        hot[*points[is_isolated, :2].T] = True
    return found


def with_placeholders(colour: Array, gaps: Array, unknown: Array) -> Array:
    """Return a copy whose gaps are interpolated by push-pull from the pixels that are
    not `unknown`.
    """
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
    """Make opaque, in place, each connected part of a mask that has a transparent pixel."""
    for alpha, mask in zip(alphas, masks, strict=True):
        clear = mask & ~(alpha > 0)
        if clear.any():
            labels, count = scipy.ndimage.label(mask)
            is_transparent = np.bincount(labels[clear], minlength=count + 1) > 0
            alpha[is_transparent[labels]] = opaque(alphas[~masks])
