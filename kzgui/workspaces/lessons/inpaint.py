from dataclasses import replace

from kzengine.experiments import catalogue, pictures
from kzengine.imaging.damage import erased
from kzengine.tasks.base import Job
from kzgui.workspaces.lessons.setups import picture_workspace, race, show_job
from kzgui.workspaces.picture.workspace import PictureWorkspace

_METHOD = "Kaczmarz, batch 2000"


def _job() -> Job:
    return catalogue.inpaint().plan(_METHOD)


def build() -> PictureWorkspace:
    workspace = picture_workspace(_job())
    workspace.set_pace(100)
    return workspace


def _against_tv(workspace: PictureWorkspace) -> None:
    show_job(workspace, _job())
    race(workspace, catalogue.inpaint(), "TV", _METHOD)


def _batches(workspace: PictureWorkspace) -> None:
    show_job(workspace, _job())
    workspace.sweep("batch", [1000, 3000, 4000])


def _too_large(workspace: PictureWorkspace) -> None:
    board, hole = pictures.checkerboard(104)
    show_job(workspace, replace(_job(), pixels=erased(board, hole, 0.5), mask=hole))
    workspace.parameters.set("batch", 800)
    workspace.restore()


TRIES = [_against_tv, _batches, _too_large]
