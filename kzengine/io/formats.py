"""The formats that can be written, and what each holds."""

from dataclasses import dataclass
from pathlib import Path

from kzengine.io import metadata
from kzengine.io.atomic import AnyPath
from kzengine.io.packages import extra


@dataclass(frozen=True)
class Format:
    """A file format that can be written."""

    name: str
    module: str
    """The module of `kzengine.io` that has its writer, `write_<name>`."""
    suffixes: tuple[str, ...]
    holds: tuple[str, ...]
    """What it stores: fields of `Picture`, keys of its `extras`, "frames", "alpha" and
    "data channels".
    """
    bits: int | None = None
    """The most bits of an unsigned sample, or None if it takes any type."""
    package: str | None = None
    """The optional package that writes it."""


_PHOTO = ("icc", "exif", "dpi", metadata.XMP)
_STACK = ("frames", "spacing", "stack", metadata.INTERVAL, "data channels")
_SCIENCE = (metadata.DESCRIPTION, metadata.GEO, metadata.NODATA, metadata.DEPTH)
_TIFF = (*_PHOTO, *_STACK, *_SCIENCE, metadata.IPTC, metadata.NO_Z_STEP, "alpha")
_JPEG = (*_PHOTO, metadata.IPTC, metadata.COMMENT)
_GIF = ("frames", "alpha", "fps", metadata.TIMING, metadata.COMMENT)
_VIDEO = (metadata.TIMING, metadata.SOUND, metadata.VIDEO_COLOURS, metadata.PIXEL_SHAPE)
_NIFTI = (*_STACK, "affine", metadata.SPACES, metadata.DESCRIPTION)
_FITS = ("frames", metadata.FITS_HEADER, metadata.SKY, metadata.NODATA)
FORMATS = (
    Format("PNG", "photos", (".png",), (*_PHOTO, "alpha", metadata.TEXT), 16),
    Format("TIFF", "tiff_writing", (".tif", ".tiff"), _TIFF),
    Format("JPEG", "photos", (".jpg", ".jpeg"), _JPEG, 8),
    Format("WebP", "photos", (".webp",), ("icc", "exif", "alpha", metadata.XMP), 8),
    Format("GIF", "photos", (".gif",), _GIF, 8),
    Format("MP4", "video", (".mp4",), ("frames", "fps", *_VIDEO), 8, "av"),
    Format("NumPy", "numeric", (".npy",), ("frames", "alpha", "data channels")),
    Format("MATLAB", "numeric", (".mat",), ("frames", "alpha", "data channels")),
    Format("NIfTI", "nifti", (".nii", ".nii.gz"), _NIFTI, package="nibabel"),
    Format("FITS", "fits", (".fits", ".fit", ".fts"), _FITS, package="astropy"),
)


def format_of(path: AnyPath) -> Format:
    """Return the format that the path's suffix names, or raise a ValueError."""
    for kind in FORMATS:
        if Path(path).name.lower().endswith(kind.suffixes):
            return kind
    known = " ".join(suffix for kind in FORMATS for suffix in kind.suffixes)
    raise ValueError(f"cannot write {path}: the name must end in one of {known}")


def check_writable(path: AnyPath) -> None:
    """Raise a ValueError if the path's format is unknown, or its package is missing."""
    kind = format_of(path)
    if kind.package:
        extra(kind.package, kind.name)


def paths_written(path: Path, frames: int) -> list[Path]:
    """Return the path, or one numbered path for each frame if its format holds only
    one.
    """
    if frames == 1 or "frames" in format_of(path).holds:
        return [path]
    digits = max(3, len(str(frames)))
    return [path.with_stem(f"{path.stem}_{at + 1:0{digits}}") for at in range(frames)]


def is_writable(path: Path) -> bool:
    return any(path.name.lower().endswith(kind.suffixes) for kind in FORMATS)


def name_for_result(source: Path) -> str:
    """Return the input's file name, with the suffix .tif if its format cannot be
    written.
    """
    source = source.absolute()
    return source.name if is_writable(source) else source.stem + ".tif"
