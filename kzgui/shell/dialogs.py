"""The window's dialogs: file choosers, questions, forms and messages."""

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
    return [_remember_folder(Path(name)) for name in names]


def folder_to_open(parent: QWidget, title: str) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, str(_folder()))
    return _remember_folder(Path(name)) if name else None


def file_to_save(
    parent: QWidget, title: str, name: str, kinds: Mapping[str, Sequence[str]]
) -> Path | None:
    answer = file_and_kind_to_save(parent, title, name, kinds)
    return answer[0] if answer else None


def file_and_kind_to_save(
    parent: QWidget, title: str, name: str, kinds: Mapping[str, Sequence[str]]
) -> tuple[Path, str] | None:
    """Ask for a file to write, and return it with the name of the chosen format.

    `kinds` maps each format's name to its suffixes. A name that is typed without a
    known suffix gets that of the chosen format.
    """
    filters = {
        f"{kind} ({' '.join('*' + suffix for suffix in suffixes)})": suffixes
        for kind, suffixes in kinds.items()
    }
    matching = (text for text in filters if name.lower().endswith(tuple(filters[text])))
    chosen, kind = QFileDialog.getSaveFileName(
        parent, title, str(_folder() / name), ";;".join(filters), next(matching, "")
    )
    if not chosen:
        return None
    if not any(chosen.lower().endswith(tuple(known)) for known in kinds.values()):
        chosen += filters.get(kind, next(iter(kinds.values())))[0]
        if Path(chosen).exists() and not confirm(
            parent, f"{Path(chosen).name} exists already. Replace it?"
        ):
            return None
    return _remember_folder(Path(chosen)), kind.rpartition(" (")[0]


def confirm(parent: QWidget, question: str) -> bool:
    return ask(parent, question, ["Yes", "No"]) == "Yes"


def ask(parent: QWidget, question: str, answers: Sequence[str]) -> str:
    """Ask a question. The first answer is the default, and the last is that of Esc."""
    box = QMessageBox(
        QMessageBox.Icon.Question, "Kaczmarz Studio", question, Buttons.NoButton, parent
    )
    box.setTextFormat(Qt.TextFormat.PlainText)
    role = QMessageBox.ButtonRole.ActionRole
    buttons: list[Any] = [box.addButton(answer, role) for answer in answers]
    box.setDefaultButton(buttons[0])
    box.setEscapeButton(buttons[-1])
    _exec(box)
    return answers[buttons.index(box.clickedButton() or buttons[-1])]


def pick(
    parent: QWidget, question: str, options: Sequence[str], editable: bool = False
) -> str | None:
    """Ask for one of the options, or with `editable` for any text. None means cancelled."""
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
    return bool(_exec(dialog))


def inform(parent: QWidget, title: str, rich_text: str) -> None:
    """Show a message box, without waiting for it to be closed."""
    box = QMessageBox(QMessageBox.Icon.NoIcon, title, rich_text, Buttons.Close, parent)
    box.setTextFormat(Qt.TextFormat.RichText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def display(parent: QWidget, title: str, content: QWidget) -> None:
    """Show the content in a modeless dialog."""
    dialog = QDialog(parent)
    dialog.setWindowTitle(title)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setLayout(column(content))
    dialog.resize(parent.window().size() * 0.8)
    dialog.show()


def show_fault(parent: QWidget, error: BaseException) -> None:
    """Report an unexpected exception, with its traceback as the details."""
    # An exception in a paint event would otherwise open dialogs without end.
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


def _exec(dialog: QDialog) -> Any:
    outcome = dialog.exec()
    dialog.deleteLater()
    return outcome


def _folder() -> Path:
    """Return the folder that a file dialog last used."""
    return Path(str(QSettings().value("folder", str(Path.home()))))


def _remember_folder(path: Path) -> Path:
    QSettings().setValue("folder", str(path.parent))
    return path
