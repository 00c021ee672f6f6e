"""Pictures and masks in pieces, so that a small edit of a large photo stays small."""

from dataclasses import dataclass

import numpy as np

from kzengine.image.boxes import Box
from kzengine.runtime.arrays import ALL, Array, is_same


@dataclass(frozen=True, eq=False)
class Patch:
    """The values within a box: (frames, height, width), and for a picture channels."""

    box: Box
    values: Array

    @classmethod
    def of_mask(cls, mask: Array) -> "Patch | None":
        """Copy the part of a mask that is not empty."""
        box = Box.around(mask)
        return None if box is None else cls(box, mask[:, *box].copy())

    @classmethod
    def whole(cls, values: Array) -> "Patch":
        return cls(Box.whole(values.shape[1:3]), values)

    def over(self, box: Box) -> Array:
        """Return its values in another box, with zeros where it has none."""
        size = [len(range(span.start, span.stop, span.step or 1)) for span in box]
        shape = (len(self.values), *size, *self.values.shape[3:])
        values = np.zeros(shape, self.values.dtype)
        self.paste(values, box)
        return values

    def paste(self, into: Array, box: Box, frames: slice = ALL) -> None:
        """Copy it into the array that stands for `box`, which may have steps."""
        if self.box.overlap(box):
            targets, sources = zip(*map(_sampled, box, self.box), strict=True)
            into[:, *targets] = self.values[frames, *sources]

    def equals(self, other: "Patch | None") -> bool:
        if other is None or self.box != other.box:
            return False
        return np.array_equal(self.values, other.values)


@dataclass(frozen=True, eq=False)
class LayeredImage:
    """A picture with patches laid over it in turn.

    No array in it ever changes, so any thread may read it.
    """

    base: Array
    """(frames, height, width, channels)."""
    patches: tuple[Patch, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return self.base.shape

    @property
    def size(self) -> tuple[int, ...]:
        return self.base.shape[1:3]

    def with_patch(self, patch: Patch | None) -> "LayeredImage":
        if patch is None:
            return self
        if patch.box == Box.whole(self.size):
            return LayeredImage(patch.values)
        return LayeredImage(self.base, (*self.patches, patch))

    def crop(self, box: Box, frames: slice = ALL) -> Array:
        """Return the pixels in a box, which may have steps. They must not be changed."""
        view = self.base[frames, *box]
        touching = [patch for patch in self.patches if patch.box.overlap(box)]
        if not touching:
            return view
        pixels = packed(view)
        for patch in touching:
            patch.paste(pixels, box, frames)
        return pixels

    def flatten(self) -> Array:
        return self.crop(Box.whole(self.size))

    def same_as(self, other: "LayeredImage | None") -> bool:
        """Tell whether it is made of the very same arrays."""
        if other is None or len(self.patches) != len(other.patches):
            return False
        pairs = zip(self.patches, other.patches, strict=True)
        are_same = (is_same(own.values, theirs.values) for own, theirs in pairs)
        return is_same(self.base, other.base) and all(are_same)


def _sampled(span: slice, held: slice) -> tuple[slice, slice]:
    """Return the numbers of `span`'s samples in `held`, and their places there."""
    step = span.step or 1
    first = max(0, -((span.start - held.start) // step))
    count = len(range(span.start + first * step, min(span.stop, held.stop), step))
    start = span.start + first * step - held.start
    return slice(first, first + count), slice(start, start + count * step, step)


def packed(view: Array) -> Array:
    """Return a contiguous copy of pixels whose last axis is their channels."""
    if view.strides[-2] == view.shape[-1] * view.itemsize:
        return view.copy()
    pixels = np.empty(view.shape, view.dtype)
    # Of sampled pixels, several times faster than one copy.
    for channel in range(view.shape[-1]):
        pixels[..., channel] = view[..., channel]
    return pixels
