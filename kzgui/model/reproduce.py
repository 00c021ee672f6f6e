"""Text that repeats a run outside the window.

The run's inputs are saved for it, since they may exist nowhere else.
"""

import os
import re
import shlex
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import scipy

from kzengine.algorithms.job import Job
from kzengine.algorithms.stopping import StopReason
from kzengine.document.document import Document, View
from kzengine.document.edit import Edit
from kzengine.document.project_file import write_project
from kzengine.document.run_state import AnyJob, EditRun, RunState
from kzengine.image.boxes import Box
from kzengine.io.atomic import replacing
from kzengine.io.picture import Picture
from kzengine.io.writing import write
from kzengine.runtime.machine import IS_BUNDLED
from kzengine.settings import PARAMETERS

# A bundled application does not put `kz` on the path.
_KZ = str(Path(sys.executable).with_stem("kz")) if IS_BUNDLED else "kz"


def as_python(run: RunState[Job], folder: Path) -> str:
    """Return a script that repeats a run, and save its inputs in `folder`."""
    if run.job.is_baseline:
        raise ValueError(
            "A baseline is not part of the Python interface. `kz experiment` runs "
            "the baselines."
        )
    if _needs_project(run):
        raise ValueError(
            "A run that was stopped by hand, is confined to a region, or has guides or a "
            "blur that varies or spans slices can only be repeated with Copy as Command."
        )
    if run.job.is_automatic and run.stop_reason is StopReason.STOPPED:
        raise ValueError("An automatic completion that was stopped cannot be repeated.")
    function, arrays, others, remark = run.job.call()
    lines = ["import numpy as np", "import kzengine as kz", ""]
    if any(map(scipy.sparse.issparse, arrays.values())):
        lines.insert(1, "import scipy")
    if remark:
        lines.append(f"# {remark}")
    lines += [f"{name} = {_saved(folder / name, one)}" for name, one in arrays.items()]
    settings = [f"{name}={value!r}" for name, value in _settings(run).items()]
    call = f"result = kz.{function}({', '.join([*arrays, *others, *settings])})"
    return "\n".join([*lines, call, "print(result.message)", ""])


def as_command(run: RunState[Job], folder: Path) -> str:
    """Return a command line that repeats a run, and save its inputs in `folder`."""
    if run.job.is_on_image and not run.job.is_baseline:
        words = _kz_command(cast(EditRun, run), folder)
        words += ["-o", str(folder / "restored.tif")]
    elif IS_BUNDLED:
        raise ValueError(
            "Only a Python script repeats this run, and this download cannot start "
            "one. Use Copy as Python."
        )
    else:
        script = as_python(run, folder)
        with replacing(folder / "run.py") as temporary:
            temporary.write_text(script, "utf-8")
        # The run's message may hold a λ, which Windows cannot otherwise write to a file.
        words = [sys.executable, "-X", "utf8", str(folder / "run.py")]
    return _for_cmd(words) if os.name == "nt" else shlex.join(words)


def _kz_command(run: EditRun, folder: Path) -> list[str]:
    """Return the words that repeat a run on a picture, but for the output."""
    job = run.job
    is_cropped = job.context != Box.whole(job.picture.size)
    if _needs_project(run) or is_cropped or job.is_circular:
        document = Document.new(Picture(job.picture.flatten()))
        edit = Edit(document.framing, (run,), run.key)
        document = replace(document, edits=(edit,), view=View(1, (run.key,)))
        write_project(folder / "run.kzproj", document)
        return [_KZ, "run", str(folder / "run.kzproj")]
    words = [_KZ, job.task.name]
    for name, values in job.call().arrays.items():
        path = folder / f"{name}.npy"
        write(path, values, frames=values.ndim > 2)
        words += [str(path)] if name == "image" else [f"--{name}", str(path)]
    words += ["--preset", job.preset]
    for name, value in _settings(run).items():
        words += PARAMETERS[name].words(value)
    return words


def _for_cmd(words: list[str]) -> str:
    """Join the words for Windows' Command Prompt, where a bare & in a folder's name
    would start another command. No name there can hold a quotation mark.
    """
    is_plain = re.compile(r"[\w.:\\/+-]+").fullmatch
    return " ".join(word if is_plain(word) else f'"{word}"' for word in words)


def _needs_project(run: RunState[AnyJob]) -> bool:
    """Tell whether a run has something that no argument or flag can say.

    No `max_iter` repeats a stopped run of half-quadratic splitting, since the length of
    its stages depends on `max_iter`.
    """
    is_cut_short = run.stop_reason is StopReason.STOPPED and run.job.is_staged
    return is_cut_short or not run.job.fits_a_call


def _settings(run: RunState[AnyJob]) -> dict[str, Any]:
    """Return the settings that repeat a run, with its automatic values spelt out."""
    if run.job.is_automatic:
        # Any other setting would select the convex method.
        return run.job.settings.given()
    assert run.resolved is not None
    if run.stop_reason is StopReason.STOPPED:
        return run.resolved.given() | {"max_iter": max(1, run.iteration)}
    return run.resolved.given()


def _saved(stem: Path, values: Any) -> str:
    """Save an array or a sparse matrix, and return the call that loads it."""
    if scipy.sparse.issparse(values):
        path, save, load = f"{stem}.npz", scipy.sparse.save_npz, "scipy.sparse.load_npz"
    else:
        path, save, load = f"{stem}.npy", np.save, "np.load"
    with replacing(path) as temporary:
        save(temporary, values)
    return f"{load}({path!r})"
