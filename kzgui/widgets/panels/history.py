"""The list of edits."""

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QSignalBlocker, QSize
from PySide6.QtGui import QIcon, QImage, QResizeEvent
from PySide6.QtWidgets import QListWidget, QStyledItemDelegate, QStyleOptionViewItem

from kzengine.document.document import Document
from kzengine.document.edit import Edit
from kzengine.image.boxes import Box
from kzgui.model.commands import viewing
from kzgui.model.editor import Editor
from kzgui.widgets import icons
from kzgui.widgets.canvas.display import thumbnail
from kzgui.widgets.controls import tooltip

_SIDE = 36
# In pixels of the picture, so that a small repair is shown with its surroundings.
_SMALLEST_CROP = 96


class _ThumbnailDelegate(QStyledItemDelegate):
    """Makes a row's thumbnail when the row is first drawn, since most rows never are."""

    def __init__(self, editor: Editor, parent: QListWidget) -> None:
        super().__init__(parent)
        self._editor = editor
        self.icons: dict[int, QIcon] = {}

    def initStyleOption(
        self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        super().initStyleOption(option, index)
        position = index.row()
        if position not in self.icons:
            image = _thumbnail(self._editor.document, position)
            self.icons[position] = icons.picture_icon(image)
        option.features |= QStyleOptionViewItem.ViewItemFeature.HasDecoration
        option.decorationSize = QSize(_SIDE, _SIDE)
        option.icon = self.icons[position]


class HistoryList(QListWidget):
    """The original and each edit, with thumbnails. A click shows that state."""

    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor = editor
        self._edits: tuple[Edit, ...] = ()
        self._original = editor.document.original
        self._delegate = _ThumbnailDelegate(editor, self)
        self.setItemDelegate(self._delegate)
        self.addItem("Original")
        self.setAccessibleName("History")
        self.setToolTip(tooltip("Click an edit to see the picture at that point."))
        self.setUniformItemSizes(True)
        self.setMinimumHeight(_SIDE + 8)
        self.currentRowChanged.connect(lambda row: editor.choose(viewing.go_to, row))
        editor.changed.connect(self._refresh)
        self._refresh()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.scrollTo(self.currentIndex())

    def _refresh(self) -> None:
        document = self._editor.document
        listed, self._edits = self._edits, document.edits
        if document.original is not self._original:
            self._original = document.original
            self._delegate.icons.clear()
        with QSignalBlocker(self):
            while self.count() > len(document.edits) + 1:
                self.takeItem(self.count() - 1)
            for number, edit in enumerate(document.edits, 1):
                if number > len(listed):
                    self.addItem("")
                elif edit is listed[number - 1]:
                    continue
                self.item(number).setText(_describe(number, edit))
                self._delegate.icons.pop(number, None)
            self.viewport().update()
            if self.currentRow() != document.view.position:
                self.setCurrentRow(document.view.position)


def _describe(number: int, edit: Edit) -> str:
    text = f"{number}  {edit.name}"
    if len(edit.runs) > 1:
        text += f", {len(edit.runs)} runs"
    return f"{text}…" if any(run.stop_reason is None for run in edit.runs) else text


def _thumbnail(document: Document, position: int) -> QImage:
    """Return a square of the picture after `position` edits, around the last one's box."""
    picture = document.picture_after(position)
    job = (
        document.edits[position - 1].job
        if 0 < position <= len(document.edits)
        else None
    )
    has_same_size = job is not None and job.picture.size == picture.size
    box = job.box if job and has_same_size else Box.whole(picture.size)
    side = min(max(*box.size, _SMALLEST_CROP), *picture.size)
    step = max(1, side // (4 * _SIDE))
    square = box.resized((side, side), picture.size)
    sampled = Box(*(slice(span.start, span.stop, step) for span in square))
    frame = slice(document.view.frame, document.view.frame + 1)
    return thumbnail(picture.crop(sampled, frame), 2 * _SIDE)
