from kzengine.experiments import catalogue, pictures
from kzengine.experiments.catalogue import Experiment
from kzengine.experiments.report import with_settings
from kzgui.lessons.desks import picture_desk, race, show_job
from kzgui.picture_desk import PictureDesk

_METHOD = "Kaczmarz, batch 80"


def _experiment() -> Experiment:
    return catalogue.deblur(pictures.photo("camera", 2)[:, 24:184, 60:220])


def build() -> PictureDesk:
    desk = picture_desk(with_settings(_experiment().plan(_METHOD), max_iter=600))
    desk.set_pace(100)
    return desk


def _race(desk: PictureDesk, *names: str) -> None:
    experiment = _experiment()
    show_job(desk, experiment.plan(_METHOD))
    race(desk, experiment, *names)


def _column_by_column(desk: PictureDesk) -> None:
    show_job(desk, with_settings(_experiment().plan(_METHOD), batch=20, max_iter=20))
    desk.set_lens("batch")
    desk.set_pace(3)
    desk.restore()


TRIES = [
    _column_by_column,
    lambda desk: _race(desk, *(f"Kaczmarz, batch {batch}" for batch in (20, 40, 60, 80))),
    lambda desk: _race(desk, "TV", "NLM", _METHOD),
]
