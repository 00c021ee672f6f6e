"""The four presets on a photograph, which is not of low rank."""

from dataclasses import replace

from kzengine.document.job import EditJob
from kzengine.experiments import damage, pictures
from kzengine.settings import Settings
from kzengine.tasks.inpaint import INPAINT
from kzgui.workspaces.lessons.setups import PictureLessonWorkspace, own_run


def _job() -> EditJob:
    truth = pictures.photo("camera", 2)[:, 24:152, 70:198]
    mask = damage.lost_pixels(truth.shape, 0.6)
    return EditJob.on(
        INPAINT,
        damage.erased(truth, mask, 0),
        mask,
        None,
        "paper",
        Settings(lam=50.0, max_iter=300),
        truth,
    )


build = PictureLessonWorkspace


def _singular_values(workspace: PictureLessonWorkspace) -> None:
    workspace.show_job(_job())
    workspace.set_diagnostic("spectrum")
    workspace.restore()


def _presets(workspace: PictureLessonWorkspace) -> None:
    workspace.show_job(_job())
    photo = [
        replace(_job(), preset=preset, settings=Settings())
        for preset in ("convex", "fast", "best")
    ]
    workspace.submit([own_run(job, job.preset) for job in (_job(), *photo)])


def _strengths(workspace: PictureLessonWorkspace) -> None:
    workspace.show_job(replace(_job(), preset="fast", settings=Settings()))
    workspace.sweep({"lam": [1.0, 30.0]})


CASES = [
    lambda workspace: workspace.watch(_job(), 100),
    _singular_values,
    _presets,
    _strengths,
]
