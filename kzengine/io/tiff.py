"""Reading TIFF: pages, OME and ImageJ hyperstacks, and its many colour models."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import Image, TiffImagePlugin
from tifffile import PHOTOMETRIC

from kzengine.io import metadata, photos
from kzengine.io.calibration import calibration_of
from kzengine.io.picture import (
    ORIENTATION,
    RAW_FILE_ERROR,
    Picture,
    Reading,
    check_size,
    grey_if_neutral,
    join_frames,
    upright,
)
from kzengine.runtime.arrays import Array

_DESCRIPTIVE_TAGS = (271, 272, 306, 315, 33432)  # make, model, date, artist, copyright
BYTE_TAGS = {metadata.XMP: 700, metadata.IPTC: 33723}
NODATA_TAG = 42113
_GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, 42112, 50844)
_FIRST_PRIVATE_TAG = 32768
# Private tags whose loss is not reported: they hold the file's layout, a preview, or
# what another field of the picture keeps.
_ACCOUNTED_FOR = {
    *(33432, 34377, 34665, 34675, 34853),  # copyright, Photoshop, EXIF, ICC, GPS
    *(BYTE_TAGS[metadata.IPTC], NODATA_TAG, *_GEO_TAGS),
}
_DNG_VERSION = 50706
_EXIF_DIRECTORIES = (0x8769, 0x8825)
_INTEROPERABILITY = 0xA005


def read_tiff(path: Path, reading: Reading) -> Picture:
    with tifffile.TiffFile(path) as file:
        full_size = [one for one in file.series if not one.keyframe.is_reduced]
        series: list[Any] = full_size or file.series
        if not series:
            raise ValueError("it is damaged or cut short (no page can be found)")
        _refuse_raw(file)
        total = sum(one.nbytes for one in series)
        for one in series:
            check_size(one.keyframe.imagelength, one.keyframe.imagewidth, total)
        _check_complete(series, path.stat().st_size)
        page = series[0].keyframe
        notes = list[str]()
        parts = [_convert(_as_frames(one), one.keyframe, notes) for one in series]
        names = [f"page {one.keyframe.index + 1}" for one in series]
        pixels = join_frames(parts, names)
        # tifffile groups pages of one shape into a series. Restore the file's order.
        if len(series) > 1 and len(pixels) == len(file.pages):
            numbers = [frame.index for one in series for frame in one.pages]
            pixels = pixels[np.argsort(numbers, kind="stable")]
        axes = zip(series[0].axes, series[0].shape, strict=True)
        stack = tuple((axis, count) for axis, count in axes if axis not in "YXS")
        if len(series) > 1 or not {axis for axis, _ in stack} <= set("TZC"):
            stack = ()
        elif len(stack) > 1:
            listed = ", ".join(f"{axis} ({count})" for axis, count in stack)
            notes.append(f"Its axes {listed} became frames, the last fastest.")
        is_all_data = pixels.shape[3] in (2, 4) and not any(page.extrasamples or [1])
        converted = page.photometric in (PHOTOMETRIC.SEPARATED, PHOTOMETRIC.CIELAB)
        dpi = _dpi(page)
        spacing, calibration = calibration_of(file, page)
        orientation = page.tags.valueof(ORIENTATION)
        return Picture(
            upright(pixels, orientation),
            icc=None if converted else page.iccprofile,
            exif=_exif(path),
            dpi=dpi[::-1] if dpi and orientation in (5, 6, 7, 8) else dpi,
            spacing=spacing,
            stack=stack,
            notes=tuple(dict.fromkeys(notes)),
            alpha=False if is_all_data else None,
            extras=_extras(file, page) | calibration,
        )


def companions(path: Path) -> set[Path]:
    """Return the files of the OME set that this one belongs to."""
    with tifffile.TiffFile(path) as file:
        if not file.is_ome:
            return set()
        pages: list[Any] = [page for one in file.series for page in one.pages if page]
        return {Path(page.parent.filehandle.path).resolve() for page in pages}


def _refuse_raw(file: tifffile.TiffFile) -> None:
    """Raise a ValueError for a camera's raw file, many of which are TIFFs."""
    first = file.pages.first
    pages = (first, *(first.pages or ()))
    models = {page.photometric for page in pages if isinstance(page, tifffile.TiffPage)}
    if _DNG_VERSION in first.tags or models & {PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW}:
        raise ValueError(RAW_FILE_ERROR)


def _extras(file: tifffile.TiffFile, page: Any) -> dict[str, Any]:
    tags = page.tags
    found: dict[str, Any] = {}
    for name, number in BYTE_TAGS.items():
        if number in tags:
            file.filehandle.seek(tags[number].valueoffset)
            found[name] = file.filehandle.read(tags[number].valuebytecount)
    if NODATA_TAG in tags:
        found[metadata.NODATA] = str(tags[NODATA_TAG].value)
    for tag in (tags[number] for number in _GEO_TAGS if number in tags):
        value = tag.value if tag.dtype == 2 else np.ravel(tag.value).tolist()
        entry = [tag.code, int(tag.dtype), tag.count, value]
        found.setdefault(metadata.GEO, []).append(entry)
    if page.bitspersample in range(9, 16) and page.dtype == np.uint16:
        found[metadata.DEPTH] = page.bitspersample
    if page.description and not (file.is_ome or file.is_imagej or file.is_shaped):
        found[metadata.DESCRIPTION] = page.description
    for tag in tags:
        if tag.code >= _FIRST_PRIVATE_TAG and tag.code not in _ACCOUNTED_FOR:
            found[f"the tag {tag.name}"] = None
    return found


def _check_complete(series: list[Any], size: int) -> None:
    """Raise a ValueError for a truncated file, whose missing data tifffile would fill
    in.
    """
    for page in (page for one in series for page in one.pages):
        if page is None:
            raise ValueError("it is cut short: some of its pages are missing")
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
        if page.parent is series[0].parent and max(ends) > size:
            raise ValueError("it is cut short")


def _as_frames(series: Any) -> Array:
    """Return a series as (frames, height, width, samples)."""
    values = series.asarray()
    axes = series.axes
    for axis in "YXS":
        if axis not in axes:
            values = values[..., None]
            axes = axes + axis
    values = np.moveaxis(values, [axes.index(axis) for axis in "YXS"], [-3, -2, -1])
    return values.reshape(-1, *values.shape[-3:])


def _convert(pixels: Array, page: Any, notes: list[str]) -> Array:
    """Convert to grey or RGB, with black at zero and straight alpha."""
    bits = np.max(page.bitspersample)
    model = page.photometric
    size = pixels.shape[2], pixels.shape[1]
    if model == PHOTOMETRIC.PALETTE:
        table = page.colormap.T
        table = (table if table.max() < 256 else table >> 8).astype(np.uint8)
        return grey_if_neutral(table[pixels[..., 0].astype(np.intp)])
    if bits < 8:
        pixels = (pixels * np.uint16(255) // (2**bits - 1)).astype(np.uint8)
        bits = 8
    white = 2 ** int(bits) - 1 if pixels.dtype.kind == "u" else 1
    if model == PHOTOMETRIC.MINISWHITE:
        pixels[..., 0] = (-1 if pixels.dtype.kind == "i" else white) - pixels[..., 0]
    elif model == PHOTOMETRIC.SEPARATED and pixels.shape[3] >= 4:
        notes.append("CMYK was converted to RGB.")
        if pixels.dtype == np.uint8:
            inks = (Image.frombytes("CMYK", size, a[..., :4].tobytes()) for a in pixels)
            colour = np.stack([photos.from_cmyk(ink, page.iccprofile) for ink in inks])
        else:
            colour = (white - pixels[..., :3]) * (1 - pixels[..., 3:4] / white)
        pixels = np.concatenate([colour.astype(pixels.dtype), pixels[..., 4:5]], axis=3)
    elif model == PHOTOMETRIC.CIELAB and pixels.shape[3] >= 3:
        from skimage.color import lab2rgb

        notes.append("Lab was converted to RGB.")
        signed = pixels[..., 1:3].copy().view(f"i{pixels.itemsize}")
        chroma = signed * (256 / (white + 1))
        lab = np.concatenate([pixels[..., :1] * (100 / white), chroma], axis=3)
        pixels[..., :3] = np.rint(lab2rgb(lab) * white)
    elif model == PHOTOMETRIC.YCBCR and page.compression not in (6, 7):
        frames = (Image.frombytes("YCbCr", size, a.tobytes()) for a in pixels)
        pixels = np.stack([np.asarray(frame.convert("RGB")) for frame in frames])
    if tuple(page.extrasamples) == (tifffile.EXTRASAMPLE.ASSOCALPHA,):
        alpha = pixels[..., -1:]
        straight = pixels[..., :-1] * (white / np.where(alpha > 0, alpha, white))
        is_integer = pixels.dtype.kind == "u"
        pixels[..., :-1] = np.rint(straight).clip(0, white) if is_integer else straight
    return pixels


def _dpi(page: Any) -> tuple[float, float] | None:
    per_inch = {2: 1.0, 3: 2.54}.get(page.resolutionunit)
    if not per_inch or "XResolution" not in page.tags or not min(page.resolution) > 0:
        return None
    return page.resolution[0] * per_inch, page.resolution[1] * per_inch


def _exif(path: Path) -> bytes | None:
    # Pillow cannot open every TIFF that tifffile can.
    with suppress(Exception), TiffImagePlugin.TiffImageFile(path) as image:
        kept = descriptive_exif(image.getexif())
        return kept.tobytes() if kept else None
    return None


def descriptive_texts(tags: Image.Exif) -> dict[int, bytes]:
    """Return the camera, date, artist and copyright, as the file's own bytes.

    Pillow decodes text as Latin-1, and would write a ? for each non-ASCII character.
    """
    return {
        tag: str(tags[tag]).encode("latin-1", "replace")
        for tag in _DESCRIPTIVE_TAGS
        if tag in tags
    }


def descriptive_exif(
    tags: Image.Exif, more: dict[int, Any] | None = None
) -> Image.Exif:
    """Return the tags that describe the photograph, and not a file's layout, plus
    `more`.
    """
    kept = Image.Exif()
    kept.update(descriptive_texts(tags) | (more or {}))
    for directory in (tag for tag in _EXIF_DIRECTORIES if tag in tags):
        entries = tags.get_ifd(directory).items()
        kept[directory] = {tag: v for tag, v in entries if tag != _INTEROPERABILITY}
    return kept
