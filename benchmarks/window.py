"""How the window answers on a 12 MP photograph. Needs a display.

python benchmarks/window.py
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from common import mosaic, row, start_table, timed
from PySide6.QtCore import QEvent, QEventLoop, QObject, QPoint, QSettings, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from kzengine.algorithms.run import finish
from kzengine.blur.parametric import ParametricBlur
from kzengine.document.document import Document, Method
from kzengine.document.patches import Patch
from kzengine.experiments import damage, pictures
from kzengine.io.picture import Picture
from kzengine.settings import Settings
from kzengine.tasks.deblur import DEBLUR
from kzgui.model import opening, samples
from kzgui.model.commands import changing, choosing, painting
from kzgui.shell import startup
from kzgui.shell.window import Window
from kzgui.workspaces.picture.workspace import PictureWorkspace

FIRST_PAINT = """
import os
from kzgui import app
from kzgui.shell import start_page
start_page.StartPage.paintEvent = lambda *_: os._exit(0)
raise SystemExit(app.main([]))
"""


def wait(done: Callable[[], object]) -> tuple[float, float]:
    """Run the event loop until `done`.

    Returns how long that took, and the loop's longest stall.
    """
    loop = QEventLoop()
    timer = QTimer(interval=10)
    ticks = [time.perf_counter()]
    timer.timeout.connect(
        lambda: (ticks.append(time.perf_counter()), done() and loop.quit())
    )
    timer.start()
    loop.exec()
    timer.stop()
    return ticks[-1] - ticks[0], float(np.diff(ticks).max())


def pause(seconds: float) -> None:
    end = time.perf_counter() + seconds
    wait(lambda: time.perf_counter() > end)


def start_time() -> float:
    """Return the seconds to the first paint, with bytecode as an installation has it."""
    with tempfile.TemporaryDirectory() as cache:
        cached = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
        command = [sys.executable, "-c", FIRST_PAINT]
        start = partial(subprocess.check_call, command, env=os.environ | cached)
        start()
        return timed(start)[1]


def brush(workspace: PictureWorkspace) -> None:
    canvas = workspace.canvas
    seconds = []
    QTest.mousePress(canvas, Qt.MouseButton.LeftButton, pos=QPoint(200, 200))
    for step in range(200):
        started = time.perf_counter()
        QTest.mouseMove(
            canvas, QPoint(200 + 3 * step, round(200 + 100 * np.sin(step / 10)))
        )
        QApplication.processEvents()
        seconds.append(time.perf_counter() - started)
    workspace.panel.heal.setChecked(False)
    QTest.mouseRelease(canvas, Qt.MouseButton.LeftButton)
    workspace.panel.heal.setChecked(True)
    row(
        "Brush event with its repaint: median, slowest",
        f"{1e3 * np.median(seconds):.1f} ms, {1e3 * max(seconds):.1f} ms",
    )
    workspace.editor.undo()


def run(name: str, workspace: PictureWorkspace, saver: QTimer) -> None:
    """`saver` starts the copy for recovery, which is let finish so that both runs have
    the machine to themselves.
    """
    wait(
        lambda: (
            workspace.background.idle
            and not saver.isActive()
            and workspace.window().pages.background.idle
        )
    )
    _, alone = timed(lambda: finish(workspace.editor.next_job().start()), 1)
    workspace.restore()
    seconds, stall = wait(lambda: not workspace.busy)
    row(
        f"{name}: time in the window over time without it",
        f"{seconds / alone:.2f} ({alone:.1f} s)",
    )
    row(
        f"{name}: longest stall of the event loop",
        f"{1e3 * stall:.0f} ms",
    )
    answers = []
    for delay in (0.1, 0.7, 1.3, 2.1):
        workspace.editor.undo()
        workspace.restore()
        pause(delay)
        workspace.stop()
        answers.append(wait(lambda: not workspace.busy)[0])
    row(
        f"{name}: slowest of four Stops",
        f"{max(answers):.2f} s",
    )


def previews(workspace: PictureWorkspace) -> None:
    seconds = []
    for length in (9, 12, 15, 18, 21):
        workspace.canvas.show_patch(None)
        workspace.editor.do(
            "Blur", choosing.set_blur, ParametricBlur("motion", length, 30)
        )
        seconds.append(wait(lambda: workspace.canvas.has_patch)[0])
        wait(lambda: workspace.background.idle)
    row("Preview of a new blur, median", f"{np.median(seconds):.2f} s")


class Frames(QObject):
    """The times at which a workspace's plots were painted with something new."""

    def __init__(self, workspace: PictureWorkspace) -> None:
        super().__init__()
        self._lines = workspace.curves.lines
        self._points = 0
        self.times: list[float] = []
        workspace.curves.viewport().installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint:
            points = sum(len(line.getData()[0]) for line in self._lines.values())
            if points != self._points:
                self._points = points
                self.times.append(time.perf_counter())
        return False


def twelve_runs(window: Window) -> None:
    """A sweep on the checkerboard, in which every step adds to the curves. Only the last
    run is timed, when all twelve are drawn.
    """
    workspace = window.pages.home
    window.pages.show_document(samples.checkerboard())
    workspace.docks.arrange(for_study=True)
    workspace.editor.set_settings(Settings(max_iter=128, tol=0))
    pause(0.5)
    workspace.sweep({"stepsize": np.linspace(0.2, 1.9, 12).round(2).tolist()})
    _, stall = wait(lambda: len(workspace.study.waiting) <= 1)
    workspace.set_pace(100)
    frames = Frames(workspace)
    _, last_stall = wait(lambda: not workspace.busy)
    workspace.set_pace(None)
    rate = (len(frames.times) - 1) / (frames.times[-1] - frames.times[0])
    row("Twelve runs in the plots: frames a second", f"{rate:.0f}")
    row("Their sweep: longest stall", f"{1e3 * max(stall, last_stall):.0f} ms")
    workspace.docks.arrange(for_study=False)


def study_speed(window: Window) -> None:
    """Study's default on 512 x 512 colour pixels, with a reference and live plots."""
    truth = pictures.photo("astronaut")
    lost = damage.lost_pixels(truth.shape, 0.5)
    blur = ParametricBlur("motion", 15, 30)
    blurred = damage.noisy(damage.blurred(truth, blur.kernel()), 0.005)
    workspace = window.pages.home
    for name, pixels, given in (
        ("inpainting half of the pixels", truth, {"mask": lost}),
        ("deblurring", blurred, {"method": Method(DEBLUR), "blur": blur}),
    ):
        document = Document.new(Picture(pixels), reference=truth, **given)
        window.pages.show_document(document)
        workspace.docks.arrange(for_study=True)
        pause(1)
        wait(lambda: workspace.background.idle)
        workspace.restore()
        wait(lambda: workspace.study.shown.iteration)
        first = workspace.study.shown.iteration
        seconds, _ = wait(lambda: not workspace.controller.active)
        steps = workspace.study.shown.iteration - first
        row(f"Study's steps a second, {name}", f"{steps / seconds:.0f}")
    workspace.docks.arrange(for_study=False)


def resident_megabytes() -> float:
    return (
        int(Path("/proc/self/statm").read_text().split()[1])
        * os.sysconf("SC_PAGE_SIZE")
        / 1e6
    )


def healing(window: Window) -> None:
    """200 small strokes on 24 MP, each timed from the release of the mouse to the drawn
    result.
    """
    window.pages.show_document(opening.fresh(Picture(mosaic(24)[None]), "mosaic"))
    workspace = window.pages.home
    canvas = workspace.canvas
    workspace.panels["inpaint"].brush.set_value(25)
    wait(lambda: workspace.background.idle and window.pages.background.idle)
    memory = resident_megabytes()
    seconds = []
    for row_number, column in np.ndindex(10, 20):
        start = (150 + 290 * column, 200 + 380 * row_number)
        ends = [
            canvas.viewport.to_screen((start[0] + offset, start[1] + offset)).toPoint()
            for offset in (0, 40)
        ]
        QTest.mousePress(canvas, Qt.MouseButton.LeftButton, pos=ends[0])
        QTest.mouseMove(canvas, ends[1])
        pause(0.2)
        started = time.perf_counter()
        QTest.mouseRelease(canvas, Qt.MouseButton.LeftButton, pos=ends[1])
        wait(lambda: not workspace.busy)
        canvas.repaint()
        seconds.append(time.perf_counter() - started)
    assert len(workspace.document.edits) == 200
    wait(lambda: workspace.background.idle and window.pages.background.idle)
    median, slow = 1e3 * np.percentile(seconds, [50, 95])
    row(
        "A stroke on 24 MP, healed and drawn: median, 95th percentile",
        f"{median:.0f} ms, {slow:.0f} ms",
    )
    row("Memory that 200 such edits add", f"{resident_megabytes() - memory:.0f} MB")


def main() -> None:
    start_table("Measure", "Figure")
    row("Warm start to first paint", f"{start_time():.2f} s")
    application = startup.application()
    QSettings.setPath(
        QSettings.Format.NativeFormat,
        QSettings.Scope.UserScope,
        os.environ["KZ_DATA_DIR"],
    )
    startup.warm_up()
    window = Window()
    window.show()
    pause(0.1)
    _, loading = timed(lambda: startup.load_plots(window), 1)
    row("Pause while the plots load, once after the start", f"{loading:.2f} s")
    twelve_runs(window)
    study_speed(window)
    healing(window)  # early, or memory that the others have freed would hide its own
    photo = mosaic(12)[None]
    window.pages.show_document(opening.fresh(Picture(photo), "mosaic"))
    workspace = window.pages.home
    wait(lambda: window.pages.background.idle and window.isVisible())
    brush(workspace)
    workspace.editor.do("Scratch", painting.load_mask, damage.scratches(photo.shape, 6))
    run("Scratches", workspace, window.opener.recovery.timer)
    hole = np.zeros(photo.shape[:3], bool)
    hole[:, 1000:1700, 1500:2200] = True
    workspace.editor.do("Hole", painting.load_mask, hole)
    run("A hole of 700 pixels", workspace, window.opener.recovery.timer)
    blurred = damage.blurred(photo, ParametricBlur("motion", 15, 30).kernel())
    workspace.editor.do("Blur", changing.with_pixels, "Blur", Patch.whole(blurred))
    workspace.tabs.setCurrentIndex(1)
    previews(workspace)
    workspace.editor.do("Blur", choosing.set_blur, ParametricBlur("motion", 15, 30))
    run("Deblurring", workspace, window.opener.recovery.timer)
    workspace.editor.mark_saved(workspace.editor.revision)
    window.close()
    application.quit()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["KZ_DATA_DIR"]:
        main()
