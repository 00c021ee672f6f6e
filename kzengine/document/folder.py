"""Doing to many pictures what was done to one."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from kzengine.algorithms.stopping import StopReason
from kzengine.blur.base import NO_BLUR, Kernel, Origin
from kzengine.document.job import EditJob
from kzengine.estimation.dust.specks import damage_mask
from kzengine.estimation.psf.estimate import find_blur
from kzengine.image.image import Image
from kzengine.io.formats import name_for_result
from kzengine.io.picture import Picture, declared_by
from kzengine.io.reading import read
from kzengine.io.writing import write
from kzengine.restoration.problem import Problem
from kzengine.restoration.run import ImageRun
from kzengine.restoration.task import Input
from kzengine.runtime.progress import checkpoint


def how_repeated(job: EditJob) -> str | None:
    """Say what would be done to each picture, or return None if the job needs strokes
    or a region, which belong to one picture alone.
    """
    if job.region or (job.task.input is Input.MASK and job.sensitivity is None):
        return None
    if job.sensitivity is not None:
        return f"dust found anew in each, at sensitivity {100 * job.sensitivity:.0f}"
    if job.blur is None:
        return "noise measured anew in each"
    if job.blur.origin is Origin.FOUND:
        return "blur found anew in each"
    return f"the same blur for all: {job.blur}"


def unrotated(job: EditJob, quarters: int) -> EditJob:
    """Return a job on a rotated picture as it suits pictures that were not rotated."""
    blur = job.blur
    if not quarters or blur is None or not blur.is_one_kernel:
        return job
    kernel = Kernel.of(np.rot90(blur.kernel(), -quarters), blur.origin)
    return replace(job, blur=replace(kernel, linear_light=blur.linear_light))


def process(
    sources: Sequence[Path], folder: Path, jobs: Sequence[EditJob], log: "Log"
) -> None:
    """Save each picture in `folder`, after these edits. No file there is replaced."""
    for source in sources:
        checkpoint()
        target = folder / name_for_result(source)
        try:
            if target.exists():
                raise FileExistsError(f"{target} exists already")
            picture = read(source)
            for job in jobs:
                picture, notes = _edited(picture, job)
                log.notes += [f"{source.name}: {note}" for note in notes]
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

    @property
    def done(self) -> int:
        return self.saved + len(self.failures)


def _edited(picture: Picture, like: EditJob) -> tuple[Picture, list[str]]:
    settings = declared_by(picture, replace(like.settings, alpha=None, nodata=None))
    mask = None
    notes = []
    if like.sensitivity is not None:
        mask = damage_mask(
            Image.of(picture.pixels, settings=settings), like.sensitivity
        )
    blur = like.blur and like.blur.in_stack(picture.stack)
    if blur and blur.origin is Origin.FOUND:
        estimate = find_blur(Image.of(picture.pixels, settings=settings), settings)
        blur = estimate.blur
        if blur is NO_BLUR:
            notes.append(estimate.message)
    image = Image.of(picture.pixels, True, settings, mask)
    problem = Problem(image, settings, like.preset, blur or NO_BLUR)
    result = ImageRun(like.task, problem).result()
    checkpoint()
    if result.stop_reason is StopReason.DIVERGED:
        raise ValueError(result.message)
    return replace(picture, pixels=result.image), [*notes, *result.notes]
