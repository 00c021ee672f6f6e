"""Noisy data: semi-convergence, the error floor, and the discrepancy principle."""

from kzengine.blur.kernels import gaussian
from kzengine.blur.parametric import ParametricBlur
from kzengine.document.job import EditJob
from kzengine.experiments import damage, pictures
from kzengine.settings import Settings
from kzengine.tasks.deblur import DEBLUR
from kzgui.workspaces.lessons.setups import PictureLessonWorkspace, own_run


def _job(noise: float = 0.03, blur: float = 1.5, tol: float = 0.0) -> EditJob:
    truth = 0.15 + 0.7 * pictures.photo("camera", 2)[:, 24:152, 70:198] / 255
    kernel = gaussian(blur)
    observed = damage.noisy(damage.blurred(truth, kernel), noise)
    return EditJob.on(
        DEBLUR,
        observed,
        None,
        ParametricBlur("gaussian", blur),
        "paper",
        Settings(lam=0.1, max_iter=600, tol=tol, noise=noise if tol else None),
        truth,
    )


build = PictureLessonWorkspace


def _error_floors(workspace: PictureLessonWorkspace) -> None:
    workspace.show_job(_job(0.03, 0.5))
    workspace.submit(
        [
            own_run(_job(noise, 0.5), f"noise {noise:.1%}")
            for noise in (0.003, 0.01, 0.03)
        ]
    )


def _discrepancy_principle(workspace: PictureLessonWorkspace) -> None:
    workspace.show_job(_job(tol=1e-6))
    workspace.submit(
        [
            own_run(_job(), "runs on"),
            own_run(_job(tol=1e-6), "stops at the noise level"),
        ]
    )


CASES = [
    lambda workspace: workspace.watch(_job(), 100),
    _error_floors,
    _discrepancy_principle,
]
