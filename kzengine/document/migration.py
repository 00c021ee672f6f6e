"""Older project files, rewritten as the current version's index."""

from collections.abc import Callable
from typing import Any

from kzengine.algorithms.hqs import HalfQuadraticSplitting
from kzengine.algorithms.kaczmarz import Kaczmarz
from kzengine.algorithms.records import RecordInfo
from kzengine.algorithms.stopping import StopReason
from kzengine.document.project_index import Entry, encode_box
from kzengine.image.boxes import Box
from kzengine.restoration.task import Input
from kzengine.runtime.arrays import Array
from kzengine.settings import PHOTO_PRESETS
from kzengine.tasks.registry import task_named


def from_version_1(index: Entry, array: Callable[[Any], Array]) -> Entry:
    """Make version 1's list of runs, each with its own input, the runs of one edit."""
    runs = [_run(entry, index["picture"]["pixels"], array) for entry in index["runs"]]
    shown = index["shown"]
    mask = array(index["mask"])
    if shown is not None and runs[shown]["mask"] and runs[shown]["pixels"] is None:
        # It kept the strokes after restoring them. Now they belong to the run.
        restored = array(index["runs"][shown]["damage"])
        if not (restored & ~mask).any():
            mask = mask & ~restored
    chosen = len(runs) - 1 if shown is None else shown
    edit = {"title": "", "pixels": None, "runs": runs, "chosen": chosen}
    return index | {
        "mask": mask,
        "region": None,
        "edits": [edit] if runs else [],
        "shown": int(shown is not None),
        "shown_run": None,
    }


def from_version_3(index: Entry) -> Entry:
    """Say of each run which algorithm it was, and what its Bregman distances were.

    Version 2 lacks only keys that are optional in version 3, so it is read as that.
    """
    edits = [
        edit | {"runs": [_labelled(run) for run in edit["runs"]]}
        for edit in index["edits"]
    ]
    return index | {"edits": edits, "paint_hides_truth": False}


def _labelled(run: Entry) -> Entry:
    used, objective = run["settings_used"], RecordInfo().objective
    if not run["iterations"] and run["stop_reason"] == StopReason.FINISHED:
        method = "none"
    elif run["preset"] not in PHOTO_PRESETS:
        method = "accelerated Kaczmarz" if used.get("accelerate") else Kaczmarz.name
        objective = (
            f"that of {run['preset']} with λ = {used.get('lam')}, in an older release"
        )
    elif used.get("photons") and "halo" not in used:
        method = "Richardson-Lucy"
    else:
        method = HalfQuadraticSplitting.name
        objective = "½‖X‖² + 0.02 ‖DCT X‖₁, a surrogate that an older release recorded"
    return run | {
        "method": method,
        "info": vars(RecordInfo(objective)),
        "prefers_plain_steps": False,
        "is_own_reference": False,
        "reads_all": run["reference"] is not None and run["region"] is None,
    }


def _run(entry: Entry, original: str, array: Callable[[Any], Array]) -> Entry:
    image = array(entry["image"])
    migrated = entry | dict.fromkeys(("mask", "blur", "kernel", "region"))
    if entry["pixels"] == original:
        migrated["pixels"] = None
    if task_named(entry["task"]).input is Input.BLUR:
        return migrated | {"kernel": entry["damage"]}
    marked = array(entry["damage"]).reshape(-1, *image.shape[1:3])
    # With a mask of full size the run reads the whole picture, as it did then.
    box = encode_box(Box.whole(image.shape[1:3]))
    return migrated | {"mask": {"box": box, "values": marked}}
