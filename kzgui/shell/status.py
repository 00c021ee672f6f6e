"""The status bar: what is being done, how far it is, and the pixel under the
pointer.
"""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from kzengine import compiled
from kzengine.document.run_state import RunState
from kzgui.model import run_text
from kzgui.model.shapes import Point
from kzgui.shell.pages import Pages
from kzgui.widgets.controls import label, tooltip
from kzgui.workspaces.base import Workspace


class Status(QStatusBar):
    def __init__(self, pages: Pages) -> None:
        super().__init__()
        self._pages = pages
        pages.hovered.connect(self.show_pixel)
        pages.home.editor.opened.connect(lambda: self.show_pixel(None))
        self.text = label()
        self.progress = QProgressBar()
        self.readout = label()
        self.text.setSizePolicy(
            QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred
        )
        self.text.setIndent(6)
        self.progress.setFixedSize(160, 12)
        self.progress.setTextVisible(False)
        self.progress.setAccessibleName("Progress")
        self.addWidget(self.text, 1)
        self.addPermanentWidget(self.progress)
        self.addPermanentWidget(self.readout)
        timer = QTimer(self, interval=200)
        timer.timeout.connect(self.refresh)
        timer.start()

    def refresh(self) -> None:
        workspace = self._pages.workspace
        thread = self._pages.background.visible or (
            workspace and workspace.background.visible
        )
        text, share = (
            (f"{thread.token.activity or thread.label}…", thread.token.fraction)
            if thread
            else _about_run(workspace)
        )
        if compiled.preparing.is_set():
            text = f"{compiled.PREPARING}…"
            share = 0
        room = self.text.width() - 2 * self.text.indent()
        self.text.setText(
            self.text.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, room)
        )
        self.text.setToolTip(tooltip(text) if text != self.text.text() else "")
        self.progress.setVisible(share is not None)
        # No range makes it sway: busy, for a time not known.
        self.progress.setRange(0, 1000 if share else 0)
        self.progress.setValue(round(1000 * (share or 0)))

    def show_pixel(self, point: Point | None) -> None:
        workspace = self._pages.picture_workspace
        text = ""
        if (
            workspace
            and point
            and 0 <= point[0] < workspace.document.size[1]
            and 0 <= point[1] < workspace.document.size[0]
        ):
            x, y = map(int, point)
            values = ", ".join(
                f"{value:.5g}"
                for value in workspace.canvas.pixel_at(point).astype(float)
            )
            text = f"x {x}, y {y}   ({values})   {workspace.canvas.viewport.zoom:.0%}"
        self.readout.setText(text)


def _about_run(workspace: Workspace | None) -> tuple[str, float | None]:
    if workspace is None:
        return "", None
    controller = workspace.controller
    thread = workspace.background.get("run")
    if (run := controller.active) is None:
        shown = workspace.study.shown
        return _about_finished(shown) if shown and shown.stop_reason else "", None
    if thread and (thread.token.activity or not run.resolved):
        return f"{thread.token.activity or 'Starting'}…", thread.token.fraction
    total = run.planned
    left = controller.seconds_left()
    text = (
        f"{'Paused at' if controller.paused else 'Running:'} step {run.iteration:,} "
        f"of {total:,}"
    )
    if left is not None:
        text += (
            f", about {left / 60:.0f} min left"
            if left > 100
            else f", about {left + 0.5:.0f} s left"
        )
    return text, run.iteration / total


def _about_finished(run: RunState) -> str:
    return " · ".join([run.message, run_text.duration(run), run_text.figures(run)])
