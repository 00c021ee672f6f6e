"""Deblurring as a tensor system, in which each blurred column is one constraint."""

from kzengine.document.job import EditJob
from kzengine.experiments import catalogue, pictures
from kzengine.experiments.catalogue import Experiment
from kzgui.workspaces.lessons.setups import PictureLessonWorkspace, race

_METHOD = "Kaczmarz, batch 80"


def _experiment() -> Experiment:
    return catalogue.deblur(pictures.photo("camera", 2)[:, 24:184, 60:220])


def _job(**settings: int) -> EditJob:
    return _experiment().job(_METHOD).with_settings(**settings)


build = PictureLessonWorkspace


def _race(workspace: PictureLessonWorkspace, *names: str) -> None:
    experiment = _experiment()
    workspace.show_job(experiment.job(_METHOD))
    race(workspace, experiment, *names)


def _column_by_column(workspace: PictureLessonWorkspace) -> None:
    workspace.watch(_job(batch=20, max_iter=20), 3)
    workspace.set_diagnostic("batch")


CASES = [
    lambda workspace: workspace.watch(_job(max_iter=600), 100),
    _column_by_column,
    lambda workspace: _race(
        workspace, *(f"Kaczmarz, batch {batch}" for batch in (20, 40, 60, 80))
    ),
    lambda workspace: _race(workspace, "TV", "NLM", _METHOD),
]
