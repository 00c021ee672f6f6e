"""Taking a run away: plots, curves, an animation, and text that repeats it."""

import secrets
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtGui import QGuiApplication

from kzengine.arrays import Array
from kzengine.files.atomic import replacing
from kzengine.files.picture import Picture
from kzengine.files.writing import write
from kzgui import dialogs, plots
from kzgui.desk import Desk
from kzgui.model import curves
from kzgui.model.runs import Run, labels
from kzgui.recovery import data_folder

if TYPE_CHECKING:
    from kzgui.window import Window


def save_plots(window: "Window", desk: Desk) -> None:
    kinds = {"PNG": [".png"], "SVG": [".svg"], "PDF": [".pdf"]}
    if path := dialogs.file_to_save(window, "Export the Plots", "convergence.png", kinds):
        _save_bytes(
            window,
            path,
            plots.export.plots_as(path.suffix.lower(), desk.bench.runs, desk.bench.shown, desk.curves.against),
        )


def save_curves(window: "Window", desk: Desk) -> None:
    if path := dialogs.file_to_save(window, "Export the Curves", "convergence.csv", {"CSV": [".csv"]}):
        _save_bytes(window, path, curves.as_csv(labels(desk.bench.runs)).encode("utf-8-sig"))


def save_animation(window: "Window", desk: Desk) -> None:
    run = desk.bench.shown
    path = dialogs.file_to_save(window, "Export the Animation", "convergence.gif", {"GIF": [".gif"], "MP4": [".mp4"]})
    if run is None or path is None:
        return
    drawn: list[Array] = []

    def draw_next(frames: Iterator[Array]) -> None:
        """Only the main thread may draw, so it does one frame at a time between events."""
        if (frame := next(frames, None)) is None:
            window.files.save(path, lambda: write(path, Picture(np.stack(drawn), fps=plots.export.FPS)) and None)
        else:
            drawn.append(frame)
            window.notice.tell(f"Drawing frame {len(drawn)} of the animation")
            QTimer.singleShot(0, desk, lambda: draw_next(frames))

    draw_next(plots.export.animation(run, desk.curves.against, desk.portrait))


def copy_text(window: "Window", desk: Desk, describe: Callable[[Run, Path], str]) -> None:
    run, folder = desk.bench.shown, data_folder("runs") / f"{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"

    def work() -> str:
        assert run is not None
        folder.mkdir(parents=True, exist_ok=True)
        return describe(run, folder)

    def copy(text: str) -> None:
        QGuiApplication.clipboard().setText(text)
        window.notice.tell(f"Copied. The files that it reads are in {folder}")

    window.tasks.start("copy", work, copy, "Saving the run's inputs")


def _save_bytes(window: "Window", path: Path, data: bytes) -> None:
    def work() -> None:
        with replacing(path) as temporary:
            temporary.write_bytes(data)

    window.files.save(path, work)
