"""Text that repeats a run outside the window. The run's inputs are saved for it, since they may exist nowhere else."""

import os
import shlex
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from kzengine.files.atomic import replacing
from kzengine.files.picture import Picture
from kzengine.files.project import Project, write_project
from kzengine.files.writing import write
from kzengine.linear import LinearJob
from kzengine.restore.job import Job
from kzengine.settings import PARAMETERS
from kzengine.stopping import StopReason
from kzgui.model.runs import Run


def as_python(run: Run, folder: Path) -> str:
    plan = run.plan
    if not isinstance(plan, Job | LinearJob):
        raise ValueError("A baseline is not part of the Python interface. `kz experiment` runs the baselines.")
    if _cut_short(run):
        raise ValueError("A photo preset that was stopped by hand can only be repeated with Copy as Command.")
    lines = ["import numpy as np", "import kzengine as kz", ""]
    if isinstance(plan, Job):
        damage = "mask" if plan.task == "inpaint" else "psf"
        arrays, call = (
            {"image": plan.pixels, damage: plan.damage},
            f"{plan.task}(image, {damage}, {plan.preset!r}, frames=True",
        )
    else:
        arrays, call = {"A": plan.a, "B": plan.b}, f"solve(A, B, {plan.prior!r}"
    for name, values in arrays.items():
        lines.append(f"{name} = np.load({str(_save(folder / f'{name}.npy', values))!r})")
    settings = "".join(f", {name}={value!r}" for name, value in _settings(run).items())
    return "\n".join([*lines, f"result = kz.{call}{settings})", "print(result.message)", ""])


def as_command(run: Run, folder: Path) -> str:
    plan, saved, output = run.plan, run.saved(), str(folder / "restored.tif")
    if not isinstance(plan, Job) or saved is None:
        script = as_python(run, folder)
        with replacing(folder / "run.py") as temporary:
            temporary.write_text(script, "utf-8")
        words = [sys.executable, str(folder / "run.py")]
    elif _cut_short(run):
        mask = np.zeros((1, *plan.pixels.shape[1:3]), bool)
        write_project(folder / "run.kzproj", Project(Picture(plan.pixels), mask, runs=(saved,), shown=0))
        words = ["kz", "run", str(folder / "run.kzproj"), "-o", output]
    else:
        write(folder / "image.npy", plan.pixels, frames=True)
        write(folder / "damage.npy", plan.damage, frames=plan.task == "inpaint")
        words = ["kz", plan.task, str(folder / "image.npy"), "--mask" if plan.task == "inpaint" else "--psf"]
        words += [str(folder / "damage.npy"), "-o", output, "--preset", plan.preset]
        words += [word for name, value in _settings(run).items() for word in (PARAMETERS[name].flag, str(value))]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _cut_short(run: Run) -> bool:
    """Stages stretch to `max_iter`, so fewer iterations would make another run, not the start of this one."""
    return run.stop_reason is StopReason.STOPPED and getattr(run.plan, "preset", "paper") != "paper"


def _settings(run: Run) -> dict[str, Any]:
    return run.settings | ({"max_iter": max(1, run.iteration)} if run.stop_reason is StopReason.STOPPED else {})


def _save(path: Path, values: np.ndarray) -> Path:
    with replacing(path) as temporary:
        np.save(temporary, values)
    return path
