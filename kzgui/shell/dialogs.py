"""Every question that the window asks."""

import traceback
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QInputDialog,
    QMessageBox,
    QWidget,
)

from kzengine import __version__
from kzgui.widgets.controls import column, label

Buttons = QMessageBox.StandardButton


def files_to_open(parent: QWidget, title: str, suffixes: Sequence[str]) -> list[Path]:
    patterns = " ".join(f"*{suffix}" for suffix in suffixes)
    names, _ = QFileDialog.getOpenFileNames(
        parent, title, str(_folder()), f"Known kinds ({patterns});;All files (*)"
    )
    return [_remember(Path(name)) for name in names]


def folder_to_open(parent: QWidget, title: str) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, str(_folder()))
    return _remember(Path(name)) if name else None


def file_to_save(
    parent: QWidget, title: str, name: str, kinds: Mapping[str, Sequence[str]]
) -> Path | None:
    answer = file_and_kind_to_save(parent, title, name, kinds)
    return answer[0] if answer else None


def file_and_kind_to_save(
    parent: QWidget, title: str, name: str, kinds: Mapping[str, Sequence[str]]
) -> tuple[Path, str] | None:
    """Ask for a file. A name that is typed without a known ending gets that of the
    chosen kind.
    """
    filters = {
        f"{kind} ({' '.join('*' + suffix for suffix in suffixes)})": suffixes
        for kind, suffixes in kinds.items()
    }
    first = next(
        (
            text
            for text, suffixes in filters.items()
            if name.lower().endswith(tuple(suffixes))
        ),
        "",
    )
    chosen, kind = QFileDialog.getSaveFileName(
        parent, title, str(_folder() / name), ";;".join(filters), first
    )
    if not chosen:
        return None
    if not chosen.lower().endswith(
        tuple(suffix for suffixes in kinds.values() for suffix in suffixes)
    ):
        chosen += filters.get(kind, next(iter(kinds.values())))[0]
        if Path(chosen).exists() and not confirm(
            parent, f"{Path(chosen).name} exists already. Replace it?"
        ):
            return None
    return _remember(Path(chosen)), kind.rpartition(" (")[0]


def confirm(parent: QWidget, question: str) -> bool:
    return ask(parent, question, ["Yes", "No"]) == "Yes"


def ask(parent: QWidget, question: str, answers: Sequence[str]) -> str:
    """Ask a question. The first answer is the default, and the last is that of Esc."""
    box = QMessageBox(
        QMessageBox.Icon.Question, "Kaczmarz Studio", question, Buttons.NoButton, parent
    )
    box.setTextFormat(Qt.TextFormat.PlainText)
    buttons = [
        box.addButton(answer, QMessageBox.ButtonRole.ActionRole) for answer in answers
    ]
    box.setDefaultButton(buttons[0])
    box.setEscapeButton(buttons[-1])
    _run(box)
    clicked = box.clickedButton()
    return next(
        (
            answer
            for answer, one in zip(answers, buttons, strict=True)
            if one is clicked
        ),
        answers[-1],
    )


def pick(
    parent: QWidget, question: str, options: Sequence[str], editable: bool = False
) -> str | None:
    answer, accepted = QInputDialog.getItem(
        parent, "Kaczmarz Studio", question, list(options), 0, editable
    )
    return answer if accepted else None


def form(
    parent: QWidget, title: str, fields: dict[str, QWidget], note: str = ""
) -> bool:
    """Show a form, and tell whether it was accepted.

    The fields can still be read until control returns to the event loop.
    """
    dialog = QDialog(parent)
    dialog.setWindowTitle(title)
    dialog.setMinimumWidth(380)
    layout = QFormLayout(dialog)
    if note:
        layout.addRow(label(note, wrap=True))
    for name, field in fields.items():
        field.setAccessibleName(name or field.accessibleName())
        layout.addRow(name, field)
    buttons = QDialogButtonBox(
        QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
    )
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    layout.addRow(buttons)
    return bool(_run(dialog))


def inform(parent: QWidget, title: str, rich_text: str) -> None:
    box = QMessageBox(QMessageBox.Icon.NoIcon, title, rich_text, Buttons.Close, parent)
    box.setTextFormat(Qt.TextFormat.RichText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def display(parent: QWidget, title: str, content: QWidget) -> None:
    """Show the content in a window of its own, beside which work goes on."""
    dialog = QDialog(parent)
    dialog.setWindowTitle(title)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setLayout(column(content))
    dialog.resize(parent.window().size() * 0.8)
    dialog.show()


def show_fault(parent: QWidget, error: BaseException) -> None:
    # A fault in drawing would otherwise open dialogs without end.
    if parent.findChild(QMessageBox, "fault"):
        return
    text = (
        "Something went wrong inside the program. Your work is still open, and can "
        "be saved."
    )
    box = QMessageBox(
        QMessageBox.Icon.Warning, "Kaczmarz Studio", text, Buttons.Close, parent
    )
    box.setObjectName("fault")
    box.setDetailedText(
        f"Kaczmarz Studio {__version__}\n" + "".join(traceback.format_exception(error))
    )
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def _run(dialog: QDialog) -> Any:
    outcome = dialog.exec()
    dialog.deleteLater()
    return outcome


def _folder() -> Path:
    return Path(str(QSettings().value("folder", str(Path.home()))))


def _remember(path: Path) -> Path:
    QSettings().setValue("folder", str(path.parent))
    return path
