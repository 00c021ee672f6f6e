"""`read`: from a path to a picture, by the file's content."""

import logging
import os
import re
import zlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np

from kzengine.io.atomic import AnyPath
from kzengine.io.errors import reading_errors
from kzengine.io.formats import FORMATS
from kzengine.io.picture import (
    RAW_FILE_ERROR,
    NotFrames,
    Picture,
    Reading,
    check_same_size,
    check_size,
    join_frames,
)
from kzengine.runtime.progress import report

_RAW = rb"II\*\0....CR|IIR[OS]|MMOR|IIU\0|FUJIFILMCCD|....ftypcrx |FOVb"
_VIDEO = (
    rb"....(ftyp|moov|mdat|wide)|RIFF....AVI |\x1aE\xdf\xa3|OggS|FLV\x01"
    rb"|\0\0\x01[\xba\xb3]"
)
_FITS = rb"SIMPLE  = +[TF]"
_MATLAB_4 = (
    rb"([\0\x0a\x14\x1e\x28\x32]\0\0\0|\0\0[\x03\x04].)"
    rb".{8}\0{4}(.\0{3}|\0{3}.)[A-Za-z]"
)
# The reader for each file signature. DICOM is first, since its preamble may be a TIFF
# header. A reader's module is imported on first use, as some are slow to load.
_SIGNATURES = (
    ("dicom.read_dicom", rb".{128}DICM"),
    ("photos.read_png", rb"\x89PNG\r\n\x1a\n"),
    ("photos.read_jpeg", rb"\xff\xd8\xff"),
    ("photos.read_gif", rb"GIF8[79]a"),
    ("photos.read_bmp", rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0"),
    ("photos.read_webp", rb"RIFF....WEBP"),
    ("reading.refuse_raw", _RAW),
    ("photos.read_avif", rb"....ftyp(avi[fs]|m[is]f1....(....){0,4}avif)"),
    ("photos.read_heic", rb"....ftyp(hei[cxms]|hev[cxms]|m[is]f1)"),
    ("tiff.read_tiff", rb"II[*+]\0|MM\0[*+]"),
    ("numeric.read_npy", rb"\x93NUMPY"),
    ("numeric.read_npz", rb"PK\x03\x04"),
    ("numeric.read_mat", rb"MATLAB "),
    ("fits.read_fits", _FITS),
    ("nifti.read_nifti", rb"\x1f\x8b|.{344}n\+1|....n\+2"),
    ("video.read_video", _VIDEO),
    ("numeric.read_mat", _MATLAB_4),
)
SUFFIXES = (
    *(suffix for kind in FORMATS for suffix in kind.suffixes),
    *(".bmp", ".avif", ".heic", ".heif", ".npz", ".dcm", ".fz"),
    *(".mov", ".avi", ".mkv", ".webm"),
)
"""The suffixes of all files that can be read."""
# Keep these libraries' log messages about unusual files off the user's terminal.
for _library in ("tifffile", "imagecodecs", "nibabel", "PIL"):
    logging.getLogger(_library).addHandler(logging.NullHandler())


def read(
    path: AnyPath | Iterable[AnyPath],
    *,
    variable: str | None = None,
    axes: str | None = None,
) -> Picture:
    """Read a picture, by its file's content.

    Parameters
    ----------
    path : path-like, or iterable of them
        A file; or a folder or several files, which become frames in natural
        order.
    variable : str, optional
        The array or FITS extension to read, in a file of several. By default the evident one.
    axes : str, optional
        The axes of a bare array, from F (frames), H, W and C (colour), such as
        "HWF". By default the evident reading, which the picture's `notes`
        state.

    Returns
    -------
    Picture
    """
    reading = Reading(variable, axes)
    if not isinstance(path, str | os.PathLike):
        paths = [Path(one) for one in path]
    elif Path(path).is_dir():
        paths = pictures_in(Path(path))
    else:
        paths = [Path(path)]
    if not paths:
        raise ValueError(f"{path} holds no pictures")
    return _read_frames(sorted(paths, key=natural_order), reading)


def pictures_in(folder: Path) -> list[Path]:
    """List a folder's pictures. A damaged one is listed too, so that it is reported."""
    files = [path for path in folder.iterdir() if path.is_file()]
    return sorted(filter(_looks_like_picture, files), key=natural_order)


def _looks_like_picture(path: Path) -> bool:
    if path.name.startswith(".") or path.name == "DICOMDIR":
        return False
    # Office files and archives are zip or gzip too, so go by the suffix for those.
    if _reader_of(path) in (None, "numeric.read_npz", "nifti.read_nifti"):
        return path.name.lower().removesuffix(".gz").endswith(SUFFIXES)
    return True


def natural_order(path: Path) -> list[tuple[str, int]]:
    """Return a key that sorts the numbers in names by value, so that 2 is before 10."""
    runs = re.findall(r"(\D*)(\d*)", str(path.with_suffix("")).casefold())
    return [(text, int(digits or -1)) for text, digits in runs]


def _read_frames(paths: list[Path], reading: Reading) -> Picture:
    """Read the files as the frames of one picture, with the first one's metadata."""
    with reading_errors(paths[0] if len(paths) == 1 else paths[0].parent):
        readers = {_reader_of(path) for path in paths}
        if len(paths) > 1 and readers == {"dicom.read_dicom"}:
            return _function("dicom.read_series")(paths)
    if len(paths) > 1 and readers == {"tiff.read_tiff"}:
        paths = _one_of_each_set(paths)
    first = _read_file(paths[0], reading)
    if len(paths) == 1:
        return first
    try:
        check_size(1, 1, first.pixels.nbytes * len(paths))
    except ValueError as error:
        raise NotFrames(f"cannot read {paths[0].parent} as frames: {error}") from error
    parts = [first.pixels]
    for done, path in enumerate(paths[1:], 1):
        report("Reading frames", done / len(paths))
        parts.append(_read_file(path, reading).pixels)
        check_same_size([parts[0], parts[-1]], [paths[0].name, path.name])
    pixels = join_frames(parts, [path.name for path in paths])
    return replace(first, pixels=pixels, stack=())


def _one_of_each_set(paths: list[Path]) -> list[Path]:
    """Keep one file of each multi-file OME-TIFF, since each reads as the whole set."""
    kept = []
    covered: set[Path] = set()
    for path in paths:
        if path.resolve() not in covered:
            kept.append(path)
            with reading_errors(path):
                covered |= _function("tiff.companions")(path)
    return kept


def _read_file(path: Path, reading: Reading) -> Picture:
    """Read one file, as writable C-contiguous pixels in the native byte order."""
    with reading_errors(path):
        reader = _reader_of(path)
        if not path.stat().st_size:
            raise ValueError("it is empty")
        if reader is None:
            raise ValueError("it is not a picture in a known format")
        picture: Picture = _function(reader)(path, reading)
        pixels = picture.pixels
        if pixels.dtype.kind == "c":
            raise ValueError("it holds complex numbers")
        if pixels.dtype.kind not in "biuf" or not pixels.size:
            raise ValueError("it holds no pixel values")
        native = np.require(pixels, pixels.dtype.newbyteorder("="), ["C", "W"])
        return replace(picture, pixels=native)


def _function(name: str) -> Any:
    return resolve_name(f"kzengine.io.{name}")


def refuse_raw(path: Path, reading: Reading) -> Picture:
    raise ValueError(RAW_FILE_ERROR)


def _reader_of(path: Path) -> str | None:
    """Return the name of the reader for the file's signature, or None if there is none."""
    if path.exists() and not path.is_file() and not path.is_dir():
        raise ValueError(
            "it is a pipe or a device, and not a regular file; save it first"
        )
    with path.open("rb") as file:
        start = file.read(4096)
    with suppress(zlib.error):
        # A gzip file is read as FITS if it starts as one, and otherwise as NIfTI.
        unpacked = zlib.decompressobj(31).decompress(start, 80)
        start = unpacked if re.match(_FITS, unpacked) else start
    matching = (name for name, form in _SIGNATURES if re.match(form, start, re.DOTALL))
    return next(matching, None)


def is_picture(path: Path) -> bool:
    return _reader_of(path) is not None
