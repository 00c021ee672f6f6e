"""The status bar: what is being done, how far it is, and the pixel under the pointer."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from kzengine import compiled
from kzgui.desk import Desk
from kzgui.model.runs import Run
from kzgui.model.shapes import Point
from kzgui.widgets import label

if TYPE_CHECKING:
    from kzgui.window import Window


class Status(QStatusBar):
    def __init__(self, window: "Window") -> None:
        super().__init__()
        self._window = window
        self.text, self.progress, self.readout = label(), QProgressBar(), label()
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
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
        desk = self._window.desk
        task = self._window.tasks.visible or (desk and desk.tasks.visible)
        text, share = (f"{task.watch.activity or task.label}…", task.watch.fraction) if task else _about_run(desk)
        if compiled.preparing.is_set():
            text, share = f"{compiled.PREPARING}…", 0
        self.text.setText(text)
        self.progress.setVisible(share is not None)
        self.progress.setRange(0, 1000 if share else 0)  # no range makes it sway: busy, for a time not known
        self.progress.setValue(round(1000 * (share or 0)))

    def show_pixel(self, point: Point | None) -> None:
        desk, text = self._window.picture_desk, ""
        if desk and point and 0 <= point[0] < desk.document.size[1] and 0 <= point[1] < desk.document.size[0]:
            x, y = map(int, point)
            values = ", ".join(f"{value:.5g}" for value in desk.canvas.frame_at(point)[y, x].astype(float))
            text = f"x {x}, y {y}   ({values})   {desk.canvas.viewport.zoom:.0%}"
        self.readout.setText(text)


def _about_run(desk: Desk | None) -> tuple[str, float | None]:
    if desk is None:
        return "", None
    bench, task = desk.bench, desk.tasks.get("run")
    if (run := bench.active) is None:
        return _about_finished(bench.shown) if bench.shown else "", None
    if task and (task.watch.activity or not run.settings):
        return f"{task.watch.activity or 'Starting'}…", task.watch.fraction
    total, left = run.planned, bench.seconds_left()
    text = f"{'Paused at' if bench.paused else 'Running:'} step {run.iteration:,} of {total:,}"
    if left is not None:
        text += f", about {left / 60:.0f} min left" if left > 100 else f", about {left + 0.5:.0f} s left"
    return text, run.iteration / total


def _about_finished(run: Run) -> str:
    return f"{run.message}. {run.history[-1].seconds:.1f} s, {run.figures()}"
