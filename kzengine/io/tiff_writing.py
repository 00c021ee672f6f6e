"""Writing TIFF."""

import io
import math
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np
import tifffile
from PIL import Image

from kzengine.io import metadata, photos
from kzengine.io.picture import Picture
from kzengine.io.tiff import BYTE_TAGS, NODATA_TAG, descriptive_exif, descriptive_texts

_DESCRIPTION_TAG = 270


def write_tiff(file: BinaryIO, picture: Picture) -> list[str]:
    extras = picture.extras
    is_plain = not (picture.stack or picture.spacing or metadata.INTERVAL in extras)
    if is_plain and (photograph := _encode_with_pillow(picture)):
        file.write(photograph)
        return []
    pixels = picture.pixels
    pixels = pixels * np.uint8(255) if pixels.dtype == bool else pixels
    channels = pixels.shape[3]
    options: dict[str, Any] = {
        "photometric": "rgb" if channels in (3, 4) else "minisblack",
        "iccprofile": picture.icc,
    }
    if channels > 1:
        options["planarconfig"] = "contig"
    if channels in (2, 4):
        meaning = "unspecified" if picture.alpha is False else "unassalpha"
        options["extrasamples"] = [meaning]
    if picture.dpi:
        options |= {"resolution": picture.dpi, "resolutionunit": "inch"}
    pixels = pixels[..., 0] if channels == 1 else pixels
    notes = []
    if is_plain:
        description = extras.get(metadata.DESCRIPTION, "").encode() or None
        options |= {"metadata": None, "ome": False, "description": description}
    else:
        stack = picture.stack or (("Z" if picture.spacing else "T", len(pixels)),)
        pixels = pixels.reshape(*(count for _, count in stack), *pixels.shape[1:])
        axes = "".join(axis for axis, _ in stack)
        options |= _hyperstack_options(picture, axes, pixels.dtype)
        if metadata.DESCRIPTION in extras:
            notes.append(f"A TIFF hyperstack cannot hold {metadata.DESCRIPTION}.")
    if depth := extras.get(metadata.DEPTH):
        if is_plain:
            pixels = pixels.clip(0, 2**depth - 1)
            options |= {"bitspersample": depth, "compression": None}
        else:
            lost = f"{metadata.DEPTH}; the values are unchanged"
            notes.append(f"A TIFF hyperstack cannot hold {lost}.")
    options.setdefault("compression", "zlib")
    options["bigtiff"] = pixels.nbytes > 2**31
    tifffile.imwrite(file, pixels, extratags=_tags(picture), **options)
    if picture.exif:
        notes.append(
            "Of the EXIF data, this kind of TIFF keeps only camera, date, artist and "
            "copyright."
        )
    return notes


def _encode_with_pillow(picture: Picture) -> bytes | None:
    """Return the encoded file, or None if Pillow cannot hold this picture. Of the two
    libraries, only Pillow writes EXIF directories.
    """
    pixels = picture.pixels
    is_one_of_8_bits = len(pixels) == 1 and pixels.dtype == np.uint8
    is_photograph = is_one_of_8_bits and pixels.shape[3] <= 4 and picture.alpha is None
    numbers = BYTE_TAGS | {metadata.DESCRIPTION: _DESCRIPTION_TAG}
    if not (picture.exif and is_photograph and picture.extras.keys() <= numbers.keys()):
        return None
    with suppress(Exception):  # a malformed tag can raise anything
        tags = Image.Exif()
        tags.load(picture.exif)
        more = {numbers[name]: value for name, value in picture.extras.items()}
        options = dict(
            photos.pillow_options(picture), exif=descriptive_exif(tags, more)
        )
        encoded = io.BytesIO()
        photos.to_pillow(pixels[0]).save(encoded, "TIFF", **options)
        return encoded.getvalue()
    return None


def _tags(picture: Picture) -> list[Any]:
    """Return the metadata as tifffile's `extratags`."""
    extras = picture.extras
    exif = Image.Exif()
    with suppress(Exception):
        exif.load(picture.exif or b"")
    tags = [(tag, "s", 0, text) for tag, text in descriptive_texts(exif).items()]
    for name, number in BYTE_TAGS.items():
        if name in extras:
            tags.append((number, "B", len(extras[name]), extras[name]))
    if metadata.NODATA in extras:
        tags.append((NODATA_TAG, "s", 0, extras[metadata.NODATA]))
    return [(*tag, True) for tag in (*tags, *extras.get(metadata.GEO, ()))]


def _hyperstack_options(picture: Picture, axes: str, dtype: np.dtype) -> dict[str, Any]:
    """Return tifffile's options for an ImageJ hyperstack, which the most programs read,
    or for OME-TIFF if ImageJ's layout cannot hold the picture.
    """
    channels = picture.pixels.shape[3]
    fields: dict[str, Any] = {"axes": axes + ("YXS" if channels > 1 else "YX")}
    interval = picture.extras.get(metadata.INTERVAL)
    has_z_step = metadata.NO_Z_STEP not in picture.extras
    in_order = axes == "".join(axis for axis in "TZC" if axis in axes)
    is_imagej_type = channels == 1 and dtype.name in ("uint8", "uint16", "float32")
    if in_order and is_imagej_type and not picture.dpi:
        options: dict[str, Any] = {"imagej": True, "ome": False, "compression": None}
        if interval:
            fields["finterval"] = interval
        if picture.spacing and all(0 < size < math.inf for size in picture.spacing):
            across, down, deep = (1000 * size for size in picture.spacing)
            fields |= {"unit": "um", "spacing": deep} if has_z_step else {"unit": "um"}
            options["resolution"] = (1 / across, 1 / down)
        return options | {"metadata": fields}
    if interval:
        fields["TimeIncrement"] = interval
    sizes = zip("XYZ" if has_z_step else "XY", picture.spacing or (), strict=False)
    fields |= {f"PhysicalSize{axis}": 1000 * size for axis, size in sizes}
    is_ome_type = dtype.name not in ("int64", "uint64", "float16")
    return {"ome": is_ome_type, "metadata": fields}
