"""Text that repeats a run outside the window.

The run's inputs are saved for it, since they may exist nowhere else.
"""

import os
import re
import shlex
import sys
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from kzengine.algorithms.stopping import StopReason
from kzengine.document.job import EditJob
from kzengine.document.project import Project, SavedEdit
from kzengine.document.project_file import write_project
from kzengine.image.boxes import Box
from kzengine.io.atomic import replacing
from kzengine.io.picture import Picture
from kzengine.io.writing import write
from kzengine.linear.complete import CompletionJob
from kzengine.runtime.arrays import Array
from kzengine.runtime.machine import IS_BUNDLED
from kzengine.settings import PARAMETERS
from kzgui.model.runs import Run
from kzgui.model.study import OwnJob

# A download puts nothing on the path.
_KZ = str(Path(sys.executable).with_stem("kz")) if IS_BUNDLED else "kz"


def as_python(run: Run, folder: Path) -> str:
    plan = run.plan
    if not isinstance(plan, OwnJob):
        raise ValueError(
            "A baseline is not part of the Python interface. `kz experiment` runs "
            "the baselines."
        )
    if _needs_project(run):
        raise ValueError(
            "A run that was stopped by hand, is confined to a region, or has guides "
            "or a blur "
            "that varies or spans slices can only be repeated with Copy as Command."
        )
    if _is_automatic(run) and run.stop_reason is StopReason.STOPPED:
        raise ValueError("An automatic completion that was stopped cannot be repeated.")
    lines = ["import numpy as np", "import kzengine as kz", ""]
    if isinstance(plan, EditJob):
        arrays = _inputs(plan)
        call = f"{plan.task.name}({', '.join(arrays)}, {plan.preset!r}, frames=True"
        if _is_cropped(plan):
            rows, columns = plan.context
            lines.append(
                f"# The edit reads only [{rows.start}:{rows.stop}, "
                f"{columns.start}:{columns.stop}] of the picture."
            )
    elif isinstance(plan, CompletionJob):
        arrays = {"array": plan.array, "missing": plan.missing}
        call = "complete(array, missing"
    else:
        arrays = {"A": plan.a, "B": plan.b}
        call = f"solve(A, B, {plan.prior!r}"
    for name, values in arrays.items():
        lines.append(f"{name} = {_saved(folder / name, values)}")
    if any(map(scipy.sparse.issparse, arrays.values())):
        lines.insert(1, "import scipy")
    settings = "".join(f", {name}={value!r}" for name, value in _settings(run).items())
    return "\n".join(
        [*lines, f"result = kz.{call}{settings})", "print(result.message)", ""]
    )


def as_command(run: Run, folder: Path) -> str:
    saved = run.saved()
    output = str(folder / "restored.tif")
    if saved is None:
        if IS_BUNDLED:
            raise ValueError(
                "Only a Python script repeats this run, and this download cannot start "
                "one. Use Copy as Python."
            )
        script = as_python(run, folder)
        with replacing(folder / "run.py") as temporary:
            temporary.write_text(script, "utf-8")
        # Its message may hold a λ, which Windows cannot otherwise write to a file.
        words = [sys.executable, "-X", "utf8", str(folder / "run.py")]
    elif _needs_project(run) or _is_cropped(saved.job):
        project = Project(
            Picture(saved.job.picture.flatten()), edits=(SavedEdit((saved,)),), shown=1
        )
        write_project(folder / "run.kzproj", project)
        words = [_KZ, "run", str(folder / "run.kzproj"), "-o", output]
    else:
        job, arrays = saved.job, _inputs(saved.job)
        write(folder / "image.npy", arrays.pop("image"), frames=True)
        words = [
            _KZ,
            job.task.name,
            str(folder / "image.npy"),
            "-o",
            output,
            "--preset",
            job.preset,
        ]
        for name, values in arrays.items():
            write(folder / f"{name}.npy", values, frames=values.ndim == 3)
            words += [f"--{name}", str(folder / f"{name}.npy")]
        words += [
            word
            for name, value in _settings(run).items()
            for word in PARAMETERS[name].words(value)
        ]
    return _for_cmd(words) if os.name == "nt" else shlex.join(words)


def _for_cmd(words: list[str]) -> str:
    """Join the words for Windows' Command Prompt, where a bare & in a folder's name
    would start another command. No name there can hold a quotation mark.
    """
    is_plain = re.compile(r"[\w.:\\/+-]+").fullmatch
    return " ".join(word if is_plain(word) else f'"{word}"' for word in words)


def _inputs(job: EditJob) -> dict[str, Array]:
    """Return its pixels and its mask or kernel, under the names of those arguments."""
    pixels, mask, blur = job.inputs()
    arrays = {"image": pixels, "mask": mask, "psf": blur.kernel() if blur else None}
    return {name: values for name, values in arrays.items() if values is not None}


def _is_cropped(job: EditJob) -> bool:
    return job.context != Box.whole(job.picture.size)


def _needs_project(run: Run) -> bool:
    """Tell whether it has something that no argument or flag can say."""
    plan = run.plan
    return isinstance(plan, EditJob) and bool(
        _cut_short(run)
        or plan.region
        or plan.guides
        or (plan.blur and not plan.blur.is_one_kernel)
    )


def _cut_short(run: Run) -> bool:
    """Tell whether no `max_iter` repeats it: stages stretch to fill that, and so would
    make another run.
    """
    return run.stop_reason is StopReason.STOPPED and run.is_staged


def _is_automatic(run: Run) -> bool:
    return isinstance(run.plan, CompletionJob) and run.plan.preset == "automatic"


def _settings(run: Run) -> dict[str, Any]:
    if _is_automatic(run):
        return run.plan.settings.given()  # any more would ask for another method
    assert run.resolved is not None
    return run.resolved.given() | (
        {"max_iter": max(1, run.iteration)}
        if run.stop_reason is StopReason.STOPPED
        else {}
    )


def _saved(stem: Path, values: Any) -> str:
    """Save an array or a sparse matrix, and return the call that loads it."""
    if scipy.sparse.issparse(values):
        path, save, load = f"{stem}.npz", scipy.sparse.save_npz, "scipy.sparse.load_npz"
    else:
        path, save, load = f"{stem}.npy", np.save, "np.load"
    with replacing(path) as temporary:
        save(temporary, values)
    return f"{load}({path!r})"
