from dataclasses import replace

from kzengine.experiments import catalogue, pictures
from kzengine.restore.damage import erased
from kzengine.restore.job import Job
from kzgui.lessons.desks import picture_desk, race, show_job
from kzgui.picture_desk import PictureDesk

_METHOD = "Kaczmarz, batch 2000"


def _job() -> Job:
    return catalogue.inpaint().plan(_METHOD)


def build() -> PictureDesk:
    desk = picture_desk(_job())
    desk.set_pace(100)
    return desk


def _against_tv(desk: PictureDesk) -> None:
    show_job(desk, _job())
    race(desk, catalogue.inpaint(), "TV", _METHOD)


def _batches(desk: PictureDesk) -> None:
    show_job(desk, _job())
    desk.sweep("batch", [1000, 3000, 4000])


def _too_large(desk: PictureDesk) -> None:
    board, hole = pictures.checkerboard(104)
    show_job(desk, replace(_job(), pixels=erased(board, hole, 0.5), damage=hole))
    desk.parameters.set("batch", 800)
    desk.restore()


TRIES = [_against_tv, _batches, _too_large]
