"""The one reading of a picture, which every task, estimator and preview takes."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from kzengine.pixels import borders, channels, gaps
from kzengine.pixels.boxes import Box
from kzengine.pixels.scale import (
    Scale,
    are_colours,
    capacity,
    in_type,
    known_range,
    measurement_scale,
    sample,
    scale_of,
)
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings

_MOST_CHANNELS = 32  # more are surely the slices of a stack
_BASIS_PIXELS = 16384  # the sample from which the opponent colours are found


@dataclass(frozen=True, eq=False)
class GivenPicture:
    """A caller's picture with its axes settled. Nothing here is ever changed."""

    pixels: Array
    """(frames, height, width, channels)."""
    shape: tuple[int, ...]
    """The shape that the caller gave, and expects back."""
    colours: int
    """The number of channels, without alpha."""
    masked: Array | None
    """A masked array's mask, shaped like `pixels`."""
    mask: Array | None
    """The pixels that are to be filled, as (frames, height, width)."""
    settings: Settings

    @classmethod
    def of(
        cls,
        image: ArrayLike,
        frames: bool,
        settings: Settings,
        mask: ArrayLike | None = None,
    ) -> "GivenPicture":
        image = channels.by_its_meaning(image)
        pixels = channels.as_stack("image", image, frames)
        count = pixels.shape[3]
        if count > _MOST_CHANNELS:
            raise ValueError(
                f"image has {count} channels; if it is a stack, pass frames=True"
            )
        shape = np.shape(image)
        is_masked = np.ma.isMaskedArray(image)
        return cls(
            pixels,
            shape,
            count - channels.has_alpha(pixels, settings.alpha),
            np.ma.getmaskarray(image).reshape(pixels.shape) if is_masked else None,
            None if mask is None else channels.as_mask(mask, pixels.shape[:3], shape),
            settings,
        )

    @property
    def has_alpha(self) -> bool:
        return self.colours < self.pixels.shape[3]

    def read(
        self, frames: slice = slice(None), only: int | None = None
    ) -> "Observation":
        """Decide what the numbers of these frames mean: in all colours, or in one."""
        some = slice(0, self.colours) if only is None else slice(only, only + 1)
        colour = self.pixels[frames, ..., some]
        mask = None if self.mask is None else self.mask[frames]
        missing = gaps.without_value(colour, self.settings.nodata)
        if self.masked is not None:
            missing |= self.masked[frames, ..., some].any(axis=3)
        if self.has_alpha:
            missing |= ~(self.pixels[frames, ..., -1] > 0)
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
        scale = scale_of(colour, unknown, bool(self.settings.linear_light))
        notes = _left_out(missing, "missing")
        source = Observation(
            colour, scale, mask, None, notes, hot if hot.any() else None
        )
        return source.without(missing | hot) if missing.any() or hot.any() else source

    def copy_for_result(self, dtype: np.dtype) -> Array:
        """Return a copy to restore into. Its transparent holes are already opaque."""
        pixels = self.pixels.copy()
        if self.has_alpha and self.mask is not None:
            gaps.make_holes_opaque(pixels[..., -1], self.mask)
        return with_type(pixels, dtype, self.has_alpha)

    def as_given(self, pixels: Array) -> Array:
        """Return a result in the caller's shape, and masked where it is not filled."""
        if self.masked is None:
            return pixels.reshape(self.shape)
        filled = False if self.mask is None else self.mask[..., None]
        masked = self.masked & np.logical_not(filled)
        return np.ma.masked_array(pixels, masked).reshape(self.shape)


@dataclass(frozen=True, eq=False)
class Observation:
    """What was seen of a scene. It is read piece by piece, as floats from 0 to 1."""

    colour: Array
    """(frames, height, width, colours), in the caller's values."""
    scale: Scale
    mask: Array | None = None
    """The pixels that are to be filled. They read as 0."""
    gaps: Array | None = None
    """The pixels that hold a stand-in. They are no evidence, and come back as they
    were given.
    """
    left_out: tuple[str, ...] = ()
    """A sentence for each other kind of gap than `hot`."""
    hot: Array | None = None
    """The gaps that are hot or dead pixels, which only denoising fills."""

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
        """The mask, for work that cannot do without one."""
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

    def within(self, box: Box) -> "Observation":
        """Return a part, with the black and white of the whole."""
        mask, missing, hot = (
            None if marks is None else marks[box.index]
            for marks in (self.mask, self.gaps, self.hot)
        )
        return replace(
            self, colour=self.colour[box.index], mask=mask, gaps=missing, hot=hot
        )

    def in_frames(self, frames: slice) -> "Observation":
        return self.within(replace(self.whole, frames=frames))

    def stretched(self) -> "Observation":
        """Return it on the scale of its own range, as counts of light need."""
        if not self.scale.is_photograph:
            return self
        values = sample(self.colour, self.unknown)
        ends = known_range(self.colour, self.unknown)
        return replace(self, scale=measurement_scale(self.colour.dtype, values, *ends))

    def without(self, pixels: Array) -> "Observation":
        """Return it with these pixels as gaps too."""
        missing = pixels if self.gaps is None else self.gaps | pixels
        unknown = missing if self.mask is None else missing | self.mask
        colour = gaps.with_stand_ins(self.colour, missing, unknown)
        return replace(self, colour=colour, gaps=missing)

    def without_borders(
        self, kernel: Array | None, is_encoded: bool = False
    ) -> tuple["Observation", Box]:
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
            1 if one.kind in "bf" else capacity(one)[1] for one in (pixels.dtype, dtype)
        )
        converted[..., -1] = in_type(pixels[..., -1] * (new / old), dtype)
    return converted


def observe(
    image: ArrayLike, frames: bool = True, settings: Settings | None = None
) -> Observation:
    """Read a whole picture, for work that only looks at it."""
    return GivenPicture.of(image, frames, settings or Settings()).read()


def _left_out(pixels: Array, kind: str) -> tuple[str, ...]:
    count = int(np.count_nonzero(pixels))
    noun = "pixels were" if count > 1 else "pixel was"
    return (f"{count:,} {kind} {noun} left out.",) if count else ()
