"""Cropping and rotating, which change no pixel and copy none."""

from dataclasses import dataclass, replace

import numpy as np

from kzengine.document.patches import LayeredImage, Patch
from kzengine.image.boxes import Box
from kzengine.io import metadata
from kzengine.io.picture import Picture
from kzengine.runtime.arrays import Array


@dataclass(frozen=True)
class Framing:
    """A box of the original, rotated anticlockwise by so many right angles."""

    box: Box
    quarters: int = 0

    @classmethod
    def whole(cls, original: Picture) -> "Framing":
        return cls(Box.whole(original.pixels.shape[1:3]))

    @property
    def size(self) -> tuple[int, ...]:
        return self.box.size[::-1] if self.quarters % 2 else self.box.size

    def cropped(self, box: Box) -> "Framing":
        """Return the framing of a box of what this one shows."""
        return Framing(self._in_original(box), self.quarters)

    def rotated(self, quarters: int) -> "Framing":
        return Framing(self.box, (self.quarters + quarters) % 4)

    def shows(self, box: Box) -> bool:
        """Tell whether all of this box of the original is in it."""
        return self.box.overlap(box) == box

    def framed(self, patch: Patch) -> Patch | None:
        """Return a patch of the original as this shows it, or None if it lies outside."""
        visible = patch.box.overlap(self.box)
        if visible is None:
            return None
        values = patch.values[:, *visible.within(patch.box)]
        box = _rotated(visible.within(self.box), self.box.size, self.quarters)
        return Patch(box, np.rot90(values, self.quarters, (1, 2)))

    def unframed(self, patch: Patch) -> Patch:
        """Return a patch of what this shows as a patch of the original."""
        values = np.rot90(patch.values, -self.quarters, (1, 2))
        return Patch(self._in_original(patch.box), values)

    def carried(self, patch: Patch, target: "Framing") -> Patch | None:
        """Return a patch of what this shows as the `target` shows it."""
        return patch if target == self else target.framed(self.unframed(patch))

    def reframed(self, picture: LayeredImage, target: "Framing") -> LayeredImage:
        """Return a picture that this shows as `target`, which lies within it, does."""
        whole = Patch.whole(picture.base)
        base, *patches = (self.carried(p, target) for p in (whole, *picture.patches))
        assert base is not None
        return LayeredImage(base.values, tuple(filter(None, patches)))

    def as_picture(self, original: Picture, pixels: Array) -> Picture:
        """Give pixels of this framing the original's metadata, where it still holds.

        A position in space would be wrong, so it counts as lost, and saving says so.
        """
        if self == Framing.whole(original):
            return replace(original, pixels=pixels)
        extras = dict(original.extras)
        positions = {metadata.GEO, metadata.SPACES, metadata.SKY}
        extras |= dict.fromkeys(extras.keys() & positions)
        if original.affine:
            extras["the position in space"] = None
        dpi, spacing = original.dpi, original.spacing
        if self.quarters % 2:
            dpi = dpi and (dpi[1], dpi[0])
            spacing = spacing and (spacing[1], spacing[0], spacing[2])
            if shape := extras.get(metadata.PIXEL_SHAPE):
                extras[metadata.PIXEL_SHAPE] = shape[::-1]
        framed = replace(original, pixels=pixels, affine=None, extras=extras)
        return replace(framed, dpi=dpi, spacing=spacing)

    def _in_original(self, box: Box) -> Box:
        return _rotated(box, self.size, -self.quarters).moved(*self.box.corner)


def _rotated(box: Box, size: tuple[int, ...], quarters: int) -> Box:
    """Return where a box lies after its picture, of this size, is rotated."""
    height, width = size
    for _ in range(quarters % 4):
        box = Box(slice(width - box.columns.stop, width - box.columns.start), box.rows)
        height, width = width, height
    return box
