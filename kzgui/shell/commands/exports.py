"""Exporting a run: its plots, its curves, an animation, and code that repeats it."""

import secrets
import threading
import time
from collections.abc import Callable, Generator
from pathlib import Path

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtGui import QGuiApplication, QImage

from kzengine.document.run_state import RunState
from kzengine.io.atomic import replacing
from kzengine.io.formats import check_writable
from kzengine.io.picture import Picture
from kzengine.io.writing import write
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import report
from kzgui.model import curves
from kzgui.model.run_text import labels
from kzgui.running.recovery import data_folder
from kzgui.shell import dialogs
from kzgui.shell.commands.saving import Saver
from kzgui.shell.pages import Pages
from kzgui.widgets import plots
from kzgui.widgets.canvas.display import from_qimage
from kzgui.workspaces.base import Workspace


def save_plots(pages: Pages, saver: Saver, workspace: Workspace) -> None:
    kinds = {"PNG": [".png"], "SVG": [".svg"], "PDF": [".pdf"]}
    if path := dialogs.file_to_save(
        workspace, "Export the Plots", "convergence.png", kinds
    ):
        study, against = workspace.study, workspace.timeline.against.currentData()
        drawn = plots.export.plots_as(
            path.suffix.lower(), _title(pages), study.runs, study.shown, against
        )
        _save_bytes(saver, path, drawn)


def _title(pages: Pages) -> str:
    if pages.lesson:
        return pages.lesson.title
    document = pages.home.document
    return f"{document.edit.name}: {document.name}" if document.edit else document.name


def save_diagram(saver: Saver, workspace: Workspace) -> None:
    """Save the workspace's central view, at twice the screen's resolution."""
    if path := dialogs.file_to_save(
        workspace, "Export the Diagram", "diagram.png", {"PNG": [".png"]}
    ):
        image = QImage(workspace.centre.size() * 2, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(2)
        workspace.centre.render(image)
        pixels = from_qimage(image)
        saver.save(path, lambda: write(path, pixels))


def save_curves(saver: Saver, workspace: Workspace) -> None:
    if path := dialogs.file_to_save(
        workspace, "Export the Curves", "convergence.csv", {"CSV": [".csv"]}
    ):
        _save_bytes(
            saver, path, curves.as_csv(labels(workspace.study.runs)).encode("utf-8-sig")
        )


def save_animation(saver: Saver, workspace: Workspace) -> None:
    run = workspace.study.shown
    path = dialogs.file_to_save(
        workspace,
        "Export the Animation",
        "convergence.gif",
        {"GIF": [".gif"], "MP4": [".mp4"]},
    )
    if run is None or path is None:
        return
    try:
        check_writable(path)
    except ValueError as error:
        workspace.banner.tell(str(error), problem=True)
        return
    against = workspace.timeline.against.currentData()
    frames = plots.export.animation(run, against, workspace.render_run)
    _save_frames(saver, workspace, path, frames)


def _save_frames(
    saver: Saver, workspace: Workspace, path: Path, frames: Generator[Array]
) -> None:
    """Draw the frames between events, and write them on a worker.

    Only the main thread may draw. The worker starts at once and waits for the frames, so
    that Stop and quitting treat the drawing as part of the export.
    """
    drawn: list[Array] = []
    all_drawn = threading.Event()

    def work() -> None:
        while not all_drawn.wait(0.02):
            report(f"Drawing frame {len(drawn) + 1} of the animation", 0)
        report("", 0)
        write(path, Picture(np.stack(drawn), fps=plots.export.FPS))

    def draw_next() -> None:
        if thread.token.cancelled:
            frames.close()
        elif (frame := next(frames, None)) is None:
            all_drawn.set()
        else:
            drawn.append(frame)
            QTimer.singleShot(0, workspace, draw_next)

    thread = saver.save(path, work, is_export=True)
    workspace.destroyed.connect(thread.token.cancel)
    draw_next()


def copy_text(
    pages: Pages, workspace: Workspace, describe: Callable[[RunState, Path], str]
) -> None:
    """Save the shown run's inputs, and copy the text that `describe` makes to repeat it."""
    run = workspace.study.shown
    folder = (
        data_folder("runs") / f"{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"
    )

    def work() -> str:
        assert run is not None
        folder.mkdir(parents=True, exist_ok=True)
        return describe(run, folder)

    def copy(text: str) -> None:
        QGuiApplication.clipboard().setText(text)
        pages.notice.tell(f"Copied. The files that it reads are in {folder}")

    pages.background.start("copy", work, copy, "Saving the run's inputs")


def _save_bytes(saver: Saver, path: Path, data: bytes) -> None:
    def work() -> None:
        with replacing(path) as temporary:
            temporary.write_bytes(data)

    saver.save(path, work)
