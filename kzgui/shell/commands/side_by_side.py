"""The results of several runs in one window, where they share their zoom and pan."""

import math

from PySide6.QtWidgets import QGridLayout

from kzgui.model import run_text
from kzgui.model.run_text import labels
from kzgui.shell import dialogs
from kzgui.widgets.canvas.view import Canvas
from kzgui.widgets.canvas.viewport import Viewport
from kzgui.widgets.controls import Heading, action, column, holding, label
from kzgui.widgets.theme import SPACE
from kzgui.workspaces.base import Workspace

_MOST = 12
_ADVICE = "Drag or use the arrow keys to pan. The wheel, + and − zoom, and 0 fits."


def show(workspace: Workspace) -> None:
    names = labels(workspace.study.runs)
    finished = [run for run in names if run.stop_reason and not run.hidden][-_MOST:]
    if not finished:
        workspace.complain(ValueError("All the runs are hidden"))
        return
    columns = math.ceil(len(finished) / math.isqrt(len(finished)))
    viewport = Viewport()
    grid = QGridLayout()
    grid.setSpacing(2 * SPACE)
    for place, run in enumerate(finished):
        canvas = Canvas(viewport)
        canvas.setAccessibleName(f"Result of run {names[run]}")
        workspace.show_on(canvas, run)
        # A grid of their own keeps all the pictures at one size.
        line, at = divmod(place, columns)
        caption = column(
            Heading(names[run], wrap=True), label(run_text.figures(run), hint=True)
        )
        grid.addWidget(canvas, 2 * line, at)
        grid.addLayout(caption, 2 * line + 1, at)
        grid.setRowStretch(2 * line, 1)
        grid.setColumnStretch(at, 1)
    workspace.show_answer()
    page = holding(column(grid, label(_ADVICE, hint=True)))
    page.setContentsMargins(*[2 * SPACE] * 4)
    for text, keys, command in (
        ("Zoom In", "+ = Ctrl++", lambda: canvas.zoom_to(viewport.zoom * 1.5)),
        ("Zoom Out", "- Ctrl+-", lambda: canvas.zoom_to(viewport.zoom / 1.5)),
        ("Fit", "0 Ctrl+0", canvas.fit),
    ):
        page.addAction(action(page, text, command, keys))
    dialogs.display(workspace, "Results Side by Side", page)
