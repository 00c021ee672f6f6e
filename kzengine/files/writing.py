"""`write`: from a picture to a file, keeping all that its format can hold and saying what it cannot."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from kzengine.arrays import Array
from kzengine.files.atomic import AnyPath, replacing
from kzengine.files.picture import Picture, with_channels
from kzengine.parallel import checkpoint
from kzengine.restore.source import as_stack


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
    Format("TIFF", "tiff", (".tif", ".tiff"), (*_PHOTO, "alpha", "frames", "spacing", "stack")),
    Format("JPEG", "photos", (".jpg", ".jpeg"), _PHOTO, 8),
    Format("WebP", "photos", (".webp",), ("icc", "exif", "alpha"), 8),
    Format("GIF", "photos", (".gif",), ("frames", "alpha"), 8),
    Format("MP4", "video", (".mp4",), ("frames",), 8),
    Format("NumPy", "numeric", (".npy",), ("frames", "alpha")),
    Format("MATLAB", "numeric", (".mat",), ("frames", "alpha")),
    Format("NIfTI", "medical", (".nii", ".nii.gz"), ("frames", "spacing", "affine", "stack")),
)
_METADATA = {
    "icc": "the colour profile",
    "exif": "the EXIF data",
    "dpi": "the resolution",
    "spacing": "the voxel spacing",
    "affine": "the position in space",
    "stack": "the hyperstack's axes",
}


def write(path: AnyPath, picture: Picture | ArrayLike, frames: bool = False) -> list[str]:
    """Save in the format that the name ends in. Returns a sentence for each thing that the format could not hold.

    Frames that go to a format for one picture become a numbered series: name_001.png, name_002.png and so on.
    """
    path, kind = Path(path), format_of(path)
    if isinstance(picture, Picture):
        picture = replace(picture, pixels=as_stack("picture.pixels", picture.pixels, np.ndim(picture.pixels) == 4))
    else:
        picture = Picture(as_stack("picture", picture, frames))
    if np.prod([count for _, count in picture.stack]) != len(picture.pixels):
        picture = replace(picture, stack=())
    picture, notes = _fit(picture, kind)
    save = getattr(import_module(f"kzengine.files.{kind.module}"), f"write_{kind.name.lower()}")
    paths = paths_written(path, len(picture.pixels))
    with ExitStack() as renames:  # a series, too, appears only once all of it is written
        for index, target in enumerate(paths):
            checkpoint()
            part = picture if len(paths) == 1 else replace(picture, pixels=picture.pixels[index : index + 1])
            notes += save(renames.enter_context(replacing(target)), part) or []
    if len(paths) > 1:
        notes.append(f"{kind.name} holds one frame, so they were saved as {paths[0].name} to {paths[-1].name}.")
    return list(dict.fromkeys(notes))


def format_of(path: AnyPath) -> Format:
    for kind in FORMATS:
        if Path(path).name.lower().endswith(kind.suffixes):
            return kind
    known = " ".join(suffix for kind in FORMATS for suffix in kind.suffixes)
    raise ValueError(f"cannot write {path}: the name must end in one of {known}")


def paths_written(path: Path, frames: int) -> list[Path]:
    if frames == 1 or "frames" in format_of(path).holds:
        return [path]
    return [path.with_stem(f"{path.stem}_{number:0{max(3, len(str(frames)))}}") for number in range(1, frames + 1)]


def _fit(picture: Picture, kind: Format) -> tuple[Picture, list[str]]:
    pixels = picture.pixels
    lost = [words for name, words in _METADATA.items() if getattr(picture, name) and name not in kind.holds]
    if kind.bits and pixels.shape[3] > 4:
        raise ValueError(f"{kind.name} cannot hold {pixels.shape[3]} channels; if this is a stack, pass frames=True")
    if pixels.shape[3] in (2, 4) and "alpha" not in kind.holds:
        pixels = with_channels(pixels, colour=False, alpha=False)
        lost.append("transparency")
    notes = [f"{kind.name} cannot hold {words}." for words in lost]
    if kind.bits and not (pixels.dtype.kind == "u" and 8 * pixels.itemsize <= kind.bits):
        pixels, how = _narrowed(pixels, kind.bits)
        notes += [f"{kind.name} cannot hold {picture.pixels.dtype} values, so {how}."] if how else []
    return replace(picture, pixels=pixels), notes


def _narrowed(pixels: Array, bits: int) -> tuple[Array, str]:
    dtype, top = np.dtype(f"uint{bits}"), 2**bits - 1
    if pixels.dtype == bool:
        return pixels * np.uint8(255), ""
    low, high = value_range(colour := with_channels(pixels, colour=False, alpha=False))
    if pixels.dtype.kind in "iu" and low >= 0 and high <= top and pixels.dtype != np.uint16:
        low, high = 0, top
    narrow = np.empty(pixels.shape, dtype)
    narrow[..., : colour.shape[3]] = np.rint(
        np.nan_to_num((colour - np.float64(low)) * (top / (high - low))).clip(0, top)
    )
    if colour.shape != pixels.shape:
        narrow[..., -1] = np.rint(np.nan_to_num(pixels[..., -1] / value_range(pixels[..., -1])[1]).clip(0, 1) * top)
    gaps = "" if np.isfinite(pixels).all() else ", and those that are not finite became black or white"
    return narrow, f"{low:g} to {high:g} became 0 to {top}{gaps}"


def value_range(values: Array) -> tuple[float, float]:
    """The values that stand for black and white: the type's own where the data fill it, else the data's."""
    if values.dtype == np.uint8:
        return 0, 255
    low, high = float(values.min()), float(values.max())
    if not np.isfinite([low, high]).all():
        finite = values[np.isfinite(values)]
        low, high = (float(finite.min()), float(finite.max())) if finite.size else (0, 1)
    if values.dtype.kind in "bf" and low >= 0 and high <= 1:
        return 0, 1
    if values.dtype == np.uint16 and high >= 2**15:
        return 0, 65535
    return (low, high) if high > low else (min(low, 0), max(high, 1))
