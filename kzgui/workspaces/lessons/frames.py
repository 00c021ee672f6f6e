"""A stack of frames as one tensor, under the tensor nuclear norm."""

from kzengine.document.job import EditJob
from kzengine.experiments import catalogue, damage, pictures
from kzengine.settings import Settings
from kzengine.tasks.inpaint import INPAINT
from kzgui.workspaces.lessons.setups import PictureLessonWorkspace, own_run

SHOWN = 5  # the frame in view


def _job() -> EditJob:
    experiment = catalogue.frames(pictures.phantom(side=96))
    return experiment.job("Kaczmarz, batch 60").with_settings(max_iter=300)


build = PictureLessonWorkspace


def _singular_values(workspace: PictureLessonWorkspace) -> None:
    workspace.show_job(_job(), SHOWN)
    workspace.set_diagnostic("spectrum")
    workspace.sweep({"lam": [0.01, 5.0]})


def _lost_pixels(workspace: PictureLessonWorkspace) -> None:
    truth = pictures.phantom(side=48)
    mask = damage.lost_pixels(truth.shape, 0.7)
    settings = Settings(lam=50.0, max_iter=250)
    observed = damage.erased(truth, mask, 0)
    together = EditJob.on(INPAINT, observed, mask, None, "paper", settings, truth)
    workspace.show_job(together, SHOWN)
    # Twelve copies of one frame, with one mask, hold no more information than that
    # frame alone.
    pixels, damaged, reference = (
        array[[SHOWN] * len(truth)] for array in (observed, mask, truth)
    )
    alone = EditJob.on(INPAINT, pixels, damaged, None, "paper", settings, reference)
    workspace.submit(
        [own_run(alone, "this frame alone"), own_run(together, "all frames together")]
    )


CASES = [
    lambda workspace: workspace.watch(_job(), 100, SHOWN),
    _singular_values,
    _lost_pixels,
]
