"""Inpainting a checkerboard of rank 2 under the nuclear norm."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter, QPen

from kzengine.document.job import EditJob
from kzengine.document.patches import LayeredImage, Patch
from kzengine.experiments import catalogue, pictures
from kzengine.experiments.damage import erased
from kzgui.widgets import theme
from kzgui.widgets.canvas.viewport import Viewport
from kzgui.workspaces.lessons.setups import PictureLessonWorkspace, own_run, race

_METHOD = "Kaczmarz, batch 2000"


def _job() -> EditJob:
    return catalogue.inpaint().job(_METHOD)


def build() -> PictureLessonWorkspace:
    workspace = PictureLessonWorkspace()
    workspace.canvas.decorations.append(partial(_outline_hole, workspace))
    return workspace


def _outline_hole(
    workspace: PictureLessonWorkspace, painter: QPainter, viewport: Viewport
) -> None:
    job = workspace.document.edit and workspace.document.edit.job
    if job and job.mask:
        painter.setPen(QPen(QColor(theme.ACCENT), 2, Qt.PenStyle.DashLine))
        painter.drawRect(viewport.rect_of(job.mask.box))


def _against_tv(workspace: PictureLessonWorkspace) -> None:
    workspace.show_job(_job())
    race(workspace, catalogue.inpaint(), "TV", _METHOD)


def _batches(workspace: PictureLessonWorkspace) -> None:
    workspace.show_job(_job())
    workspace.sweep({"batch": [1000, 3000, 4000]})


def _larger_hole(workspace: PictureLessonWorkspace) -> None:
    board, hole = pictures.checkerboard(104)
    damaged = LayeredImage(erased(board, hole, 0.5))
    job = replace(_job(), picture=damaged, mask=Patch.of_mask(hole))
    workspace.show_job(job)
    aggressive = job.with_settings(batch=800)
    safe = job.with_settings(batch=int((~hole).sum()), stepsize=1.9, tol=1e-6)
    workspace.submit(
        [own_run(aggressive, "stepsize 9"), own_run(safe, "stepsize 1.9, full batch")]
    )


CASES = [
    lambda workspace: workspace.watch(_job(), 100),
    _against_tv,
    _batches,
    _larger_hole,
]
