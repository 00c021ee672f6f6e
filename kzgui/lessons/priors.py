from dataclasses import replace

from kzengine.experiments import pictures
from kzengine.restore import damage
from kzengine.restore.job import Job
from kzengine.settings import Settings
from kzgui.lessons.desks import picture_desk, show_job
from kzgui.model.runs import Run
from kzgui.picture_desk import PictureDesk


def _job() -> Job:
    truth = pictures.photo("camera", 2)[:, 24:152, 70:198]
    mask = damage.lost_pixels(truth.shape, 0.6)
    return Job("inpaint", damage.erased(truth, mask, 0), mask, "paper", Settings(lam=50.0, max_iter=300), truth)


def build() -> PictureDesk:
    desk = picture_desk(_job())
    desk.set_pace(100)
    return desk


def _singular_values(desk: PictureDesk) -> None:
    show_job(desk, _job())
    desk.set_lens("spectrum")
    desk.restore()


def _presets(desk: PictureDesk) -> None:
    show_job(desk, _job())
    desk.set_lens(None)
    photo = [replace(_job(), preset=preset, settings=Settings()) for preset in ("fast", "best")]
    desk.submit([Run(job, job.preset) for job in (_job(), *photo)])


def _strengths(desk: PictureDesk) -> None:
    show_job(desk, replace(_job(), preset="fast", settings=Settings()))
    desk.set_lens(None)
    desk.sweep("lam", [1.0, 30.0])


TRIES = [_singular_values, _presets, _strengths]
