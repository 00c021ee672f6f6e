"""The command of each task, and kz run."""

import sys
from argparse import Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from kzengine.blur.base import NO_BLUR
from kzengine.cli import batch, damage
from kzengine.cli.console import (
    FAILURES,
    complain,
    run_and_report,
    run_with_progress,
    tell,
)
from kzengine.document import planning
from kzengine.document.patches import Patch
from kzengine.document.project_file import read_project
from kzengine.document.replay import replay
from kzengine.image.image import Image
from kzengine.image.scale import type_range
from kzengine.io import masks
from kzengine.io.formats import check_writable, paths_written
from kzengine.io.picture import declared_by
from kzengine.io.psf import write_blur
from kzengine.io.reading import read
from kzengine.io.writing import QUALITY, write
from kzengine.restoration.problem import Problem
from kzengine.restoration.run import ImageRun
from kzengine.restoration.task import Input
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings
from kzengine.tasks.registry import TASKS


def restore_files(options: Namespace) -> int:
    settings = Settings.among(vars(options))
    QUALITY.check(options.quality)
    damage.check(options)
    planned = batch.items(options)
    failures = 0
    for item in planned:
        try:
            _restore_file(item, [one.source for one in planned], settings, options)
        except FAILURES as error:
            is_named = str(item.source) in str(error) or isinstance(error, MemoryError)
            complain(error if is_named else f"{item.source}: {error}")
            failures += 1
    return int(failures > 0)


def repeat_project(options: Namespace) -> int:
    check_writable(options.output)
    document = read_project(options.project)
    if document.view.position:
        pixels = replay(document, partial(run_with_progress, label=options.output.name))
    elif document.task.input is Input.MASK and not document.draft.marks:
        pixels = document.pixels
    elif document.task.input is Input.BLUR and document.draft.blur is None:
        raise ValueError("the project has no blur chosen yet")
    else:
        job = replace(planning.next_job(document), prefers_plain_steps=False)
        restored = Patch(job.box, run_and_report(job.start(), options.output))
        pixels = job.picture.with_patch(restored).flatten()
    picture = document.framing.as_picture(document.original, pixels)
    tell(options.output, *write(options.output, picture))
    return 0


def _restore_file(
    item: batch.Item, sources: list[Path], settings: Settings, options: Namespace
) -> None:
    if options.skip_existing and item.target.exists():
        return
    answers = {"variable": options.variable, "axes": options.axes}
    picture = item.picture or read(item.source, **answers)
    outputs = paths_written(item.target, len(picture.pixels))
    if options.skip_existing and all(path.exists() for path in outputs):
        return
    psf_file = item.side_output(getattr(options, "save_psf", None))
    if not options.force:
        others = map(vars(options).get, ("reference", "mask", "psf"))
        batch.refuse_overwriting([*outputs, psf_file], [*sources, *others])
    tell(item.source, *picture.notes)
    task = TASKS[options.command]
    settings = declared_by(picture, settings)
    picture = replace(picture, alpha=False) if settings.alpha is False else picture
    dtype = _result_type(options.dtype, picture.pixels)
    mask = blur = None
    if task.input is Input.MASK:
        mask = damage.mask_for(item, picture, settings, options)
    if task.input is Input.BLUR:
        blur = damage.blur_for(item, picture, settings, options)
        if psf_file:
            tell(psf_file, *write_blur(psf_file, blur))
    truth = item.matching_file(options.reference, "reference")
    reference = truth and read(truth).pixels
    image = Image.of(picture.pixels, True, settings, mask)
    problem = Problem(
        image, settings, options.preset, blur or NO_BLUR, (), reference, dtype
    )
    pixels = run_and_report(ImageRun(task, problem), item.target)
    restored = replace(picture, pixels=pixels)
    tell(item.target, *write(item.target, restored, quality=options.quality))
    if mask is not None and masks.looks_inverted(mask):
        print(
            "The mask covers most of the picture. If that is the wrong way round, "
            "use --invert-mask.",
            file=sys.stderr,
        )


def _result_type(name: str | None, pixels: Array) -> np.dtype:
    dtype = np.dtype(name or pixels.dtype)
    if dtype.kind in "iu" and not np.can_cast(pixels.dtype, dtype):
        if not np.isfinite(pixels).all():
            raise ValueError(
                f"it has NaN or infinite values, which {dtype} cannot hold"
            )
        if pixels.dtype.kind == "f" and np.abs(pixels).max() < 2:
            raise ValueError(
                f"its values are fractions, which {dtype} would round away; "
                "a PNG scales them to its range"
            )
        if pixels.min() < type_range(dtype)[0] or pixels.max() > type_range(dtype)[1]:
            ends = f"{pixels.min():g} to {pixels.max():g}"
            raise ValueError(f"its values go from {ends}, which {dtype} cannot hold")
    return dtype
