"""Results to choose from, as small pictures with their names."""

from collections.abc import Sequence

from PySide6.QtCore import QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QIcon, QImage, QResizeEvent
from PySide6.QtWidgets import QFrame, QListWidget, QListWidgetItem

from kzgui.widgets import icons
from kzgui.widgets.controls import tooltip

SIDE = 80
"""The largest side of a picture. They shrink to fit the limits below."""
_LEAST_COLUMNS = 4
_MOST_ROWS = 2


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
        self._lines = lines
        self.itemSelectionChanged.connect(self._emit_picked)
        self.hide()

    def show_choices(self, choices: Sequence[tuple[str, QImage]]) -> None:
        with QSignalBlocker(self):
            self.clear()
            for name, image in choices:
                item = QListWidgetItem(_icon(image), name)
                item.setToolTip(tooltip(name))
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
        """Size the cells to the width, and take the height that shows all the rows."""
        columns = max(_LEAST_COLUMNS, -(-self.count() // _MOST_ROWS))
        side = min(SIDE, max(16, (self.width() - 8) // columns - 6))
        cell = QSize(
            side + 6, side + self._lines * self.fontMetrics().lineSpacing() + 10
        )
        self.setIconSize(QSize(side, side))
        self.setGridSize(cell)
        for index in range(self.count()):
            self.item(index).setSizeHint(cell - QSize(2, 2))
        columns = max(1, (self.width() - 8) // cell.width())
        self.setFixedHeight(-(-self.count() // columns) * cell.height() + 4)

    def _emit_picked(self) -> None:
        for item in self.selectedItems():
            self.picked.emit(self.row(item))


def _icon(image: QImage) -> QIcon:
    keep = Qt.AspectRatioMode.KeepAspectRatio
    smooth = Qt.TransformationMode.SmoothTransformation
    return icons.picture_icon(image.scaled(2 * SIDE, 2 * SIDE, keep, smooth))
