"""The list of edits."""

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QListWidget

from kzgui.model.commands import viewing
from kzgui.model.editor import Editor
from kzgui.model.edits import Edit
from kzgui.widgets.controls import tooltip


class HistoryList(QListWidget):
    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor = editor
        self._edits: tuple[Edit, ...] = ()
        self.addItem("Original")
        self.setAccessibleName("History")
        self.setToolTip(
            tooltip(
                "Click an edit to see the picture at that point, with its runs and "
                "curves."
            )
        )
        self.setUniformItemSizes(True)
        self.setMinimumHeight(3 * self.fontMetrics().height() + 10)
        self.currentRowChanged.connect(lambda row: editor.choose(viewing.go_to, row))
        editor.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        document = self._editor.document
        listed, self._edits = self._edits, document.edits
        with QSignalBlocker(self):
            while self.count() > len(document.edits) + 1:
                self.takeItem(self.count() - 1)
            for number, edit in enumerate(document.edits, 1):
                if number > len(listed):
                    self.addItem(_describe(number, edit))
                elif edit is not listed[number - 1]:
                    self.item(number).setText(_describe(number, edit))
            if self.currentRow() != document.view.position:
                self.setCurrentRow(document.view.position)


def _describe(number: int, edit: Edit) -> str:
    text = f"{number}  {edit.name}"
    if len(edit.runs) > 1:
        text += f", {len(edit.runs)} runs"
    return text + "…" * any(run.stop_reason is None for run in edit.runs)
