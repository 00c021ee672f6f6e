"""One picture as it is drawn, kept between paints."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QImage

from kzengine.edits.patches import LayeredImage, packed
from kzengine.pixels.boxes import Box
from kzengine.runtime.arrays import Array, is_same
from kzgui.widgets.canvas.display import DisplayRange, to_qimage


class Layer:
    def __init__(self) -> None:
        self._picture: LayeredImage | None = None
        self._place: tuple[Box, int] | None = None
        self._appearance: tuple[QSize, DisplayRange] | None = None
        self._base_sample: Array
        self._image = QImage()

    def image(
        self,
        picture: LayeredImage,
        frame: int,
        box: Box,
        size: QSize,
        display_range: DisplayRange,
    ) -> QImage:
        """The pixels of a box, whose slices may have steps, for this many on screen."""
        frames = slice(frame, frame + 1)
        same_base = self._picture and is_same(self._picture.base, picture.base)
        if not same_base or self._place != (box, frame):
            # The slow part, which a new patch need not repeat.
            self._base_sample = packed(picture.base[frames, *box])
        elif picture.same_as(self._picture) and self._appearance == (
            size,
            display_range,
        ):
            return self._image
        self._picture = picture
        self._place = box, frame
        self._appearance = size, display_range
        pixels = self._base_sample.copy()
        for patch in picture.patches:
            patch.paste(pixels, box, frames)
        self._image = to_qimage(pixels[0], display_range)
        # Beyond that, pixels are shown as squares.
        if size.width() < 2 * self._image.width() and not size.isEmpty():
            self._image = self._image.scaled(
                size, mode=Qt.TransformationMode.SmoothTransformation
            )
        return self._image
