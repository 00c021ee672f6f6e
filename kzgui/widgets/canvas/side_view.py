"""An orthogonal view of a stack."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from kzengine.blur.stack import volumes_of
from kzengine.image.boxes import Box
from kzgui.model.commands import viewing
from kzgui.model.editor import Editor
from kzgui.model.shapes import Point
from kzgui.widgets import theme
from kzgui.widgets.canvas.display import to_qimage
from kzgui.widgets.canvas.view import Canvas
from kzgui.widgets.controls import tooltip


class SideView(QWidget):
    """The x-z section through the row under the pointer, aligned with the canvas above."""

    def __init__(self, editor: Editor, canvas: Canvas) -> None:
        super().__init__()
        self._editor = editor
        self._canvas = canvas
        self._row: int | None = None
        self.setAccessibleName("The stack from the side")
        self.setToolTip(
            tooltip(
                "The cut through the row under the pointer. Click to go to a slice."
            )
        )
        self.setFixedHeight(110)
        self.hide()
        canvas.hovered.connect(self._follow_pointer)

    def paintEvent(self, event: QPaintEvent) -> None:
        canvas = self._canvas
        picture = (
            canvas.before
            if canvas.mode == "before" or canvas.after is None
            else canvas.after
        )
        if picture is None:
            return
        height, width = picture.size
        row = height // 2 if self._row is None else min(self._row, height - 1)
        frames = self._volume()
        section = picture.crop(Box(slice(row, row + 1), slice(0, width)))[frames, 0]
        left, right = (canvas.viewport.to_screen((x, 0)).x() for x in (0, width))
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.SURROUND)
            painter.drawImage(
                QRectF(left, 0, right - left, self.height()),
                to_qimage(section, canvas.range_of(picture)),
            )
            y = (frames.index(canvas.frame) + 0.5) * self.height() / len(frames)
            painter.setPen(QColor(theme.ACCENT))
            painter.drawLine(QPointF(left, y), QPointF(right, y))
            painter.setPen(QColor(theme.DARK.text))
            painter.drawText(
                self.rect().adjusted(4, 2, 0, 0),
                Qt.AlignmentFlag.AlignLeft,
                f"Side, row {row}",
            )

    def mousePressEvent(self, event: QMouseEvent) -> None:
        frames = self._volume()
        index = int(event.position().y() / self.height() * len(frames))
        frame = frames[min(max(index, 0), len(frames) - 1)]
        self._editor.choose(viewing.show_frame, frame)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def _volume(self) -> list[int]:
        """Return the frames of the volume in view: those of one time point and channel."""
        document = self._editor.document
        everything = range(document.frames)
        volumes = (
            everything[frames]
            for frames, _ in volumes_of(document.original.stack, document.frames)
        )
        return list(next(volume for volume in volumes if document.view.frame in volume))

    def _follow_pointer(self, point: Point | None) -> None:
        if point and self.isVisible():
            self._row = max(0, int(point[1]))
        self.update()
