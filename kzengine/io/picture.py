"""`Picture`, which readers return and writers take, and helpers that all formats share."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kzengine.io import metadata
from kzengine.runtime.arrays import Array
from kzengine.runtime.machine import memory
from kzengine.settings import Settings

MAX_PIXELS = 300_000_000
ORIENTATION = 0x0112
RAW_FILE_ERROR = "it is a camera's raw file; develop it to a 16-bit TIFF first"


@dataclass(frozen=True, eq=False)
class Picture:
    """Pixels, and what has to survive with them.

    To save a result, write `dataclasses.replace(picture, pixels=result)`.

    Parameters
    ----------
    pixels : ndarray
        (frames, height, width, channels), in the file's own type, upright.
    icc : bytes, optional
        The colour profile.
    exif : bytes, optional
        The EXIF block.
    dpi : tuple of float, optional
        Pixels an inch, across and down.
    spacing : tuple of float, optional
        The size of a voxel in millimetres: across, down and between frames.
    affine : tuple of tuples, optional
        A volume's place in space, as NIfTI's 4 x 4 matrix in millimetres.
    stack : tuple, default ()
        The axes of a hyperstack that together became the frames, slowest first,
        such as (("T", 5), ("Z", 3)).
    fps : float, optional
        Frames a second.
    notes : tuple of str, default ()
        What had to be decided or converted in reading it.
    alpha : bool, optional
        False if the file says that the last of two or four channels is data.
    extras : dict, optional
        All other metadata, each under the words by which `write` reports its loss. Its
        keys and values may change between releases.
    """

    pixels: Array
    icc: bytes | None = None
    exif: bytes | None = None
    dpi: tuple[float, float] | None = None
    spacing: tuple[float, float, float] | None = None
    affine: tuple[tuple[float, ...], ...] | None = None
    stack: tuple[tuple[str, int], ...] = ()
    fps: float | None = None
    notes: tuple[str, ...] = field(default=(), repr=False)
    alpha: bool | None = None
    extras: dict[str, Any] = field(default_factory=dict, repr=False)


def frame_seconds(picture: Picture) -> list[float]:
    """Return how long each frame is shown."""
    even = [1 / (picture.fps or 10)] * len(picture.pixels)
    return list(picture.extras.get(metadata.TIMING) or even)


def declared_by(picture: Picture, settings: Settings) -> Settings:
    """Fill unset `alpha` and `nodata` settings from the picture's metadata."""
    settings = settings.otherwise(alpha=picture.alpha)
    with suppress(KeyError, ValueError, TypeError):  # none, or not a finite number
        return settings.otherwise(nodata=float(picture.extras[metadata.NODATA]))
    return settings


@dataclass(frozen=True)
class Reading:
    """The user's choices for an ambiguous file: which array, and what its axes are."""

    variable: str | None = None
    axes: str | None = None


class Ambiguous(ValueError):
    """Raised for a file that could be read in several ways.

    `option` names the field of `Reading` that decides it, and `choices` its likely
    values.
    """

    def __init__(
        self, message: str, option: str = "", choices: tuple[str, ...] = ()
    ) -> None:
        super().__init__(message)
        self.option = option
        self.choices = choices


class NotFrames(ValueError):
    """Raised for pictures that differ in size, or do not fit in memory together."""


def check_size(height: int, width: int, total_bytes: int) -> None:
    """Raise a ValueError if a picture is too large. Call it before decoding the pixels."""
    if height * width > MAX_PIXELS:
        raise ValueError(
            f"{width} x {height} pixels is past the limit of {MAX_PIXELS // 10**6} "
            "megapixels a frame"
        )
    if total_bytes > (limit := memory() // 3):
        raise ValueError(
            f"it would take {total_bytes / 1e9:.1f} GB, past the limit here of "
            f"{limit / 1e9:.1f} GB"
        )


def widened(pixels: Array) -> Array:
    """Convert bool to uint8 and float16 to float32, since few formats hold those types."""
    larger = {"bool": np.uint8, "float16": np.float32}
    return pixels.astype(larger.get(pixels.dtype.name, pixels.dtype), copy=False)


def upright(pixels: Array, orientation: int | None) -> Array:
    """Rotate and flip the pixels as an EXIF orientation prescribes."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(1, 2)
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, :, ::-1]
    return pixels[:, ::-1] if orientation in (3, 4, 7, 8) else pixels


def check_same_size(parts: list[Array], names: list[str]) -> None:
    """Raise `NotFrames` unless all stacks have the same height and width."""
    for part, name in zip(parts, names, strict=True):
        if part.shape[1:3] != parts[0].shape[1:3]:
            sizes = [f"{a.shape[2]} x {a.shape[1]}" for a in (part, parts[0])]
            raise NotFrames(
                f"{name} is {sizes[0]}, but {names[0]} is {sizes[1]}; frames must "
                "have one size"
            )


def join_frames(parts: list[Array], names: list[str]) -> Array:
    """Concatenate stacks. If they differ, grey is promoted to colour, opaque to RGBA or
    grey with alpha, and 8 bits to 16.
    """
    if len(parts) == 1:
        return parts[0]
    check_same_size(parts, names)
    if {part.dtype.name for part in parts} == {"uint8", "uint16"}:
        parts = [part * np.uint16(257 if part.itemsize == 1 else 1) for part in parts]
    counts = {part.shape[3] for part in parts}
    if len(counts) > 1:
        colour, alpha = max(counts) >= 3, bool(counts & {2, 4})
        parts = [with_channels(part, colour, alpha) for part in parts]
    return np.concatenate(parts)


def with_channels(pixels: Array, colour: bool, alpha: bool) -> Array:
    """Make grey into colour if `colour`, and add or drop the alpha channel."""
    has_alpha = pixels.shape[3] in (2, 4)
    planes = pixels[..., :-1] if has_alpha else pixels
    if colour and planes.shape[3] == 1:
        planes = np.repeat(planes, 3, axis=3)
    if not alpha:
        return planes
    full = np.iinfo(pixels.dtype).max if pixels.dtype.kind in "iu" else 1
    opacity = pixels[..., -1:] if has_alpha else np.full_like(pixels[..., :1], full)
    return np.concatenate([planes, opacity], axis=3)


def grey_if_neutral(pixels: Array) -> Array:
    """Return colour pixels as grey if R = G = B everywhere, as with a grey palette."""
    if pixels.shape[3] >= 3 and (pixels[..., 1:3] == pixels[..., :1]).all():
        return np.delete(pixels, [1, 2], axis=3)
    return pixels
