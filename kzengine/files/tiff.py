"""TIFF: pages, OME and ImageJ hyperstacks, and its many colour models."""

import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import Image, TiffImagePlugin
from tifffile import PHOTOMETRIC

from kzengine.arrays import Array
from kzengine.files import photos
from kzengine.files.picture import (
    ORIENTATION,
    Picture,
    Reading,
    check_size,
    join_frames,
    upright,
    without_false_colour,
)

_MILLIMETRES = {
    "nm": 1e-6,
    "um": 1e-3,
    "µm": 1e-3,
    "\\u00B5m": 1e-3,
    "micron": 1e-3,
    "mm": 1.0,
    "cm": 10.0,
    "m": 1e3,
}
_DESCRIPTIVE = (271, 272, 306, 315, 33432)  # make, model, date, artist, copyright
_EXIF_DIRECTORIES = (0x8769, 0x8825)
_INTEROPERABILITY = 0xA005


def read_tiff(path: Path, reading: Reading) -> Picture:
    with tifffile.TiffFile(path) as file:
        series: list[Any] = [
            one for one in file.series if not one.keyframe.is_reduced
        ] or file.series
        if not series:
            raise ValueError("it is damaged or cut short (no page can be found)")
        for one in series:
            check_size(
                one.keyframe.imagelength,
                one.keyframe.imagewidth,
                sum(each.nbytes for each in series),
            )
        _check_complete(series, path.stat().st_size)
        page = series[0].keyframe
        notes = list[str]()
        parts = [_convert(_as_frames(one), one.keyframe, notes) for one in series]
        pixels = join_frames(
            parts, [f"page {one.keyframe.index + 1}" for one in series]
        )
        # Series gather like pages; put them back in order.
        if len(series) > 1 and len(pixels) == len(file.pages):
            pixels = pixels[
                np.argsort(
                    [frame.index for one in series for frame in one.pages],
                    kind="stable",
                )
            ]
        stack = tuple(
            (axis, n)
            for axis, n in zip(series[0].axes, series[0].shape, strict=True)
            if axis not in "YXS"
        )
        if len(series) > 1 or not {axis for axis, _ in stack} <= set("TZC"):
            stack = ()
        elif len(stack) > 1:
            notes.append(
                f"Its axes {', '.join(f'{axis} ({n})' for axis, n in stack)} became "
                "frames, the last fastest."
            )
        converted = page.photometric in (PHOTOMETRIC.SEPARATED, PHOTOMETRIC.CIELAB)
        dpi = _dpi(page)
        orientation = page.tags.valueof(ORIENTATION)
        return Picture(
            upright(pixels, orientation),
            icc=None if converted else page.iccprofile,
            exif=_exif(path),
            dpi=dpi[::-1] if dpi and orientation in (5, 6, 7, 8) else dpi,
            spacing=_spacing(file, page),
            stack=stack,
            notes=tuple(dict.fromkeys(notes)),
        )


def _check_complete(series: list[Any], size: int) -> None:
    """tifffile fills in for what is missing, which would pass a cut file as whole."""
    for page in (page for one in series for page in one.pages):
        if page is None:
            raise ValueError("it is cut short: some of its pages are missing")
        if (
            page.parent is series[0].parent
            and max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=False)))
            > size
        ):
            raise ValueError("it is cut short")


def _as_frames(series: Any) -> Array:
    values = series.asarray()
    axes = series.axes
    for axis in "YXS":
        if axis not in axes:
            values = values[..., None]
            axes = axes + axis
    values = np.moveaxis(values, [axes.index(axis) for axis in "YXS"], [-3, -2, -1])
    return values.reshape(-1, *values.shape[-3:])


def _convert(pixels: Array, page: Any, notes: list[str]) -> Array:
    """To grey or RGB with black at zero and straight alpha."""
    bits = np.max(page.bitspersample)
    model = page.photometric
    if model == PHOTOMETRIC.PALETTE:
        table = page.colormap.T
        table = table if table.max() < 256 else table >> 8
        return without_false_colour(
            table.astype(np.uint8)[pixels[..., 0].astype(np.intp)]
        )
    if bits < 8:
        pixels = (pixels * np.uint16(255) // (2**bits - 1)).astype(np.uint8)
        bits = 8
    top = 2 ** int(bits) - 1 if pixels.dtype.kind == "u" else 1
    if model == PHOTOMETRIC.MINISWHITE:
        pixels[..., 0] = (-1 if pixels.dtype.kind == "i" else top) - pixels[..., 0]
    elif model == PHOTOMETRIC.SEPARATED and pixels.shape[3] >= 4:
        notes.append("CMYK was converted to RGB.")
        if pixels.dtype == np.uint8:
            inks = (
                Image.frombytes("CMYK", a.shape[1::-1], a[..., :4].tobytes())
                for a in pixels
            )
            colour = np.stack([photos.from_cmyk(ink, page.iccprofile) for ink in inks])
        else:
            colour = ((top - pixels[..., :3]) * (1 - pixels[..., 3:4] / top)).astype(
                pixels.dtype
            )
        pixels = np.concatenate([colour, pixels[..., 4:5]], axis=3)
    elif model == PHOTOMETRIC.CIELAB and pixels.shape[3] >= 3:
        from skimage.color import lab2rgb

        notes.append("Lab was converted to RGB.")
        chroma = pixels[..., 1:3].copy().view(f"i{pixels.itemsize}") * (256 / (top + 1))
        pixels[..., :3] = np.rint(
            lab2rgb(np.concatenate([pixels[..., :1] * (100 / top), chroma], axis=3))
            * top
        )
    elif model == PHOTOMETRIC.YCBCR and page.compression not in (6, 7):
        frames = (Image.frombytes("YCbCr", a.shape[1::-1], a.tobytes()) for a in pixels)
        pixels = np.stack([np.asarray(frame.convert("RGB")) for frame in frames])
    if tuple(page.extrasamples) == (tifffile.EXTRASAMPLE.ASSOCALPHA,):
        straight = pixels[..., :-1] * (
            top / np.where(pixels[..., -1:] > 0, pixels[..., -1:], top)
        )
        pixels[..., :-1] = (
            np.rint(straight).clip(0, top) if pixels.dtype.kind == "u" else straight
        )
    return pixels


def _dpi(page: Any) -> tuple[float, float] | None:
    per_inch = {2: 1.0, 3: 2.54}.get(page.resolutionunit)
    if not per_inch or "XResolution" not in page.tags or not min(page.resolution) > 0:
        return None
    return page.resolution[0] * per_inch, page.resolution[1] * per_inch


def _spacing(file: tifffile.TiffFile, page: Any) -> tuple[float, float, float] | None:
    with suppress(KeyError, ValueError, TypeError, ZeroDivisionError):
        if file.ome_metadata:
            image = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]
            sizes = (image[0] if isinstance(image, list) else image)["Pixels"]
            sizes.setdefault("PhysicalSizeZ", 1)
            x, y, z = (
                sizes[f"PhysicalSize{a}"]
                * _MILLIMETRES[sizes.get(f"PhysicalSize{a}Unit", "µm")]
                for a in "XYZ"
            )
            return x, y, z
        if imagej := file.imagej_metadata:
            unit = _MILLIMETRES[imagej["unit"]]
            return (
                unit / page.resolution[0],
                unit / page.resolution[1],
                unit * imagej.get("spacing", 1),
            )
    return None


def _exif(path: Path) -> bytes | None:
    # Pillow reads fewer layouts.
    with suppress(Exception), TiffImagePlugin.TiffImageFile(path) as image:
        return _describing(image.getexif())
    return None


def _describing(tags: Image.Exif) -> bytes | None:
    """The tags that describe the photograph, without those that describe some file's
    layout.
    """
    kept = Image.Exif()
    kept.update({tag: tags[tag] for tag in _DESCRIPTIVE if tag in tags})
    for directory in (tag for tag in _EXIF_DIRECTORIES if tag in tags):
        kept[directory] = {
            tag: value
            for tag, value in tags.get_ifd(directory).items()
            if tag != _INTEROPERABILITY
        }
    return kept.tobytes() if kept else None


def write_tiff(path: Path, picture: Picture) -> list[str]:
    pixels = picture.pixels
    channels = picture.pixels.shape[3]
    if pixels.dtype == bool:
        pixels = pixels * np.uint8(255)
    plain = not (picture.stack or picture.spacing)
    # Only Pillow can write the EXIF directories, and only for the types that it knows.
    if (
        picture.exif
        and plain
        and len(pixels) == 1
        and pixels.dtype == np.uint8
        and channels <= 4
    ):
        with suppress(ValueError, TypeError, RuntimeError, SyntaxError):
            tags = Image.Exif()
            tags.load(picture.exif)
            options = photos.pillow_options(replace(picture, exif=_describing(tags)))
            photos.to_pillow(pixels[0]).save(path, "TIFF", **options)
            return []
    options = {
        "photometric": "rgb" if channels in (3, 4) else "minisblack",
        "iccprofile": picture.icc,
    }
    if channels > 1:
        options |= {
            "planarconfig": "contig",
            "extrasamples": ["unassalpha"] if channels in (2, 4) else None,
        }
    if picture.dpi:
        options |= {"resolution": picture.dpi, "resolutionunit": "inch"}
    pixels = pixels[..., 0] if channels == 1 else pixels
    if plain:
        options |= {"metadata": None, "ome": False}
    else:
        stack = picture.stack or (("Z", len(pixels)),)
        pixels = pixels.reshape(*(count for _, count in stack), *pixels.shape[1:])
        options |= _hyperstack_options(
            picture, "".join(axis for axis, _ in stack), pixels.dtype
        )
    options.setdefault("compression", "zlib")
    tifffile.imwrite(
        path,
        pixels,
        bigtiff=pixels.nbytes > 2**31,
        extratags=_descriptive_tags(picture),
        **options,
    )
    return [
        "Of the EXIF data, this kind of TIFF keeps only camera, date, artist and "
        "copyright."
    ] * bool(picture.exif)


def _descriptive_tags(picture: Picture) -> list[Any]:
    tags = Image.Exif()
    with suppress(Exception):
        tags.load(picture.exif or b"")
    return [
        (tag, "s", 0, str(tags[tag]).encode("ascii", "replace"), True)
        for tag in _DESCRIPTIVE
        if tag in tags
    ]


def _hyperstack_options(picture: Picture, axes: str, dtype: np.dtype) -> dict[str, Any]:
    """ImageJ's layout where that can hold the stack, since the most programs read it,
    and otherwise OME's.
    """
    channels = picture.pixels.shape[3]
    metadata: dict[str, Any] = {"axes": axes + "YX" + "S" * (channels > 1)}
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
            "metadata": metadata,
            "compression": None,
        }
        if picture.spacing and all(0 < size < math.inf for size in picture.spacing):
            across, down, deep = (1000 * size for size in picture.spacing)
            metadata |= {"unit": "um", "spacing": deep}
            options["resolution"] = (1 / across, 1 / down)
        return options
    for axis, size in zip("XYZ", picture.spacing or (), strict=False):
        metadata[f"PhysicalSize{axis}"] = 1000 * size
    return {
        "ome": dtype.name not in ("int64", "uint64", "float16"),
        "metadata": metadata,
    }
