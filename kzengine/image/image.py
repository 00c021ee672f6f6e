"""The one reading of a picture, which every task, estimator and preview takes."""

import operator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from kzengine.image import borders, channels, gaps
from kzengine.image.boxes import Box
from kzengine.image.scale import (
    Scale,
    are_colours,
    in_type,
    known_range,
    measurement_scale,
    sample,
    scale_of,
    type_range,
)
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings

_MOST_CHANNELS = 32  # more are surely the slices of a stack
_BASIS_PIXELS = 16384  # the sample from which the opponent colours are found


@dataclass(frozen=True, eq=False)
class Image:
    """The pixels of a picture, and what their numbers mean: range, colours and gaps.

    `Image.of` decides that once. The pixels stay in the caller's type, and `read` gives a
    box of them as floats from 0 to 1. No array of an image ever changes.
    """

    colour: Array
    """(frames, height, width, colours), in the caller's values and without alpha."""
    scale: Scale
    mask: Array | None = None
    """The pixels that are to be filled, as (frames, height, width). They read as 0."""
    gaps: Array | None = None
    """The pixels that have no value. In `colour` they hold a placeholder. They constrain
    nothing, and come back as they were given.
    """
    left_out: tuple[str, ...] = ()
    """A sentence for each other kind of gap than `hot`."""
    hot: Array | None = None
    """The gaps that are hot or dead pixels, which only denoising fills."""
    pixels: Array = field(default_factory=lambda: np.empty(0))
    """The caller's whole array, as (frames, height, width, channels)."""
    origin: tuple[int, ...] = (0, 0, 0, 0)
    """The index in `pixels` at which `colour` begins."""
    frame_step: int = 1
    """From one of its frames to the next in `pixels`. A hyperstack interleaves volumes."""
    given_shape: tuple[int, ...] = ()
    """The shape that the caller gave, and expects back."""
    masked: Array | None = None
    """A masked array's mask, shaped like `pixels`."""

    @classmethod
    def of(
        cls,
        array: ArrayLike,
        frames: bool = True,
        settings: Settings | None = None,
        mask: ArrayLike | None = None,
    ) -> "Image":
        """Read a caller's array. `frames` tells whether it has a leading axis of frames."""
        settings = settings or Settings()
        array = channels.from_pillow(array)
        pixels = channels.as_stack("image", array, frames)
        count = pixels.shape[3]
        if count > _MOST_CHANNELS:
            raise ValueError(
                f"image has {count} channels; if it is a stack, pass frames=True"
            )
        shape = np.shape(array)
        colours = count - channels.has_alpha(pixels, settings.alpha)
        holes = (
            None if mask is None else channels.as_mask(mask, pixels.shape[:3], shape)
        )
        masked = None
        if np.ma.isMaskedArray(array):
            masked = np.ma.getmaskarray(array).reshape(pixels.shape)
        image = _read(
            pixels[..., :colours],
            holes,
            None if masked is None else masked[..., :colours],
            pixels[..., -1] if colours < count else None,
            settings,
        )
        return replace(image, pixels=pixels, given_shape=shape, masked=masked)

    def channel(self, frames: slice, number: int, settings: Settings) -> "Image":
        """Read one channel of some frames of a whole image, with a range of its own."""
        index = frames, ..., slice(number, number + 1)
        image = _read(
            self.pixels[index],
            None if self.mask is None else self.mask[frames],
            None if self.masked is None else self.masked[index],
            self.pixels[frames, ..., -1] if self._has_alpha else None,
            settings,
        )
        origin = (frames.start or 0, 0, 0, number)
        return replace(image, origin=origin, frame_step=frames.step or 1)

    def copy_for_result(self, dtype: np.dtype) -> Array:
        """Return a copy of a whole image's `pixels`, with its transparent holes opaque."""
        pixels = self.pixels.copy()
        if self._has_alpha and self.mask is not None:
            gaps.make_holes_opaque(pixels[..., -1], self.mask)
        return with_type(pixels, dtype, self._has_alpha)

    def as_given(self, pixels: Array) -> Array:
        """Return a result in the caller's shape, and masked where it is not filled."""
        if self.masked is None:
            return pixels.reshape(self.given_shape)
        filled = False if self.mask is None else self.mask[..., None]
        masked = self.masked & np.logical_not(filled)
        return np.ma.masked_array(pixels, masked).reshape(self.given_shape)

    @property
    def _has_alpha(self) -> bool:
        return self.shape[3] < self.pixels.shape[3]

    @property
    def index(self) -> tuple[slice, ...]:
        """Where it lies in an array that is shaped like the whole image's `pixels`."""
        axes = zip(self.origin, self.shape, (self.frame_step, 1, 1, 1), strict=True)
        return tuple(slice(at, at + length * step, step) for at, length, step in axes)

    @property
    def notes(self) -> tuple[str, ...]:
        """A sentence for each decision that the user could not take for granted."""
        hot = () if self.hot is None else _left_out(self.hot, "hot or dead")
        if self.scale.is_photograph:
            return *hot, *self.left_out
        return (
            *hot,
            *self.left_out,
            (
                "The values were read as measurements: black and white are the ends of "
                "their own range."
            ),
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return self.colour.shape

    @property
    def size(self) -> tuple[int, ...]:
        return self.colour.shape[1:3]

    @property
    def whole(self) -> Box:
        return Box.whole(self.size)

    @property
    def holes(self) -> Array:
        """The mask, for a task that needs one."""
        assert self.mask is not None
        return self.mask

    @property
    def unknown(self) -> Array | None:
        """The gaps and the mask together."""
        if self.mask is None or self.gaps is None:
            return self.gaps if self.mask is None else self.mask
        return self.mask | self.gaps

    @property
    def has_colours(self) -> bool:
        """Whether its channels belong together, and are not separate measurements."""
        count = self.shape[3]
        return count == 1 or are_colours(self.colour, self.unknown, self.scale)

    def read(self, box: Box, dtype: type = np.float32) -> Array:
        """Return the box as (frames, height, width, colours)."""
        with np.errstate(all="ignore"):  # anything may lie under the mask
            unit = self.scale.to_unit(self.colour[box.index], dtype)
        if self.mask is not None:
            unit[self.mask[box.index]] = 0
        return unit

    def read_planes(self, box: Box) -> Array:
        """Return the box's one frame as (colours, height, width). It has no mask."""
        return self.scale.to_unit(self.colour[box.index][0].transpose(2, 0, 1))

    def sample(self) -> Array:
        """Return known pixels from all over the picture, as (count, colours)."""
        return self.scale.to_unit(sample(self.colour, self.unknown), float)

    def within(self, box: Box) -> "Image":
        """Return a part, with the black and white of the whole."""
        mask, missing, hot = (
            None if marks is None else marks[box.index]
            for marks in (self.mask, self.gaps, self.hot)
        )
        shift = ((box.frames.start or 0) * self.frame_step, *box.corner, 0)
        origin = tuple(map(operator.add, self.origin, shift))
        colour = self.colour[box.index]
        return replace(
            self, colour=colour, mask=mask, gaps=missing, hot=hot, origin=origin
        )

    def in_frames(self, frames: slice) -> "Image":
        return self.within(replace(self.whole, frames=frames))

    def stretched(self) -> "Image":
        """Return the image on the scale of its own range, as photon counts need."""
        if not self.scale.is_photograph:
            return self
        values = sample(self.colour, self.unknown)
        ends = known_range(self.colour, self.unknown)
        return replace(self, scale=measurement_scale(self.colour.dtype, values, *ends))

    def without(self, pixels: Array) -> "Image":
        """Return the image with these pixels as further gaps."""
        missing = pixels if self.gaps is None else self.gaps | pixels
        unknown = missing if self.mask is None else missing | self.mask
        colour = gaps.with_placeholders(self.colour, missing, unknown)
        return replace(self, colour=colour, gaps=missing)

    def without_borders(
        self, kernel: Array | None, is_encoded: bool = False
    ) -> tuple["Image", Box]:
        """Leave out what was added after this blur, or after one that is not known.

        Returns the smallest part that holds the rest, with the scale that it would have
        alone, and its box.
        """
        added = borders.added_after_blur(self.colour, self.scale, self.gaps, kernel)
        if added is None:
            return self, self.whole
        is_scene = ~added if self.gaps is None else ~(added | self.gaps)
        box = Box.around(is_scene) or self.whole
        note = (
            f"{np.mean(added):.1%} of the picture is a flat border or stamp that is "
            "sharper than the blur, and was left as it is."
        )
        scale = scale_of(self.colour[box.index], ~is_scene[box.index], is_encoded)
        inner = replace(self.within(box), scale=scale, left_out=(*self.left_out, note))
        return inner.without(added[box.index]) if added[box.index].any() else inner, box

    def colour_basis(self) -> Array:
        """Return orthonormal rows, brightness first, that decorrelate the detail."""
        frames, height, width, colours = self.shape
        step = max(1, int((frames * height * width / _BASIS_PIXELS) ** 0.5))
        sides = [np.s_[:, ::step, at : width - 1 + at : step] for at in (0, 1)]
        known = np.ones(self.colour[sides[0]].shape[:3], bool)
        if self.mask is not None:
            known = ~(self.mask[sides[0]] | self.mask[sides[1]])
        left, right = (self.scale.to_unit(self.colour[s][known], float) for s in sides)
        covariance = (left - right).T @ (left - right)
        return np.linalg.eigh(covariance + 1e-9 * np.ones((colours,) * 2))[1].T[::-1]


def with_type(pixels: Array, dtype: np.dtype, has_alpha: bool) -> Array:
    """Return the pixels with the same numbers in this type. What is opaque stays so."""
    if dtype == pixels.dtype:
        return pixels
    converted = in_type(pixels, dtype)
    if has_alpha:
        old, new = (
            1 if one.kind in "bf" else type_range(one)[1]
            for one in (pixels.dtype, dtype)
        )
        converted[..., -1] = in_type(pixels[..., -1] * (new / old), dtype)
    return converted


def _read(
    colour: Array,
    mask: Array | None,
    masked: Array | None,
    alpha: Array | None,
    settings: Settings,
) -> Image:
    """Find the gaps and the range of these colours."""
    missing = gaps.nodata_mask(colour, settings.nodata)
    if masked is not None:
        missing |= masked.any(axis=3)
    if alpha is not None:
        missing |= ~(alpha > 0)
    unknown = missing if mask is None else missing | mask
    if unknown.all():
        raise ValueError(
            "every pixel is missing, so there is nothing to restore it from"
        )
    hot = gaps.hot_pixels(colour, unknown)
    if hot.any():
        unknown = unknown | hot
    if mask is not None:
        missing &= ~mask
    scale = scale_of(colour, unknown, bool(settings.linear_light))
    notes = _left_out(missing, "missing")
    image = Image(colour, scale, mask, None, notes, hot if hot.any() else None)
    return image.without(missing | hot) if missing.any() or hot.any() else image


def _left_out(pixels: Array, kind: str) -> tuple[str, ...]:
    count = int(np.count_nonzero(pixels))
    noun = "pixels were" if count > 1 else "pixel was"
    return (f"{count:,} {kind} {noun} left out.",) if count else ()
