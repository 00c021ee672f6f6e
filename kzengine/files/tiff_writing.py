"""Writing TIFF."""

import io
import math
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np
import tifffile
from PIL import Image

from kzengine.files import metadata, photos
from kzengine.files.picture import Picture
from kzengine.files.tiff import DESCRIPTIVE, IPTC_TAG, NODATA_TAG, XMP_TAG, describing

_DESCRIPTION_TAG = 270


def write_tiff(file: BinaryIO, picture: Picture) -> list[str]:
    is_plain = not (
        picture.stack or picture.spacing or metadata.INTERVAL in picture.extras
    )
    if is_plain and (photograph := _with_all_exif(picture)):
        file.write(photograph)
        return []
    pixels = (
        picture.pixels * np.uint8(255)
        if picture.pixels.dtype == bool
        else picture.pixels
    )
    channels = pixels.shape[3]
    options: dict[str, Any] = {
        "photometric": "rgb" if channels in (3, 4) else "minisblack",
        "iccprofile": picture.icc,
    }
    if channels > 1:
        options["planarconfig"] = "contig"
    if channels in (2, 4):
        options["extrasamples"] = [
            "unspecified" if picture.alpha is False else "unassalpha"
        ]
    if picture.dpi:
        options |= {"resolution": picture.dpi, "resolutionunit": "inch"}
    pixels = pixels[..., 0] if channels == 1 else pixels
    notes = []
    if is_plain:
        options |= {
            "metadata": None,
            "ome": False,
            "description": picture.extras.get(metadata.DESCRIPTION, "").encode()
            or None,
        }
    else:
        stack = picture.stack or (("Z" if picture.spacing else "T", len(pixels)),)
        pixels = pixels.reshape(*(count for _, count in stack), *pixels.shape[1:])
        options |= _hyperstack_options(
            picture, "".join(axis for axis, _ in stack), pixels.dtype
        )
        if metadata.DESCRIPTION in picture.extras:
            notes.append(f"A TIFF hyperstack cannot hold {metadata.DESCRIPTION}.")
    if depth := picture.extras.get(metadata.DEPTH):
        if is_plain:
            pixels = pixels.clip(0, 2**depth - 1)
            options |= {"bitspersample": depth, "compression": None}
        else:
            notes.append(
                f"A TIFF hyperstack cannot hold {metadata.DEPTH}; the values are "
                "unchanged."
            )
    options.setdefault("compression", "zlib")
    tifffile.imwrite(
        file, pixels, bigtiff=pixels.nbytes > 2**31, extratags=_tags(picture), **options
    )
    if picture.exif:
        notes.append(
            "Of the EXIF data, this kind of TIFF keeps only camera, date, artist and "
            "copyright."
        )
    return notes


def _with_all_exif(picture: Picture) -> bytes | None:
    """Only Pillow can write the EXIF directories, and only for the types and tags that
    it knows.
    """
    pixels = picture.pixels
    is_photograph = (
        len(pixels) == 1
        and pixels.dtype == np.uint8
        and pixels.shape[3] <= 4
        and picture.alpha is None
    )
    numbers = {
        metadata.XMP: XMP_TAG,
        metadata.IPTC: IPTC_TAG,
        metadata.DESCRIPTION: _DESCRIPTION_TAG,
    }
    if not (picture.exif and is_photograph and picture.extras.keys() <= numbers.keys()):
        return None
    with suppress(Exception):  # an odd tag raises all kinds
        tags = Image.Exif()
        tags.load(picture.exif)
        more = {numbers[name]: value for name, value in picture.extras.items()}
        options = photos.pillow_options(picture) | {"exif": describing(tags, more)}
        encoded = io.BytesIO()
        photos.to_pillow(pixels[0]).save(encoded, "TIFF", **options)
        return encoded.getvalue()
    return None


def _tags(picture: Picture) -> list[Any]:
    extras = picture.extras
    exif = Image.Exif()
    with suppress(Exception):
        exif.load(picture.exif or b"")
    # Pillow reads text as Latin-1, so this gives back the bytes as they were.
    tags: list[Any] = [
        (tag, "s", 0, str(exif[tag]).encode("latin-1", "replace"))
        for tag in DESCRIPTIVE
        if tag in exif
    ]
    for name, number in ((metadata.XMP, XMP_TAG), (metadata.IPTC, IPTC_TAG)):
        if name in extras:
            tags.append((number, "B", len(extras[name]), extras[name]))
    if metadata.NODATA in extras:
        tags.append((NODATA_TAG, "s", 0, extras[metadata.NODATA]))
    return [(*tag, True) for tag in (*tags, *extras.get(metadata.GEO, ()))]


def _hyperstack_options(picture: Picture, axes: str, dtype: np.dtype) -> dict[str, Any]:
    """ImageJ's layout where that can hold the stack, since the most programs read it,
    and otherwise OME's.
    """
    channels = picture.pixels.shape[3]
    fields: dict[str, Any] = {"axes": axes + "YX" + "S" * (channels > 1)}
    interval = picture.extras.get(metadata.INTERVAL)
    in_order = axes == "".join(axis for axis in "TZC" if axis in axes)
    if (
        in_order
        and not picture.dpi
        and channels == 1
        and dtype.name in ("uint8", "uint16", "float32")
    ):
        options = {
            "imagej": True,
            "ome": False,
            "metadata": fields,
            "compression": None,
        }
        if interval:
            fields["finterval"] = interval
        if picture.spacing and all(0 < size < math.inf for size in picture.spacing):
            across, down, deep = (1000 * size for size in picture.spacing)
            fields |= {"unit": "um", "spacing": deep}
            options["resolution"] = (1 / across, 1 / down)
        return options
    if interval:
        fields["TimeIncrement"] = interval
    for axis, size in zip("XYZ", picture.spacing or (), strict=False):
        fields[f"PhysicalSize{axis}"] = 1000 * size
    return {
        "ome": dtype.name not in ("int64", "uint64", "float16"),
        "metadata": fields,
    }
