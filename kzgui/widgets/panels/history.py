"""The list of edits."""

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from kzgui.model.edits import Edit
from kzgui.model.history import History
from kzgui.widgets.controls import tooltip


class HistoryList(QListWidget):
    def __init__(self, history: History) -> None:
        super().__init__()
        self._history = history
        self.setAccessibleName("History")
        self.setToolTip(
            tooltip(
                "Click an edit to see the picture at that point, with its runs and "
                "curves."
            )
        )
        self.setUniformItemSizes(True)
        self.setMinimumHeight(3 * self.fontMetrics().height() + 10)
        self.currentRowChanged.connect(history.go_to)
        history.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        texts = [
            "Original",
            *(
                _describe(number, edit)
                for number, edit in enumerate(self._history.edits, 1)
            ),
        ]
        with QSignalBlocker(self):
            while self.count() != len(texts):
                self.takeItem(self.count() - 1) if self.count() > len(
                    texts
                ) else self.addItem(QListWidgetItem())
            for row, text in enumerate(texts):
                self.item(row).setText(text)
            if self.currentRow() != self._history.position:
                self.setCurrentRow(self._history.position)


def _describe(number: int, edit: Edit) -> str:
    text = f"{number}  {edit.name}"
    if len(edit.runs) > 1:
        text += f", {len(edit.runs)} runs"
    return text + "…" * any(run.stop_reason is None for run in edit.runs)
