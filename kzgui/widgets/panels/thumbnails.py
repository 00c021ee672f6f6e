"""Results to choose from, as small pictures with their names."""

from collections.abc import Sequence

from PySide6.QtCore import QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QIcon, QImage, QResizeEvent
from PySide6.QtWidgets import QFrame, QListWidget, QListWidgetItem

from kzgui.widgets import icons
from kzgui.widgets.controls import tooltip

SIDE = 80


class Thumbnails(QListWidget):
    """A grid of captioned pictures, which emits the index of the one that is picked."""

    picked = Signal(int)

    def __init__(self, name: str, lines: int) -> None:
        """`lines` is the number of lines for each caption."""
        super().__init__()
        self.setAccessibleName(name)
        self.setViewMode(QListWidget.ViewMode.IconMode)
        self.setMovement(QListWidget.Movement.Static)
        self.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setWordWrap(True)
        self.viewport().setAutoFillBackground(False)
        self.setIconSize(QSize(SIDE, SIDE))
        text_height = lines * self.fontMetrics().lineSpacing()
        self.setGridSize(QSize(SIDE + 8, SIDE + text_height + 10))
        self.itemSelectionChanged.connect(self._emit_picked)
        self.hide()

    def show_choices(self, choices: Sequence[tuple[str, QImage]]) -> None:
        with QSignalBlocker(self):
            self.clear()
            for name, image in choices:
                item = QListWidgetItem(_icon(image), name)
                item.setToolTip(tooltip(name))
                item.setSizeHint(self.gridSize() - QSize(2, 2))
                self.addItem(item)
        self.setVisible(bool(choices))
        self._fit()

    def mark(self, index: int | None) -> None:
        """Highlight a choice, without emitting `picked`."""
        with QSignalBlocker(self):
            self.setCurrentRow(-1 if index is None else index)
        self.viewport().update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        """Take the height that shows all the rows without scrolling."""
        cell = self.gridSize()
        columns = max(1, (self.width() - 2) // cell.width())
        self.setFixedHeight(-(-self.count() // columns) * cell.height() + 2)

    def _emit_picked(self) -> None:
        for item in self.selectedItems():
            self.picked.emit(self.row(item))


def _icon(image: QImage) -> QIcon:
    keep = Qt.AspectRatioMode.KeepAspectRatio
    smooth = Qt.TransformationMode.SmoothTransformation
    return icons.picture_icon(image.scaled(2 * SIDE, 2 * SIDE, keep, smooth))
