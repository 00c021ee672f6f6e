"""Converting a picture to what a format holds, and saying what that loses."""

from dataclasses import replace

import numpy as np

from kzengine.arrays import Array
from kzengine.files.formats import Format
from kzengine.files.picture import Picture, with_channels
from kzengine.imaging.normalized import value_range

_METADATA = {
    "icc": "the colour profile",
    "exif": "the EXIF data",
    "dpi": "the resolution",
    "spacing": "the voxel spacing",
    "affine": "the position in space",
    "stack": "the hyperstack's axes",
}


def fit_to_format(picture: Picture, kind: Format) -> tuple[Picture, list[str]]:
    pixels = picture.pixels
    lost = [
        words
        for name, words in _METADATA.items()
        if getattr(picture, name) and name not in kind.holds
    ]
    if kind.bits and pixels.shape[3] > 4:
        raise ValueError(
            f"{kind.name} cannot hold {pixels.shape[3]} channels; if this is a stack, "
            "pass frames=True"
        )
    if pixels.shape[3] in (2, 4) and "alpha" not in kind.holds:
        pixels = with_channels(pixels, colour=False, alpha=False)
        lost.append("transparency")
    notes = [f"{kind.name} cannot hold {words}." for words in lost]
    if kind.bits and not (
        pixels.dtype.kind == "u" and 8 * pixels.itemsize <= kind.bits
    ):
        pixels, how = _narrowed(pixels, kind.bits)
        notes += (
            [f"{kind.name} cannot hold {picture.pixels.dtype} values, so {how}."]
            if how
            else []
        )
    return replace(picture, pixels=pixels), notes


def _narrowed(pixels: Array, bits: int) -> tuple[Array, str]:
    dtype = np.dtype(f"uint{bits}")
    top = 2**bits - 1
    if pixels.dtype == bool:
        return pixels * np.uint8(255), ""
    low, high = value_range(colour := with_channels(pixels, colour=False, alpha=False))
    if (
        pixels.dtype.kind in "iu"
        and low >= 0
        and high <= top
        and pixels.dtype != np.uint16
    ):
        low = 0
        high = top
    narrow = np.empty(pixels.shape, dtype)
    narrow[..., : colour.shape[3]] = np.rint(
        np.nan_to_num((colour - np.float64(low)) * (top / (high - low))).clip(0, top)
    )
    if colour.shape != pixels.shape:
        narrow[..., -1] = np.rint(
            np.nan_to_num(pixels[..., -1] / value_range(pixels[..., -1])[1]).clip(0, 1)
            * top
        )
    gaps = (
        ""
        if np.isfinite(pixels).all()
        else ", and those that are not finite became black or white"
    )
    return narrow, f"{low:g} to {high:g} became 0 to {top}{gaps}"
