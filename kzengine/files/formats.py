"""The formats that can be written, and what each holds."""

from dataclasses import dataclass
from pathlib import Path

from kzengine.files.atomic import AnyPath


@dataclass(frozen=True)
class Format:
    name: str
    module: str
    suffixes: tuple[str, ...]
    holds: tuple[str, ...]
    bits: int | None = None
    """The most bits of an unsigned sample, or None if it takes any type."""


_PHOTO = ("icc", "exif", "dpi")
FORMATS = (
    Format("PNG", "photos", (".png",), (*_PHOTO, "alpha"), 16),
    Format(
        "TIFF",
        "tiff",
        (".tif", ".tiff"),
        (*_PHOTO, "alpha", "frames", "spacing", "stack"),
    ),
    Format("JPEG", "photos", (".jpg", ".jpeg"), _PHOTO, 8),
    Format("WebP", "photos", (".webp",), ("icc", "exif", "alpha"), 8),
    Format("GIF", "photos", (".gif",), ("frames", "alpha"), 8),
    Format("MP4", "video", (".mp4",), ("frames",), 8),
    Format("NumPy", "numeric", (".npy",), ("frames", "alpha")),
    Format("MATLAB", "numeric", (".mat",), ("frames", "alpha")),
    Format(
        "NIfTI",
        "medical",
        (".nii", ".nii.gz"),
        ("frames", "spacing", "affine", "stack"),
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
