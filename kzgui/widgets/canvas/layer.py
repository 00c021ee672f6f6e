"""One picture as it is drawn, kept between paints."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QImage

from kzengine.document.patches import LayeredImage, packed
from kzengine.image.boxes import Box
from kzengine.runtime.arrays import Array
from kzgui.widgets.canvas.display import DisplayRange, to_qimage


class Layer:
    def __init__(self) -> None:
        self._picture: LayeredImage | None = None
        self._place: tuple[Box, int] | None = None
        self._appearance: tuple[QSize, DisplayRange] | None = None
        self._settled: LayeredImage | None = None
        """The picture without its last patch, which a run keeps changing."""
        self._settled_sample: Array
        self._image = QImage()

    def image(
        self,
        picture: LayeredImage,
        frame: int,
        box: Box,
        size: QSize,
        display_range: DisplayRange,
    ) -> QImage:
        """Return the pixels of a box, whose slices may have steps, for this many on screen."""
        is_same_place = self._place == (box, frame)
        is_same_look = self._appearance == (size, display_range)
        if is_same_place and is_same_look and picture.same_as(self._picture):
            return self._image
        self._picture = picture
        self._place = box, frame
        self._appearance = size, display_range
        frames = slice(frame, frame + 1)
        settled = LayeredImage(picture.base, picture.patches[:-1])
        drawn = len(self._settled.patches) if self._settled else 0
        start = LayeredImage(picture.base, settled.patches[:drawn])
        if not (is_same_place and start.same_as(self._settled)):
            # The slow part, which a new patch need not repeat.
            self._settled_sample = packed(picture.base[frames, *box])
            drawn = 0
        for patch in settled.patches[drawn:]:
            patch.paste(self._settled_sample, box, frames)
        self._settled = settled
        pixels = self._settled_sample.copy()
        for patch in picture.patches[-1:]:
            patch.paste(pixels, box, frames)
        self._image = to_qimage(pixels[0], display_range)
        # Beyond that, pixels are shown as squares.
        if size.width() < 2 * self._image.width() and not size.isEmpty():
            self._image = self._image.scaled(
                size, mode=Qt.TransformationMode.SmoothTransformation
            )
        return self._image
