"""The status bar."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from kzengine import compiled
from kzengine.algorithms.stopping import StopReason
from kzengine.document.run_state import RunState
from kzgui.model import run_text
from kzgui.model.shapes import Point
from kzgui.shell.pages import Pages
from kzgui.widgets.controls import label, tooltip
from kzgui.workspaces.base import Workspace


class Status(QStatusBar):
    """Shows the work under way, its progress, and the pixel under the pointer."""

    def __init__(self, pages: Pages) -> None:
        super().__init__()
        self._pages = pages
        pages.hovered.connect(self.show_pixel)
        pages.home.editor.opened.connect(lambda: self.show_pixel(None))
        self.text = label()
        self.progress = QProgressBar(textVisible=False)
        self.readout = label()
        self.text.setSizePolicy(
            QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred
        )
        self.text.setIndent(6)
        self.progress.setFixedSize(160, 12)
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
        text, fraction = (
            (f"{thread.token.activity or thread.label}…", thread.token.fraction)
            if thread
            else _run_status(workspace)
        )
        if compiled.preparing.is_set():
            text = f"{compiled.PREPARING}…"
            fraction = 0
        room = self.text.width() - 2 * self.text.indent()
        self.text.setText(
            self.text.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, room)
        )
        self.text.setToolTip(tooltip(text) if text != self.text.text() else "")
        self.progress.setVisible(fraction is not None)
        # An empty range gives Qt's busy indicator, for work of unknown length.
        self.progress.setRange(0, 1000 if fraction else 0)
        self.progress.setValue(round(1000 * (fraction or 0)))

    def show_pixel(self, point: Point | None) -> None:
        """Show the coordinates and values of the pixel at this point of the picture."""
        workspace = self._pages.picture_workspace
        text = ""
        height, width = workspace.document.size if workspace else (0, 0)
        if workspace and point and 0 <= point[0] < width and 0 <= point[1] < height:
            x, y = map(int, point)
            values = ", ".join(
                f"{value:.5g}"
                for value in workspace.canvas.pixel_at(point).astype(float)
            )
            text = f"x {x}, y {y}   ({values})   {workspace.canvas.viewport.zoom:.0%}"
        self.readout.setText(text)


def _run_status(workspace: Workspace | None) -> tuple[str, float | None]:
    """Return the status text, and the fraction done or None for no progress bar."""
    if workspace is None:
        return "", None
    controller = workspace.controller
    thread = workspace.background.get("run")
    is_watched = workspace.docks.shows_timeline
    if (run := controller.active) is None:
        shown = workspace.study.shown
        describe = _summary if is_watched else _outcome
        return describe(shown) if shown and shown.stop_reason else "", None
    if thread and (thread.token.activity or not run.resolved):
        return f"{thread.token.activity or 'Starting'}…", thread.token.fraction
    total = run.planned
    left = controller.seconds_left()
    text = (
        f"{'Paused at' if controller.paused else 'Running:'} step {run.iteration:,} "
        f"of {total:,}"
        if is_watched
        else "Restoring"
    )
    if left is not None:
        text += (
            f", about {left / 60:.0f} min left"
            if left > 100
            else f", about {left + 0.5:.0f} s left"
        )
    return text, run.iteration / total


def _outcome(run: RunState) -> str:
    """Say how a run ended, without the solver's terms."""
    if run.stop_reason is StopReason.STOPPED:
        return "Stopped before it was finished"
    if run.stop_reason is StopReason.DIVERGED:
        return "Failed"
    # The message of a run without steps says why the picture was left as it is.
    return f"Done in {run_text.duration(run)}" if run.iteration else run.message


def _summary(run: RunState) -> str:
    figures = run_text.duration(run), run_text.figures(run)
    return " · ".join([run.message, *figures, run.method])
