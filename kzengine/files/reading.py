"""`read`: from a path to a picture, by the file's content."""

import logging
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np

from kzengine.files.atomic import AnyPath
from kzengine.files.picture import Ambiguous, Picture, Reading, check_size, join_frames
from kzengine.progress import Cancelled, report

# (module, function, pattern of the first bytes). DICOM is first, since its preamble may
# pose as a TIFF.
_SIGNATURES = (
    ("medical", "read_dicom", rb".{128}DICM"),
    ("photos", "read_png", rb"\x89PNG\r\n\x1a\n"),
    ("photos", "read_jpeg", rb"\xff\xd8\xff"),
    ("photos", "read_gif", rb"GIF8[79]a"),
    ("photos", "read_bmp", rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0"),
    ("photos", "read_webp", rb"RIFF....WEBP"),
    ("photos", "read_heic", rb"....ftyp(hei[cxms]|hev[cxms]|m[is]f1)"),
    ("tiff", "read_tiff", rb"II[*+]\0|MM\0[*+]"),
    ("numeric", "read_npy", rb"\x93NUMPY"),
    ("numeric", "read_npz", rb"PK\x03\x04"),
    ("numeric", "read_mat", rb"MATLAB "),
    ("medical", "read_nifti", rb"\x1f\x8b|.{344}n\+1|....n\+2"),
    (
        "video",
        "read_video",
        rb"....(ftyp|moov|mdat|wide)|RIFF....AVI |\x1aE\xdf\xa3|OggS|\0\0\x01[\xba\xb3]|FLV\x01",
    ),
    (
        "numeric",
        "read_mat",
        rb"([\0\x0a\x14\x1e\x28\x32]\0\0\0|\0\0[\x03\x04].).{8}\0{4}(.\0{3}|\0{3}.)[A-Za-z]",
    ),
)
SUFFIXES = [
    ".png",
    ".jpg",
    ".jpeg",
    ".tif",
    ".tiff",
    ".webp",
    ".bmp",
    ".gif",
    ".heic",
    ".heif",
    ".npy",
    ".npz",
    ".mat",
    ".nii",
    ".gz",
    ".dcm",
    ".mp4",
    ".mov",
    ".avi",
    ".mkv",
    ".webm",
]
# Their remarks on odd files are not for a user's terminal.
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
        The array to read, in a file of several. By default the evident one.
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
    """A damaged picture is listed too, so that it is reported rather than silently left
    out.
    """
    visible = (
        path
        for path in folder.iterdir()
        if path.is_file() and not path.name.startswith(".")
    )
    found = [
        path
        for path in visible
        if path.name != "DICOMDIR" and _looks_like_picture(path)
    ]
    return sorted(found, key=natural_order)


def _looks_like_picture(path: Path) -> bool:
    reader = _reader_of(path)
    # As are office files and archives.
    is_container = reader is None or reader[1] in ("read_npz", "read_nifti")
    return not is_container or path.name.lower().removesuffix(".gz").endswith(
        tuple(SUFFIXES)
    )


def natural_order(path: Path) -> list[tuple[str, int]]:
    """2 before 10."""
    return [
        (text, int(digits or -1))
        for text, digits in re.findall(
            r"(\D*)(\d*)", str(path.with_suffix("")).casefold()
        )
    ]


def _read_frames(paths: list[Path], reading: Reading) -> Picture:
    if len(paths) == 1:
        return _read_file(paths[0], reading)
    spacing = None
    if all(_reader_of(path) == ("medical", "read_dicom") for path in paths):
        with naming(paths[0].parent):
            paths, spacing = import_module("kzengine.files.medical").slice_order(paths)
    first = _read_file(paths[0], reading)
    with naming(paths[0].parent):
        check_size(1, 1, first.pixels.nbytes * len(paths))
    parts = [first.pixels]
    for done, path in enumerate(paths[1:], 1):
        report("Reading frames", done / len(paths))
        parts.append(_read_file(path, reading).pixels)
    if spacing and first.spacing:
        first = replace(first, spacing=(*first.spacing[:2], spacing))
    return replace(
        first, pixels=join_frames(parts, [path.name for path in paths]), stack=()
    )


def _read_file(path: Path, reading: Reading) -> Picture:
    with naming(path):
        if (reader := _reader_of(path)) is None:
            raise ValueError(
                "it is not a picture in a known format"
                if path.stat().st_size
                else "it is empty"
            )
        picture: Picture = getattr(
            import_module(f"kzengine.files.{reader[0]}"), reader[1]
        )(path, reading)
        pixels = picture.pixels
        if pixels.dtype.kind not in "biuf" or not pixels.size:
            raise ValueError(
                "it holds complex numbers"
                if pixels.dtype.kind == "c"
                else "it holds no pixel values"
            )
        return replace(
            picture,
            pixels=np.require(pixels, pixels.dtype.newbyteorder("="), ["C", "W"]),
        )


def _reader_of(path: Path) -> tuple[str, str] | None:
    with path.open("rb") as file:
        start = file.read(352)
    return next(
        (
            (module, name)
            for module, name, pattern in _SIGNATURES
            if re.match(pattern, start, re.DOTALL)
        ),
        None,
    )


def is_picture(path: Path) -> bool:
    return _reader_of(path) is not None


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Turns whatever a library raises on a bad file into one line that names the file
    and the cause.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Cancelled:
        raise
    except Ambiguous as error:
        raise Ambiguous(
            f"cannot read {path}: {error}", error.option, error.choices
        ) from error
    except Exception as error:  # decoders raise all kinds
        cause = (
            " ".join(str(getattr(error, "strerror", None) or error).split())
            or type(error).__name__
        )
        if (
            isinstance(error, OSError)
            and error.errno
            and type(error).__module__ == "builtins"
        ):
            raise type(error)(f"cannot read {path}: {cause}") from error
        cause = (
            cause
            if type(error) is ValueError
            else f"it is damaged or cut short ({cause})"
        )
        raise ValueError(f"cannot read {path}: {cause}") from error
