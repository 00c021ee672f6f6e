"""Types, ranges, frames and alpha, settled once on the way in and undone on the way
out.
"""

from copy import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kzengine.arrays import Array, numeric_array
from kzengine.imaging import scale
from kzengine.imaging.tiles import Tile, strips
from kzengine.progress import checkpoint


def by_its_meaning(image: Any) -> Any:
    """A Pillow picture as grey or RGB: its bare array would hold palette indices or
    inks.
    """
    if not hasattr(image, "getbands") or image.mode.partition(";")[0] in (
        "1",
        "L",
        "LA",
        "I",
        "F",
    ):
        return image
    return np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))


def as_stack(name: str, image: ArrayLike, frames: bool) -> Array:
    """A view of `image` as (frames, height, width, channels)."""
    array = numeric_array(name, by_its_meaning(image))
    if array.ndim - frames not in (2, 3):
        shapes = (
            "(frames, H, W) or (frames, H, W, C)"
            if frames
            else "(H, W) or (H, W, C), or a stack with frames=True"
        )
        raise ValueError(f"{name} must be {shapes}, but has shape {array.shape}")
    array = array if frames else array[None]
    return array if array.ndim == 4 else array[..., None]


def colour_count(channels: int) -> int:
    """The last of two or four channels is alpha."""
    return channels - (channels in (2, 4))


def has_alpha(pixels: Array, said: bool | None = None) -> bool:
    """As `said`, or else unless the values of the last of two or four channels rule it
    out.
    """
    if pixels.shape[3] not in (2, 4) or said is False:
        return False
    if said or pixels.dtype.kind in "bu":
        return True
    values = pixels[..., -1][np.isfinite(pixels[..., -1])]
    is_scaled = values.max(initial=0) <= 1 or not np.any(values % 1)
    return bool(values.min(initial=0) >= 0 and is_scaled)


def opaque(alpha: Array) -> float:
    if alpha.dtype.kind in "iu" and alpha.dtype.itemsize <= 2:
        return np.iinfo(alpha.dtype).max
    return max(1, np.nanmax(alpha, initial=0))


def value_range(values: Array) -> tuple[float, float]:
    """The values that stand for black and white: the type's own where the data fill it,
    else the data's.
    """
    if values.dtype == np.uint8:
        return 0, 255
    low = float(values.min())
    high = float(values.max())
    if not np.isfinite([low, high]).all():
        finite = values[np.isfinite(values)]
        low, high = (
            (float(finite.min()), float(finite.max())) if finite.size else (0, 1)
        )
    if values.dtype.kind in "bf" and low >= 0 and high <= 1:
        return 0, 1
    if values.dtype == np.uint16 and high >= 2**15:
        return 0, 65535
    return (low, high) if high > low else (min(low, 0), max(high, 1))


class NormalizedImage:
    """A caller's picture, which is read in pieces as floats from 0 to 1 and is never
    changed.
    """

    def __init__(
        self,
        image: ArrayLike,
        frames: bool,
        mask: ArrayLike | None = None,
        gaps: Array | None = None,
    ) -> None:
        self.gaps = gaps
        """The pixels that hold a stand-in for a missing value, and are no evidence."""
        self.pixels = as_stack("image", image, frames)
        self.given_shape = np.shape(image)
        if self.pixels.shape[3] > 32:
            raise ValueError(
                f"image has {self.pixels.shape[3]} channels; if it is a stack, pass "
                "frames=True"
            )
        self.colour = self.pixels[..., : colour_count(self.pixels.shape[3])]
        self.shape = self.colour.shape
        self.mask = (
            None if mask is None else as_mask(mask, self.shape[:3], self.given_shape)
        )
        low, high = (0, 255) if self.pixels.dtype == np.uint8 else self._known_range()
        self.bounded = scale.is_photographic(np.array([low, high]), self.pixels.dtype)
        """Whether black and white are fixed by the type, rather than taken from the
        values.
        """
        self.non_negative = low >= 0
        extremes = np.array([low, high], float)
        if self.bounded:
            self._offset = 0.0
            self._scale = 255.0 if self.pixels.dtype == np.uint8 else 1.0
        else:
            low, high = scale.without_outliers(
                scale.sample(self.colour, self.mask), *extremes.tolist()
            )
            self._offset = float(low)
            self._scale = float(high) - float(low) or 1.0
        if not np.isfinite(self._scale):
            raise ValueError("image spans a range too wide for 64-bit floats")
        self.extremes = (
            (0.0, 1.0)
            if self.bounded
            else tuple(self.to_unit(extremes, float).tolist())
        )
        """The darkest and the brightest value, which outliers take past 0 and 1."""

    def part(self, frames: slice) -> "NormalizedImage":
        return self.within(Tile(frames, slice(None), slice(None)))

    def within(self, tile: Tile) -> "NormalizedImage":
        """A part, with the black and white of the whole."""
        part = copy(self)
        part.pixels = self.pixels[tile.index]
        part.colour = self.colour[tile.index]
        part.given_shape = part.pixels.shape
        part.shape = part.colour.shape
        part.mask = None if self.mask is None else self.mask[tile.index]
        part.gaps = None if self.gaps is None else self.gaps[tile.index]
        return part

    def pieces(self) -> list[Tile]:
        frames, height, width, _ = self.shape
        return [
            Tile(slice(f, f + 1), rows, slice(0, width))
            for f in range(frames)
            for rows in strips(height, width)
        ]

    def read(self, tile: Tile, dtype: type = np.float32) -> Array:
        """The tile's colours from 0 to 1, with 0 for whatever lies under the mask."""
        values = self.colour[tile.index]
        if self.mask is None:
            return self.to_unit(values, dtype)
        with np.errstate(all="ignore"):
            unit = self.to_unit(values, dtype)
        unit[self.mask[tile.index]] = 0
        return unit

    def read_planes(self, tile: Tile) -> Array:
        """The tile's one frame as `read` gives it, but as (channels, height, width)."""
        planes = self.to_unit(self.colour[tile.index][0].transpose(2, 0, 1))
        if self.mask is not None:
            planes[:, self.mask[tile.index][0]] = 0
        return planes

    def whole(self) -> Tile:
        return Tile(*(slice(0, side) for side in self.shape[:3]))

    def to_unit(self, values: Array, dtype: type = np.float32) -> Array:
        if self.bounded:
            return np.divide(values, self._scale, dtype=dtype, order="C")
        return ((values.astype(float) - self._offset) / self._scale).astype(
            dtype, order="C"
        )

    def from_unit(self, unit: Array) -> Array:
        dtype = self.pixels.dtype
        values = (
            unit * self._scale
            if self.bounded
            else unit.astype(float) * self._scale + self._offset
        )
        if dtype.kind == "b":
            return values > 0.5
        if dtype.kind == "f":
            return (
                values.astype(dtype)
                if self.bounded
                else values.clip(np.finfo(dtype).min, np.finfo(dtype).max)
            )
        limits = np.iinfo(dtype)
        return np.rint(values).clip(
            limits.min,
            np.nextafter(limits.max, 0) if dtype.itemsize > 4 else limits.max,
        )

    def colour_basis(self) -> Array:
        """Orthonormal rows along which the picture's detail is uncorrelated, brightness
        first.
        """
        frames, height, width, channels = self.shape
        step = max(1, int((frames * height * width / 16384) ** 0.5))
        left, right = (
            np.s_[:, ::step, offset : width - 1 + offset : step] for offset in (0, 1)
        )
        known = (
            np.ones(self.colour[left].shape[:3], bool)
            if self.mask is None
            else ~(self.mask[left] | self.mask[right])
        )
        detail = self.to_unit(self.colour[left][known], float) - self.to_unit(
            self.colour[right][known], float
        )
        return np.linalg.eigh(detail.T @ detail + 1e-9 * np.ones((channels, channels)))[
            1
        ].T[::-1]

    def _known_range(self) -> tuple[float, float]:
        lows = []
        highs = []
        bad = 0
        for piece in self.pieces():
            checkpoint()
            values = self.colour[piece.index]
            if self.mask is not None and self.mask[piece.index].any():
                values = values[~self.mask[piece.index]]
            if values.size:
                lows.append(values.min())
                highs.append(values.max())
                if not (np.isfinite(lows[-1]) and np.isfinite(highs[-1])):
                    bad += values.size - int(np.count_nonzero(np.isfinite(values)))
        if bad:
            where = "" if self.mask is None else " outside the mask"
            raise ValueError(f"image holds {bad} NaN or infinite values{where}")
        return min(lows), max(highs)


def as_mask(
    mask: ArrayLike, shape: tuple[int, ...], image_shape: tuple[int, ...]
) -> Array:
    given = numeric_array("mask", by_its_meaning(mask))
    if given.dtype.kind == "f" and np.isnan(given).any():
        raise ValueError(
            "mask holds NaN; it must be true where a pixel is missing and false "
            "elsewhere"
        )
    missing = given.astype(bool, copy=False)
    layouts = (shape, shape[1:], (1, *shape[1:]))
    if missing.shape not in layouts:
        if missing.shape[:-1] not in layouts or (
            missing.shape[-1] > 4 and missing.shape != image_shape
        ):
            raise ValueError(
                f"mask has shape {missing.shape} but image has shape {image_shape}"
            )
        # Alpha that is the same everywhere marks nothing.
        if missing.shape[-1] in (2, 4) and missing[..., -1].all():
            missing = missing[..., :-1]
        missing = np.asarray(missing.any(axis=-1))
    if missing.all():
        raise ValueError(
            "mask covers the whole picture, so there is nothing to restore it from"
        )
    return np.broadcast_to(missing, shape)
