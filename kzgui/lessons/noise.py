from kzengine.experiments import pictures
from kzengine.restore import damage
from kzengine.restore.job import Job
from kzengine.restore.kernels import gaussian
from kzengine.settings import Settings
from kzgui.lessons.desks import picture_desk, show_job
from kzgui.model.runs import Run
from kzgui.picture_desk import PictureDesk


def _job(noise: float = 0.03, blur: float = 1.5, tol: float = 0.0) -> Job:
    truth, kernel = 0.15 + 0.7 * pictures.photo("camera", 2)[:, 24:152, 70:198] / 255, gaussian(blur)
    seen = damage.noisy(damage.blurred(truth, kernel), noise)
    return Job("deblur", seen, kernel, "paper", Settings(lam=0.1, max_iter=600, tol=tol, noise=noise), truth)


def build() -> PictureDesk:
    desk = picture_desk(_job())
    desk.set_pace(100)
    return desk


def _floors(desk: PictureDesk) -> None:
    show_job(desk, _job(0.03, 0.5))
    desk.submit([Run(_job(noise, 0.5), f"noise {noise:.1%}") for noise in (0.003, 0.01, 0.03)])


def _stopping(desk: PictureDesk) -> None:
    show_job(desk, _job(tol=1e-6))
    desk.submit([Run(_job(), "runs on"), Run(_job(tol=1e-6), "stops at the noise level")])


TRIES = [_floors, _stopping]
