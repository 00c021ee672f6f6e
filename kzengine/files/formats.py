"""The formats that can be written, and what each holds."""

from dataclasses import dataclass
from pathlib import Path

from kzengine.files import metadata
from kzengine.files.atomic import AnyPath


@dataclass(frozen=True)
class Format:
    name: str
    module: str
    suffixes: tuple[str, ...]
    holds: tuple[str, ...]
    bits: int | None = None
    """The most bits of an unsigned sample, or None if it takes any type."""


_PHOTO = ("icc", "exif", "dpi", metadata.XMP)
_STACK = ("frames", "spacing", "stack", metadata.INTERVAL, "data channels")
_TIFF_TAGS = (
    metadata.IPTC,
    metadata.DESCRIPTION,
    metadata.GEO,
    metadata.NODATA,
    metadata.DEPTH,
)
_VIDEO = (metadata.TIMING, metadata.SOUND, metadata.VIDEO_COLOURS, metadata.PIXEL_SHAPE)
FORMATS = (
    Format("PNG", "photos", (".png",), (*_PHOTO, "alpha", metadata.TEXT), 16),
    Format(
        "TIFF",
        "tiff_writing",
        (".tif", ".tiff"),
        (*_PHOTO, *_STACK, *_TIFF_TAGS, "alpha"),
    ),
    Format(
        "JPEG",
        "photos",
        (".jpg", ".jpeg"),
        (*_PHOTO, metadata.IPTC, metadata.COMMENT),
        8,
    ),
    Format("WebP", "photos", (".webp",), ("icc", "exif", "alpha", metadata.XMP), 8),
    Format(
        "GIF",
        "photos",
        (".gif",),
        ("frames", "alpha", "fps", metadata.TIMING, metadata.COMMENT),
        8,
    ),
    Format("MP4", "video", (".mp4",), ("frames", "fps", *_VIDEO), 8),
    Format("NumPy", "numeric", (".npy",), ("frames", "alpha", "data channels")),
    Format("MATLAB", "numeric", (".mat",), ("frames", "alpha", "data channels")),
    Format(
        "NIfTI",
        "nifti",
        (".nii", ".nii.gz"),
        (*_STACK, "affine", metadata.SPACES, metadata.DESCRIPTION),
    ),
)


def format_of(path: AnyPath) -> Format:
    for kind in FORMATS:
        if Path(path).name.lower().endswith(kind.suffixes):
            return kind
    known = " ".join(suffix for kind in FORMATS for suffix in kind.suffixes)
    raise ValueError(f"cannot write {path}: the name must end in one of {known}")


def paths_written(path: Path, frames: int) -> list[Path]:
    if frames == 1 or "frames" in format_of(path).holds:
        return [path]
    return [
        path.with_stem(f"{path.stem}_{number:0{max(3, len(str(frames)))}}")
        for number in range(1, frames + 1)
    ]


def is_writable(path: Path) -> bool:
    return any(path.name.lower().endswith(kind.suffixes) for kind in FORMATS)


def name_for_result(source: Path) -> str:
    """Its own name, or a TIFF's if its format cannot be written."""
    source = source.absolute()
    return source.name if is_writable(source) else source.stem + ".tif"
