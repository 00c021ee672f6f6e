"""Doing to many pictures what was done to one."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from kzengine.blur.base import Origin
from kzengine.edits.job import EditJob
from kzengine.files.formats import name_for_result
from kzengine.files.picture import Picture, declared_by
from kzengine.files.reading import read
from kzengine.files.writing import write
from kzengine.pixels.observation import observe
from kzengine.restoring.job import Input, Job
from kzengine.runtime.progress import checkpoint, report
from kzengine.solver.stopping import StopReason
from kzengine.tasks.deblur.blind.estimate import find_blur
from kzengine.tasks.inpaint.specks import damage_mask


def is_automatic(job: EditJob) -> bool:
    """Tell whether it needs no stroke or region, which would belong to one picture alone."""
    return job.region is None and (
        job.task.input is not Input.MASK or job.sensitivity is not None
    )


def process(
    sources: Sequence[Path], folder: Path, jobs: Sequence[EditJob], log: "Log"
) -> None:
    """Save each picture in `folder`, after these edits. No file there is replaced."""
    for done, source in enumerate(sources):
        activity = f"{source.name}, {done + 1} of {len(sources)}"
        report(activity, done / len(sources))
        target = folder / name_for_result(source)
        try:
            if target.exists():
                raise FileExistsError(f"{target} exists already")
            picture = read(source)
            for job in jobs:
                picture = _edited(picture, job, log.notes)
                report(activity, done / len(sources))
            log.notes += write(target, picture)
            log.saved += 1
        except (ValueError, OSError, MemoryError) as error:
            cause = str(error) or "there is not enough memory"
            log.failures.append(f"{source.name}: {cause}")


class Log:
    """How far a folder's processing has come. It is true at any moment."""

    def __init__(self) -> None:
        self.saved = 0
        self.failures: list[str] = []
        self.notes: list[str] = []


def _edited(picture: Picture, like: EditJob, notes: list[str]) -> Picture:
    settings = declared_by(picture, replace(like.settings, alpha=None, nodata=None))
    mask = None
    if like.sensitivity is not None:
        mask = damage_mask(observe(picture.pixels, settings=settings), like.sensitivity)
    blur = like.blur and like.blur.in_stack(picture.stack)
    if blur and blur.origin is Origin.FOUND:
        blur = find_blur(observe(picture.pixels, settings=settings), settings).blur
    job = Job(like.task, picture.pixels, mask, blur, like.preset, settings)
    result = job.start().result()
    notes += result.notes
    checkpoint()
    if result.stop_reason is StopReason.DIVERGED:
        raise ValueError(result.message)
    return replace(picture, pixels=result.image)
