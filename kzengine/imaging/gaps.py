"""Missing pixels, however they are declared, and stand-ins for them."""

from typing import Any

import numpy as np
import scipy

from kzengine.arrays import Array
from kzengine.imaging import scale
from kzengine.imaging.normalized import NormalizedImage, as_stack, colour_count, opaque
from kzengine.imaging.pyramid import push_pull
from kzengine.progress import checkpoint

_HOT = 2.0  # times the range of the other pixels, beyond that range
_ALONE = 0.05  # the share of a hot pixel's excess that its neighbours may have


def gaps_in(pixels: Array, masked: Any, nodata: float | None) -> Array | None:
    """What is NaN, masked, fully transparent, `nodata`, or a lone hot or dead pixel;
    None if nothing is.

    `masked` is a masked array's mask.
    """
    colours = colour_count(pixels.shape[3])
    colour = pixels[..., :colours]
    found = []
    if np.ndim(masked):
        found.append(masked.reshape(pixels.shape)[..., :colours].any(axis=3))
    if colours < pixels.shape[3]:
        found.append(~(pixels[..., -1] > 0))
    if pixels.dtype.kind == "f" and not np.isfinite([colour.min(), colour.max()]).all():
        found.append(~np.isfinite(colour).all(axis=3))
    if nodata is not None:
        found.append((colour == np.float64(nodata)).all(axis=3))
    gaps = np.logical_or.reduce(found) if found else np.zeros(pixels.shape[:3], bool)
    if pixels.dtype != np.uint8 and not gaps.all():
        _mark_lone_outliers(colour, gaps)
    return gaps if gaps.any() else None


def _mark_lone_outliers(colour: Array, gaps: Array) -> None:
    """No lens makes a point that its neighbours know nothing of."""
    low, middle, high = np.quantile(
        scale.sample(colour, gaps), [0.001, 0.5, 0.999]
    ).tolist()
    limits = low - _HOT * (high - low), high + _HOT * (high - low)
    for frame, missing in zip(colour, gaps, strict=True):
        checkpoint()
        if not high > low or (limits[0] <= frame.min() and frame.max() <= limits[1]):
            continue
        places = np.argwhere(
            ((frame < limits[0]) | (frame > limits[1])) & ~missing[..., None]
        )
        rows, columns, channels = places.T
        around = [
            frame[
                (rows + down).clip(0, len(frame) - 1),
                (columns + across).clip(0, frame.shape[1] - 1),
                channels,
            ]
            for down, across in ((-1, 0), (1, 0), (0, -1), (0, 1))
        ]
        usual = np.median(around, axis=0)
        is_plain = (low <= usual) & (usual <= high)
        is_alone = np.abs(usual - middle) < _ALONE * np.abs(frame[*places.T] - middle)
        missing[*places[is_plain | is_alone, :2].T] = True


def with_stand_ins(pixels: Array, gaps: Array, unknown: Array) -> Array:
    """A copy whose gaps are filled smoothly from all that is not `unknown`."""
    filled = pixels.copy()
    colour = filled[..., : colour_count(pixels.shape[3])]
    typical = np.median(scale.sample(colour, unknown), axis=0)
    for frame, missing, ignored in zip(colour, gaps, unknown, strict=True):
        if not missing.any():
            continue
        for plane, level in zip(np.moveaxis(frame, 2, 0), typical, strict=True):
            detail = np.where(ignored, 0, plane - level).astype(
                np.float32 if plane.itemsize < 8 else float
            )
            values = push_pull(detail[..., None], ~ignored)[missing, 0] + level
            plane[missing] = values if plane.dtype.kind == "f" else np.rint(values)
    return filled


def near(mask: Array, reach: int) -> Array:
    return scipy.ndimage.maximum_filter(mask, (1, 2 * reach + 1, 2 * reach + 1))


def readable(image: Any, frames: bool) -> NormalizedImage:
    """For work that only looks at the picture: with stand-ins for its gaps."""
    pixels = as_stack("image", image, frames)
    gaps = gaps_in(pixels, np.ma.getmask(image), None)
    if gaps is not None and not gaps.all():
        pixels = with_stand_ins(pixels, gaps, gaps)
    return NormalizedImage(pixels, True, gaps=gaps)


def with_opaque_holes(pixels: Array, masks: Array) -> Array:
    """A copy, in which each part of the masks that holds a transparent pixel is opaque.

    The last channel is alpha.
    """
    pixels = pixels.copy()
    alphas = pixels[..., -1]
    for alpha, mask in zip(alphas, masks, strict=True):
        clear = mask & ~(alpha > 0)
        if clear.any():
            labels, count = scipy.ndimage.label(mask)
            is_transparent = np.bincount(labels[clear], minlength=count + 1) > 0
            alpha[is_transparent[labels]] = opaque(alphas[~masks])
    return pixels
