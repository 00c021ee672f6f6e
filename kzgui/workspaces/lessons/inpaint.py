from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter, QPen

from kzengine.algorithms.plans import with_settings
from kzengine.experiments import catalogue, pictures
from kzengine.experiments.damage import erased
from kzengine.restoration.job import Job
from kzgui.model.runs import Run
from kzgui.widgets import theme
from kzgui.widgets.canvas.viewport import Viewport
from kzgui.workspaces.lessons.setups import picture_workspace, race, show_job, watch
from kzgui.workspaces.picture.workspace import PictureWorkspace

_METHOD = "Kaczmarz, batch 2000"


def _job() -> Job:
    return catalogue.inpaint().plan(_METHOD)


def build() -> PictureWorkspace:
    workspace = picture_workspace()
    workspace.canvas.decorations.append(partial(_outline_hole, workspace))
    return workspace


def _outline_hole(
    workspace: PictureWorkspace, painter: QPainter, viewport: Viewport
) -> None:
    job = workspace.document.edit and workspace.document.edit.job
    if job and job.mask:
        painter.setPen(QPen(QColor(theme.ACCENT), 2, Qt.PenStyle.DashLine))
        painter.drawRect(viewport.rect_of(job.mask.box))


def _against_tv(workspace: PictureWorkspace) -> None:
    show_job(workspace, _job())
    race(workspace, catalogue.inpaint(), "TV", _METHOD)


def _batches(workspace: PictureWorkspace) -> None:
    show_job(workspace, _job())
    workspace.sweep({"batch": [1000, 3000, 4000]})


def _larger_hole(workspace: PictureWorkspace) -> None:
    board, hole = pictures.checkerboard(104)
    job = replace(_job(), pixels=erased(board, hole, 0.5), mask=hole)
    show_job(workspace, job)
    bold = with_settings(job, batch=800)
    safe = with_settings(job, batch=int((~hole).sum()), stepsize=1.9, tol=1e-6)
    workspace.submit([Run(bold, "stepsize 9"), Run(safe, "stepsize 1.9, full batch")])


CASES = [
    lambda workspace: watch(workspace, _job(), 100),
    _against_tv,
    _batches,
    _larger_hole,
]
