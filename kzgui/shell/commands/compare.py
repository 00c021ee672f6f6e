"""Trying several values of a setting side by side."""

import re

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QGridLayout, QLabel, QLineEdit, QSpinBox

from kzengine.settings import PARAMETERS, SEQUENCES
from kzgui.model.runs import labels
from kzgui.shell import dialogs
from kzgui.widgets.controls import choice, column, holding, label
from kzgui.workspaces.base import Workspace
from kzgui.workspaces.picture.workspace import PictureWorkspace

_MOST_VALUES = 12


def sweep(workspace: Workspace) -> None:
    values = QLineEdit()
    trials = QSpinBox(minimum=1, maximum=200)

    def suggest(name: str) -> None:
        values.setText(", ".join(_suggestions(workspace, name)))

    setting = choice(
        "Setting",
        {
            name: PARAMETERS[name].label
            for name in ("lam", "stepsize", "batch", "sequence")
        },
        suggest,
    )
    suggest("lam")
    note = (
        f"One run for each value. The sequences are {', '.join(SEQUENCES)}. Trials of "
        "a random one are averaged."
    )
    if not dialogs.form(
        workspace,
        "Sweep",
        {"Setting": setting, "Values": values, "Random trials": trials},
        note,
    ):
        return
    name = setting.currentData()
    try:
        chosen = parse_values(name, values.text())
    except ValueError as error:
        workspace.complain(error)
        return
    resolved = workspace.parameters.resolved
    remark = ""
    if (
        name == "sequence"
        and (resolved.settings.batch or 0) >= resolved.constraints > 3
    ):
        workspace.parameters.set("batch", resolved.constraints // 4)
        remark = (
            "The batch size was set to a quarter of the constraints, since with all "
            "of them the order cannot matter"
        )
    workspace.sweep(name, chosen, trials.value())
    if remark:
        workspace.banner.tell(remark)


def parse_values(name: str, text: str) -> list[object]:
    words = [word for word in re.split(r"[,;\s]+", text.lower()) if word]
    if not 0 < len(words) <= _MOST_VALUES:
        raise ValueError(f"A sweep takes 1 to {_MOST_VALUES} values")
    if name == "sequence":
        return [PARAMETERS[name].check(word) for word in words]
    try:
        numbers = [float(word) for word in words]
    except ValueError:
        raise ValueError(
            f"The values must be numbers, as in 0.5, 1, 2, not {text!r}"
        ) from None
    return [PARAMETERS[name].check(number) for number in numbers]


def clear_runs(workspace: Workspace) -> None:
    if isinstance(workspace, PictureWorkspace) and workspace.editor.unsaved:
        question = (
            "Remove the other runs of this edit, which are not saved? The picture "
            "stays as it is."
        )
        if not workspace.confirm(question):
            return
    workspace.study.clear_runs()


def _suggestions(workspace: Workspace, name: str) -> list[str]:
    resolved = workspace.parameters.resolved
    if name == "sequence":
        return ["cyclic", "random", "greedy"]
    if name == "batch":
        return [str(max(1, resolved.constraints // parts)) for parts in (4, 2, 1)]
    factors = (0.3, 1, 3) if name == "lam" else (0.25, 0.5, 1)
    return [
        f"{(getattr(resolved.settings, name) or 1) * factor:.2g}" for factor in factors
    ]


def side_by_side(workspace: Workspace) -> None:
    names = labels(workspace.study.runs)
    finished = [run for run in names if run.stop_reason][-6:]
    columns = min(3, len(finished)) if len(finished) != 4 else 2
    room = workspace.window().size() * 0.75
    cell = QSize(
        room.width() // columns, room.height() // -(-len(finished) // columns) - 50
    )
    grid = QGridLayout()
    for place, run in enumerate(finished):
        picture = QLabel(alignment=Qt.AlignmentFlag.AlignCenter)
        image = workspace.portrait(run, run.iteration)
        image.setDevicePixelRatio(1)
        picture.setPixmap(
            QPixmap.fromImage(
                image.scaled(
                    cell,
                    Qt.AspectRatioMode.KeepAspectRatio,
                    Qt.TransformationMode.SmoothTransformation,
                )
            )
        )
        caption = label(f"{names[run]}\n{run.figures()}")
        caption.setAlignment(Qt.AlignmentFlag.AlignCenter)
        grid.addLayout(column(picture, caption, grow=picture), *divmod(place, columns))
    workspace.show_answer()
    dialogs.display(workspace, "Results Side by Side", holding(grid))
