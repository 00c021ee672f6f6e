"""How the window answers on a 12 MP photograph. Needs a display.

python benchmarks/window.py
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

import numpy as np
from common import mosaic, row, start_table, timed
from PySide6.QtCore import QEventLoop, QPoint, QSettings, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from kzengine.files.picture import Picture
from kzengine.restore import damage
from kzengine.restore.kernels import Blur
from kzgui import startup
from kzgui.model import opening
from kzgui.picture_desk import PictureDesk
from kzgui.window import Window

FIRST_PAINT = """
import os
from kzgui import app, start_page
start_page.StartPage.paintEvent = lambda *_: os._exit(0)
raise SystemExit(app.main([]))
"""


def wait(done: Callable[[], object]) -> tuple[float, float]:
    """Run the event loop until `done`. Returns how long that took, and the loop's longest stall."""
    loop, timer, ticks = QEventLoop(), QTimer(interval=10), [time.perf_counter()]
    timer.timeout.connect(lambda: (ticks.append(time.perf_counter()), done() and loop.quit()))
    timer.start()
    loop.exec()
    timer.stop()
    return ticks[-1] - ticks[0], float(np.diff(ticks).max())


def brush(desk: PictureDesk) -> None:
    canvas, seconds = desk.canvas, []
    QTest.mousePress(canvas, Qt.MouseButton.LeftButton, pos=QPoint(200, 200))
    for step in range(200):
        started = time.perf_counter()
        QTest.mouseMove(canvas, QPoint(200 + 3 * step, round(200 + 100 * np.sin(step / 10))))
        QApplication.processEvents()
        seconds.append(time.perf_counter() - started)
    QTest.mouseRelease(canvas, Qt.MouseButton.LeftButton)
    row(
        "Brush event with its repaint: median, slowest",
        f"{1e3 * np.median(seconds):.1f} ms, {1e3 * max(seconds):.1f} ms",
    )
    desk.document.undo()


def run(desk: PictureDesk, saver: QTimer) -> None:
    """`saver` starts the copy for recovery, which is let finish so that both runs have the machine to themselves."""
    wait(lambda: desk.tasks.idle and not saver.isActive() and desk.window().tasks.idle)
    _, alone = timed(lambda: desk.plan().start().result(), 1)
    desk.restore()
    seconds, stall = wait(lambda: not desk.busy)
    row(f"{desk.task}: time in the window over time without it", f"{seconds / alone:.2f} ({alone:.1f} s)")
    row(f"{desk.task}: longest stall of the event loop", f"{1e3 * stall:.0f} ms")
    answers = []
    for delay in (0.1, 0.7, 1.3, 2.1):
        desk.restore()
        wait(lambda end=time.perf_counter() + delay: time.perf_counter() > end)  # noqa: B008
        desk.stop()
        answers.append(wait(lambda: not desk.busy)[0])
    row(f"{desk.task}: slowest of four Stops", f"{max(answers):.2f} s")


def previews(desk: PictureDesk) -> None:
    seconds = []
    for length in (9, 12, 15, 18, 21):
        desk.canvas.show_patch(None)
        desk.finder.choose(Blur("motion", length, 30))
        seconds.append(wait(lambda: desk.canvas.has_patch)[0])
        wait(lambda: desk.tasks.idle)
    row("Preview of a new blur, median", f"{np.median(seconds):.2f} s")


def main() -> None:
    start_table("Measure", "Figure")
    row(
        "Warm start to first paint",
        f"{timed(lambda: subprocess.check_call([sys.executable, '-c', FIRST_PAINT]))[1]:.2f} s",
    )
    application = startup.application()
    QSettings.setPath(QSettings.Format.NativeFormat, QSettings.Scope.UserScope, os.environ["KZ_DATA_DIR"])
    startup.warm_up()
    window, photo = Window(), mosaic(12)[None]
    window.show()
    window.show_project(opening.fresh(Picture(photo), "mosaic"))
    desk = window.home
    wait(lambda: window.tasks.idle and window.isVisible())
    brush(desk)
    desk.document.change("Scratch", mask=damage.scratches(photo.shape, 6))
    run(desk, window.recovery.timer)
    desk.document.change("Blur", pixels=damage.blurred(photo, Blur("motion", 15, 30).kernel()))
    desk.tabs.setCurrentIndex(1)
    previews(desk)
    desk.finder.choose(Blur("motion", 15, 30))
    run(desk, window.recovery.timer)
    desk.mark_saved()
    window.close()
    application.quit()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["KZ_DATA_DIR"]:
        main()
