from kzengine.experiments import catalogue, pictures
from kzengine.experiments.report import with_settings
from kzengine.restore import damage
from kzengine.restore.job import Job
from kzengine.settings import Settings
from kzgui.lessons.desks import picture_desk, show_job
from kzgui.model.runs import Run
from kzgui.picture_desk import PictureDesk

SHOWN = 5


def _job() -> Job:
    return with_settings(catalogue.frames(pictures.phantom(side=96)).methods[0].plan, max_iter=300)


def build() -> PictureDesk:
    desk = picture_desk(_job())
    desk.frames_bar.slider.setValue(SHOWN)
    desk.set_pace(100)
    return desk


def _show(desk: PictureDesk, job: Job) -> None:
    show_job(desk, job)
    desk.frames_bar.slider.setValue(SHOWN)


def _singular_values(desk: PictureDesk) -> None:
    _show(desk, _job())
    desk.set_lens("spectrum")
    desk.sweep("lam", [0.01, 5.0])


def _lost_pixels(desk: PictureDesk) -> None:
    truth = pictures.phantom(side=48)
    mask, settings = damage.lost_pixels(truth.shape, 0.7), Settings(lam=50.0, max_iter=250)
    seen = damage.erased(truth, mask, 0)
    _show(desk, together := Job("inpaint", seen, mask, "paper", settings, truth))
    desk.set_lens(None)
    # Twelve copies of one frame, with one mask, give the tensor nothing but that frame to go by.
    pixels, damaged, reference = (array[[SHOWN] * len(truth)] for array in (seen, mask, truth))
    alone = Job("inpaint", pixels, damaged, "paper", settings, reference)
    desk.submit([Run(alone, "this frame alone"), Run(together, "all frames together")])


TRIES = [_singular_values, _lost_pixels]
