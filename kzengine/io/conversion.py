"""Converting a picture to what a format can hold, with a note for each loss."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from kzengine.image.scale import value_range
from kzengine.io import metadata
from kzengine.io.exif import without_previews
from kzengine.io.formats import Format
from kzengine.io.picture import Picture, with_channels
from kzengine.runtime.arrays import Array

# XMP properties to remove: previews of the unrestored picture, and the orientation,
# which was applied on reading.
_STALE_NAMES = rb"(?:x[ma]p:Thumbnails|GImage:Data|GDepth:Data|tiff:Orientation)"
_STALE_XMP = re.compile(
    rb"<(%s)\b.*?</\1>|\s%s=(\"[^\"]*\"|'[^']*')" % (_STALE_NAMES, _STALE_NAMES),
    re.DOTALL,
)
_METADATA = {
    "icc": "the colour profile",
    "exif": "the EXIF data",
    "dpi": "the resolution",
    "spacing": "the voxel spacing",
    "affine": "the position in space",
    "stack": "the hyperstack's axes",
    "fps": "the frame rate",
}


def fit_to_format(picture: Picture, kind: Format) -> tuple[Picture, list[str]]:
    """Return the picture as this format can hold it, and a sentence for each loss."""
    pixels = picture.pixels
    present = [name for name in _METADATA if getattr(picture, name)]
    lost = [_METADATA[name] for name in present if name not in kind.holds]
    extras = _valid_extras(picture)
    if metadata.DEPTH in extras and kind.bits:
        # The format cannot record the bit depth, so scale to the type's full range.
        white = np.iinfo(pixels.dtype).max
        gain = white / (2 ** extras.pop(metadata.DEPTH) - 1)
        pixels = np.rint(pixels * gain).clip(0, white).astype(pixels.dtype)
        lost.append(f"{metadata.DEPTH}, so the values were multiplied by {gain:.4g}")
    if "spacing" not in kind.holds:
        extras.pop(metadata.NO_Z_STEP, None)  # the loss of the spacing is already noted
    known = {name: value for name, value in extras.items() if value is not None}
    kept = {name: value for name, value in known.items() if name in kind.holds}
    lost += [name for name in extras if name not in kept]
    ends_in_data = picture.alpha is False and pixels.shape[3] in (2, 4)
    if ends_in_data and "data channels" not in kind.holds:
        pixels = pixels[..., :-1]
        lost.append("the last channel, which is data and not transparency")
    if kind.bits and pixels.shape[3] > 4:
        raise ValueError(
            f"{kind.name} cannot hold {pixels.shape[3]} channels; if this is a stack, "
            "pass frames=True"
        )
    if pixels.shape[3] in (2, 4) and "alpha" not in kind.holds:
        pixels = with_channels(pixels, colour=False, alpha=False)
        lost.append("transparency")
    if kind.bits and (pixels.dtype.kind != "u" or 8 * pixels.itemsize > kind.bits):
        pixels, how = _quantised(pixels, kind.bits)
        if how:
            lost.append(f"{picture.pixels.dtype} values, so {how}")
    notes = [f"{kind.name} cannot hold {words}." for words in lost]
    exif = picture.exif and without_previews(picture.exif)
    return replace(picture, pixels=pixels, exif=exif, extras=kept), notes


def _valid_extras(picture: Picture) -> dict[str, Any]:
    """Return the extras, without those that no longer describe these pixels."""
    extras = dict(picture.extras)
    if len(extras.get(metadata.TIMING) or picture.pixels) != len(picture.pixels):
        extras[metadata.TIMING] = None
    dtype = picture.pixels.dtype
    if dtype.kind != "u" or extras.get(metadata.DEPTH, 0) > 8 * dtype.itemsize:
        extras.pop(metadata.DEPTH, None)
    if len(picture.pixels) == 1 or not picture.spacing:
        extras.pop(metadata.NO_Z_STEP, None)
    if extras.get(metadata.XMP):
        extras[metadata.XMP] = _STALE_XMP.sub(b"", extras[metadata.XMP])
    return extras


def _quantised(pixels: Array, bits: int) -> tuple[Array, str]:
    """Return the pixels as unsigned integers of so many bits, and a phrase that says
    how the values were mapped.
    """
    dtype = np.dtype(f"uint{bits}")
    maximum = 2**bits - 1
    if pixels.dtype == bool:
        return pixels * np.uint8(255), ""
    low, high = value_range(colour := with_channels(pixels, colour=False, alpha=False))
    is_integer = pixels.dtype.kind in "iu" and pixels.dtype != np.uint16
    if is_integer and low >= 0 and high <= maximum:
        low, high = 0, maximum
    quantised = np.empty(pixels.shape, dtype)
    levels = np.nan_to_num((colour - np.float64(low)) * (maximum / (high - low)))
    quantised[..., : colour.shape[3]] = np.rint(levels.clip(0, maximum))
    if colour.shape != pixels.shape:
        opacity = np.nan_to_num(pixels[..., -1] / value_range(pixels[..., -1])[1])
        quantised[..., -1] = np.rint(opacity.clip(0, 1) * maximum)
    how = f"{low:g} to {high:g} became 0 to {maximum}"
    if not np.isfinite(pixels).all():
        how += ", and those that are not finite became black or white"
    return quantised, how
