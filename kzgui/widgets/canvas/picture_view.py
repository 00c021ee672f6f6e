"""Drawing before, after and the split between them, with the mask on top."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import (
    QBrush,
    QColor,
    QImage,
    QPainter,
    QPaintEvent,
    QPen,
    QResizeEvent,
)
from PySide6.QtWidgets import QWidget

from kzengine.document.patches import LayeredImage
from kzengine.image.boxes import Box
from kzengine.runtime.arrays import Array
from kzgui.model.shapes import Point
from kzgui.widgets import theme
from kzgui.widgets.canvas.display import DisplayRange, Layer, to_qimage
from kzgui.widgets.canvas.viewport import Viewport


class PictureView(QWidget):
    """Shows a picture before and after an edit, or both on either side of a divider."""

    def __init__(self, viewport: Viewport | None = None) -> None:
        """Views of one size that share a viewport zoom and pan together."""
        super().__init__()
        self.setMinimumSize(160, 120)
        self.viewport = viewport or Viewport()
        self.viewport.moved.connect(self.update)
        self.display_range = DisplayRange()
        self._initial_range: DisplayRange | None = None
        self.dimming = 1
        """The factor by which the result is drawn darker."""
        self.before: LayeredImage | None = None
        self.after: LayeredImage | None = None
        self.frame = 0
        self.overlay: Callable[[Box], Array] | None = None
        """Returns the mask within a box."""
        self.mask_opacity = 1.0
        """As a multiple of the default opacity."""
        self.shows_mask = True
        self.decorations: list[Callable[[QPainter, Viewport], None]] = []
        self.marked: Box | None = None
        self.captions = ("Before", "After")
        self.mode = "after"
        self.split = 0.5
        """The divider's position, as a fraction of the visible width."""
        self._patch: tuple[Box, QImage] | None = None
        self._layers = {"before": Layer(), "after": Layer()}

    def set_initial_range(self, display_range: DisplayRange) -> None:
        """Set a new picture's display range. A result that exceeds it is dimmed."""
        self.display_range = self._initial_range = display_range

    def show_pictures(
        self, before: LayeredImage, after: LayeredImage | None, frame: int = 0
    ) -> None:
        """Show these pictures. They are drawn from their own arrays, and never copied."""
        if after is None or self._initial_range is None:
            self.dimming = 1
        elif not after.same_as(self.after):
            self.dimming = self._initial_range.dimming_for(after)
        self.before = before
        self.after = after
        self.frame = frame
        if self.viewport.size != before.size:
            self.viewport.size = before.size
            self.fit()
        self.update()

    def show_patch(self, patch: tuple[Box, Array] | None) -> None:
        """Draw a preview's pixels over their box, or with None remove the preview."""
        self._patch = patch and (patch[0], to_qimage(patch[1], self.display_range))
        self.update()

    @property
    def has_patch(self) -> bool:
        return self._patch is not None

    @property
    def result_range(self) -> DisplayRange:
        return self.display_range.dimmed(self.dimming)

    def range_of(self, picture: LayeredImage) -> DisplayRange:
        return self.result_range if picture is self.after else self.display_range

    def repaint_box(self, box: Box) -> None:
        self.update(self.viewport.rect_of(box).toAlignedRect().adjusted(-2, -2, 2, 2))

    def fit(self) -> None:
        self.viewport.fit(self.size())

    def zoom_to(self, zoom: float, anchor: QPointF | None = None) -> None:
        """Zoom about a point of the widget, by default its centre."""
        self.viewport.zoom_at(
            QRectF(self.rect()).center() if anchor is None else anchor, zoom
        )

    def look_at(self, box: Box) -> None:
        """Zoom and pan until this box, with a little of its surroundings, fills the view."""
        height, width = box.size
        self.zoom_to(0.85 * min(self.width() / width, self.height() / height))
        away = QRectF(self.rect()).center() - self.viewport.rect_of(box).center()
        self.viewport.pan(away, self.size())

    def pixel_at(self, point: Point) -> Array:
        """Return the pixel of whichever of before and after is drawn there."""
        after = (
            self.viewport.to_screen(point).x() > self._split_x
            if self._splitting
            else self.mode == "after"
        )
        picture = self.after if after and self.after is not None else self.before
        assert picture is not None
        x, y = map(int, point)
        return picture.crop(Box(slice(y, y + 1), slice(x, x + 1)))[self.frame, 0, 0]

    def in_view(self) -> Box:
        """Return the box of the picture that is visible."""
        return self.viewport.box_of(QRectF(self.rect()))

    def resizeEvent(self, event: QResizeEvent) -> None:
        if self.viewport.fitted:
            self.fit()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(event.rect(), theme.SURROUND)
            if self.before is None:
                return
            whole = self.viewport.rect_of(Box.whole(self.before.size))
            painter.setClipRect(whole)
            if self.before.shape[3] in (2, 4):
                painter.fillRect(whole, QBrush(_chequer()))
            self._draw_pictures(painter, whole)
            self._draw_overlay(painter, QRectF(event.rect()))
            for draw in self.decorations:
                draw(painter, self.viewport)
            painter.setClipping(False)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self._splitting:
                self._draw_split(painter, whole)
            # A white line on a dark one is visible on any picture.
            for pen in (QPen(QColor(0, 0, 0, 170), 3), QPen(QColor("white"), 1)):
                painter.setPen(pen)
                painter.setBrush(Qt.BrushStyle.NoBrush)
                self._draw_outlines(painter)

    def _draw_pictures(self, painter: QPainter, whole: QRectF) -> None:
        original = self._shows_original
        layers = [("before", self.before, whole)]
        if self._splitting:
            left = QRectF(whole)
            right = QRectF(whole)
            left.setRight(self._split_x)
            right.setLeft(self._split_x)
            layers = [("before", self.before, left), ("after", self.after, right)]
        elif self.after is not None and self.mode == "after" and not original:
            layers = [("after", self.after, whole)]
        box, target = self.viewport.sampling(
            QRectF(self.rect()), self.devicePixelRatioF()
        )
        size = (target.size() * self.devicePixelRatioF()).toSize()
        for name, picture, area in layers:
            if picture is not None and 0 not in box.size:
                painter.setClipRect(area & whole)
                image = self._layers[name].image(
                    picture, self.frame, box, size, self.range_of(picture)
                )
                painter.drawImage(target, image)
        painter.setClipRect(whole)
        if self.dimming > 1 and layers[-1][0] == "after":
            corner = self._visible_rect.bottomRight() - QPointF(
                6, self.fontMetrics().height() + 10
            )
            self._draw_caption(
                painter, f"Dimmed {self.dimming}×", corner, leftward=True
            )
        if self._patch and not original and self.mode != "before":
            painter.setClipRect(layers[-1][2] & whole)
            painter.setRenderHint(
                QPainter.RenderHint.SmoothPixmapTransform,
                self._patch[1].width() < self._patch[0].size[1]
                or self.viewport.zoom < 2,
            )
            painter.drawImage(self.viewport.rect_of(self._patch[0]), self._patch[1])
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, False)
            painter.setClipRect(whole)
            visible = self.viewport.rect_of(self._patch[0]) & QRectF(self.rect())
            corner = visible.topRight() + QPointF(-6, 6)
            self._draw_caption(painter, "Preview", corner, leftward=True)

    def _draw_overlay(self, painter: QPainter, rect: QRectF) -> None:
        if self.overlay is None or not self.shows_mask or self._shows_original:
            return
        box, target = self.viewport.sampling(rect, self.devicePixelRatioF())
        marks = np.ascontiguousarray(self.overlay(box)).view(np.uint8)
        if marks.any():
            image = QImage(
                marks.data,
                marks.shape[1],
                marks.shape[0],
                marks.shape[1],
                QImage.Format.Format_Indexed8,
            )
            colour = QColor(theme.MASK)
            colour.setAlphaF(min(1.0, self.mask_opacity * colour.alphaF()))
            image.setColorTable([0, colour.rgba()])
            painter.drawImage(target, image)

    def _draw_split(self, painter: QPainter, whole: QRectF) -> None:
        visible = whole & QRectF(self.rect())
        x = self._split_x
        painter.setPen(QPen(QColor("white"), 2))
        painter.drawLine(QPointF(x, visible.top()), QPointF(x, visible.bottom()))
        painter.setBrush(QColor(theme.ACCENT))
        painter.drawEllipse(QPointF(x, visible.center().y()), 9, 9)
        self._draw_caption(
            painter, self.captions[0], QPointF(x - 6, visible.top() + 6), leftward=True
        )
        self._draw_caption(
            painter, self.captions[1], QPointF(x + 6, visible.top() + 6), leftward=False
        )

    def _draw_caption(
        self, painter: QPainter, text: str, corner: QPointF, leftward: bool
    ) -> None:
        width = self.fontMetrics().horizontalAdvance(text) + 12
        height = self.fontMetrics().height() + 4
        rect = QRectF(
            corner.x() - (width if leftward else 0), corner.y(), width, height
        )
        painter.fillRect(rect, QColor(0, 0, 0, 150))
        painter.setPen(QColor("white"))
        painter.drawText(rect, Qt.AlignmentFlag.AlignCenter, text)

    def _draw_outlines(self, painter: QPainter) -> None:
        if self.marked:
            painter.drawRect(self.viewport.rect_of(self.marked))

    @property
    def _shows_original(self) -> bool:
        return False

    @property
    def _splitting(self) -> bool:
        return (
            self.mode == "split" and self.after is not None and not self._shows_original
        )

    @property
    def _split_x(self) -> float:
        return self._visible_rect.left() + self.split * self._visible_rect.width()

    @property
    def _visible_rect(self) -> QRectF:
        """The part of the widget that the picture covers."""
        return self.viewport.rect_of(self.in_view()) & QRectF(self.rect())


def _chequer() -> QImage:
    """Return the tile that is shown behind transparent pixels."""
    return to_qimage(
        np.kron([[255, 215], [215, 255]], np.ones((8, 8))).astype(np.uint8)[..., None]
    )
