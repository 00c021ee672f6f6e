from kzengine.experiments import catalogue, pictures
from kzengine.experiments.catalogue import Experiment
from kzengine.solver.plans import with_settings
from kzgui.workspaces.lessons.setups import picture_workspace, race, show_job
from kzgui.workspaces.picture.workspace import PictureWorkspace

_METHOD = "Kaczmarz, batch 80"


def _experiment() -> Experiment:
    return catalogue.deblur(pictures.photo("camera", 2)[:, 24:184, 60:220])


def build() -> PictureWorkspace:
    workspace = picture_workspace(
        with_settings(_experiment().plan(_METHOD), max_iter=600)
    )
    workspace.set_pace(100)
    return workspace


def _race(workspace: PictureWorkspace, *names: str) -> None:
    experiment = _experiment()
    show_job(workspace, experiment.plan(_METHOD))
    race(workspace, experiment, *names)


def _column_by_column(workspace: PictureWorkspace) -> None:
    show_job(
        workspace, with_settings(_experiment().plan(_METHOD), batch=20, max_iter=20)
    )
    workspace.set_diagnostic("batch")
    workspace.set_pace(3)
    workspace.restore()


TRIES = [
    _column_by_column,
    lambda workspace: _race(
        workspace, *(f"Kaczmarz, batch {batch}" for batch in (20, 40, 60, 80))
    ),
    lambda workspace: _race(workspace, "TV", "NLM", _METHOD),
]
