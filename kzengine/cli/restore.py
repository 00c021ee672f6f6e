"""The command of each task, and kz run."""

import os
import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from kzengine.arrays import Array
from kzengine.cli.console import FAILURES, complain, run_with_progress
from kzengine.edits.patches import Patch
from kzengine.edits.project_file import read_project
from kzengine.files import masks
from kzengine.files.formats import FORMATS, format_of, paths_written
from kzengine.files.kernels import read_kernel, write_blur
from kzengine.files.picture import Picture
from kzengine.files.reading import pictures_in, read
from kzengine.files.writing import write
from kzengine.imaging.blurs import AnyBlur
from kzengine.imaging.kernels import KINDS, Blur
from kzengine.imaging.restoration import result_of
from kzengine.plans import Plan
from kzengine.settings import PARAMETERS, Settings
from kzengine.stopping import StopReason
from kzengine.tasks.base import Input, Job
from kzengine.tasks.deblur.blind.estimate import find_blur
from kzengine.tasks.registry import TASKS


def restore_files(options: Namespace) -> int:
    settings = Settings(**{name: getattr(options, name, None) for name in PARAMETERS})
    targets = _targets(options)
    damage = _read_damage(options)
    failures = 0
    for source, target in targets.items():
        try:
            _restore_file(source, target, damage, settings, options)
        except FAILURES as error:
            complain(
                error
                if str(source) in str(error) or isinstance(error, MemoryError)
                else f"{source}: {error}"
            )
            failures += 1
    return int(failures > 0)


def repeat_project(options: Namespace) -> int:
    format_of(options.output)
    project = read_project(options.project)
    if project.shown:
        pixels = project.replay(
            lambda stepper: run_with_progress(stepper, options.output.name)
        )
    else:
        job = project.job()
        pixels = job.picture.with_patch(
            Patch(job.box, _restore(job, options.output))
        ).flatten()
    _save(options.output, replace(project.picture, pixels=pixels))
    return 0


def _targets(options: Namespace) -> dict[Path, Path]:
    """Where each input goes.

    Everything that can be refused is refused before any work is done.
    """
    output = Path(options.output)
    writable = tuple(suffix for kind in FORMATS for suffix in kind.suffixes)
    if (
        len(options.inputs) == 1
        and not output.is_dir()
        and not options.output.endswith(("/", os.sep))
    ):
        format_of(output)
        if not output.resolve().parent.is_dir():
            raise OSError(f"cannot write {output}: its folder does not exist")
        return {options.inputs[0]: output}
    if output.is_file() or (
        not output.exists() and output.name.lower().endswith(writable)
    ):
        raise ValueError(
            f"several inputs need a folder to go to, not the file {output}"
        )
    targets: dict[Path, Path] = {}
    for source in options.inputs:
        name = source.absolute().name
        target = output / (
            name if name.lower().endswith(writable) else Path(name).stem + ".tif"
        )
        if clash := next(
            (
                other
                for other, taken in targets.items()
                if taken == target and other != source
            ),
            None,
        ):
            raise ValueError(f"{clash} and {source} would both be saved as {target}")
        targets[source] = target
    output.mkdir(parents=True, exist_ok=True)
    return targets


def _read_damage(options: Namespace) -> Array | None:
    """The mask or kernel that all inputs share, or None if each brings its own."""
    task = TASKS[options.command]
    if task.input is Input.BLUR:
        if options.psf == "auto":
            return None
        if options.psf.partition(":")[0] in KINDS or (
            ":" in options.psf[2:] and not Path(options.psf).exists()
        ):
            return Blur.parse(options.psf).kernel()
        return read_kernel(options.psf, options.psf_variable)
    if task.input is Input.MASK and options.mask is not None:
        return masks.read_mask(options.mask) ^ options.invert_mask
    return None


def _restore_file(
    source: Path,
    target: Path,
    damage: Array | None,
    settings: Settings,
    options: Namespace,
) -> None:
    if options.skip_existing and target.exists():
        return
    picture = read(source, variable=options.variable, axes=options.axes)
    outputs = paths_written(target, len(picture.pixels))
    if options.skip_existing and all(path.exists() for path in outputs):
        return
    if not options.force:
        _refuse_overwriting_inputs(
            [*outputs, getattr(options, "save_psf", None)], options
        )
    for note in picture.notes:
        print(f"{source}: {note}")
    task = TASKS[options.command]
    mask = _mask(picture, damage) if task.input is Input.MASK else None
    blur = _blur(source, picture, damage, options) if task.input is Input.BLUR else None
    reference = read(options.reference).pixels if options.reference else None
    job = Job(task, picture.pixels, mask, blur, options.preset, settings, reference)
    _save(target, replace(picture, pixels=_restore(job, target)))
    if mask is not None and masks.looks_inverted(mask):
        print(
            "The mask covers most of the picture. If that is the wrong way round, "
            "use --invert-mask.",
            file=sys.stderr,
        )


def _refuse_overwriting_inputs(outputs: list[Path | None], options: Namespace) -> None:
    given = [
        *options.inputs,
        options.reference,
        getattr(options, "mask", None),
        getattr(options, "psf", None),
    ]
    present = [Path(path) for path in given if path and Path(path).exists()]
    for output in (path for path in outputs if path and path.exists()):
        if any(
            output.samefile(one)
            for path in present
            for one in (pictures_in(path) if path.is_dir() else [path])
        ):
            raise ValueError(f"{output} is an input; add --force to overwrite it")


def _mask(picture: Picture, given: Array | None) -> Array:
    mask = masks.gaps(picture.pixels) if given is None else given
    if given is None and not mask.any():
        raise ValueError("it has no transparent or NaN pixels, so give a --mask")
    if problem := masks.mismatch(mask, picture.pixels):
        raise ValueError(problem)
    return mask


def _blur(
    source: Path, picture: Picture, given: AnyBlur | None, options: Namespace
) -> AnyBlur:
    if given is None:
        estimate = find_blur(picture.pixels, frames=True)
        print(f"{source}: {estimate.message}")
        given = estimate.blur
    for note in write_blur(options.save_psf, given) if options.save_psf else ():
        print(f"{options.save_psf}: {note}")
    return given


def _restore(job: Plan, target: Path) -> Array:
    restoration = job.start()
    run_with_progress(restoration, target.name)
    result = result_of(restoration)
    if result.stop_reason is StopReason.DIVERGED:
        raise ValueError(f"{result.message}. Nothing was saved")
    last = result.history[-1]
    figures = (
        ""
        if last.psnr is None
        else f", PSNR {last.psnr:.2f} dB, RelErr {last.relerr:.3g}"
    )
    print(f"{target}: {result.message}, {last.seconds:.1f} s{figures}")
    return result.image


def _save(target: Path, picture: Picture) -> None:
    for note in write(target, picture):
        print(f"{target}: {note}")
