"""The project file: a zip archive of one JSON document and the arrays that it names. See docs/formats.md."""

import base64
import json
import zipfile
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from kzengine.arrays import Array
from kzengine.files.atomic import AnyPath, replacing
from kzengine.files.numeric import load_array
from kzengine.files.picture import Picture, check_size
from kzengine.files.reading import naming
from kzengine.history import Record
from kzengine.parallel import checkpoint
from kzengine.restore.job import TASKS, FinishedJob, Job
from kzengine.restore.kernels import Blur, as_kernel
from kzengine.settings import PRESETS, Settings
from kzengine.stopping import StopReason

VERSION = 1
SUFFIX = ".kzproj"
_INDEX, _LARGEST_INDEX = "project.json", 64 << 20


@dataclass(frozen=True, eq=False)
class Project:
    picture: Picture
    mask: Array
    """(1 or frames, height, width)."""
    name: str = "picture"
    task: str = "inpaint"
    preset: str = "fast"
    settings: Settings = field(default_factory=Settings)
    blur: Blur | Array | None = None
    reference: Array | None = None
    runs: tuple[FinishedJob, ...] = ()
    shown: int | None = None
    """The index of the run whose picture is the result."""
    frame: int = 0

    def job(self) -> Job:
        """What Restore would do."""
        if self.task == "inpaint":
            damage = self.mask
        elif self.blur is None:
            raise ValueError("the project has no blur chosen yet")
        else:
            damage = self.blur.kernel() if isinstance(self.blur, Blur) else self.blur
        return Job(self.task, self.picture.pixels, damage, self.preset, self.settings, self.reference)


def is_project(path: Path) -> bool:
    if path.suffix.lower() == SUFFIX:
        return True
    try:
        with zipfile.ZipFile(path) as archive:
            return _INDEX in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def write_project(path: AnyPath, project: Project) -> None:
    arrays: dict[int, tuple[str, Array]] = {}  # by identity, so that what runs share is stored once

    def name_of(array: Array | None) -> str | None:
        return None if array is None else arrays.setdefault(id(array), (f"{len(arrays)}.npy", array))[0]

    picture, blur = project.picture, project.blur
    index = {
        "format": "kzproj",
        "version": VERSION,
        "picture": {
            **{key: getattr(picture, key) for key in ("dpi", "spacing", "affine", "stack", "fps")},
            **{key: base64.b64encode(getattr(picture, key) or b"").decode() for key in ("icc", "exif")},
            "pixels": name_of(picture.pixels),
        },
        **{key: getattr(project, key) for key in ("name", "task", "preset", "shown", "frame")},
        "settings": project.settings.given(),
        "mask": name_of(project.mask),
        "reference": name_of(project.reference),
        "blur": str(blur) if isinstance(blur, Blur) else None,
        "kernel": None if isinstance(blur, Blur) else name_of(blur),
        "runs": [
            {
                **{key: name_of(getattr(run.job, key)) for key in ("pixels", "damage", "reference")},
                **{key: getattr(run, key) for key in ("stop_reason", "message", "iterations")},
                "task": run.job.task,
                "preset": run.job.preset,
                "settings": run.job.settings.given(),
                "settings_used": run.settings.given(),
                "image": name_of(run.image),
                "history": [asdict(record) for record in run.history],
            }
            for run in project.runs
        ],
    }
    with (
        replacing(path) as temporary,
        zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr(_INDEX, json.dumps(index, indent=1))
        for name, array in arrays.values():
            checkpoint()
            # A photograph barely deflates, and takes seconds to try.
            entry = name if array.dtype == bool or array.nbytes < 1 << 22 else zipfile.ZipInfo(name)
            with archive.open(entry, "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read_project(path: AnyPath) -> Project:
    with naming(Path(path)), zipfile.ZipFile(path) as archive:
        check_size(1, 1, sum(member.file_size for member in archive.infolist()))
        if _INDEX not in archive.namelist() or archive.getinfo(_INDEX).file_size > _LARGEST_INDEX:
            raise ValueError("it is not a project file")
        index = json.loads(archive.read(_INDEX))
        if index["version"] > VERSION:
            raise ValueError(f"it is of version {index['version']}, from a newer Kaczmarz Studio; please upgrade")

        @cache
        def array(name: str | None) -> Any:
            checkpoint()
            return None if name is None else load_array(lambda: archive.open(name))

        project = Project(
            picture=_picture(index["picture"], array(index["picture"]["pixels"])),
            mask=array(index["mask"]),
            name=str(index["name"]),
            task=index["task"],
            preset=index["preset"],
            settings=Settings.of(**index["settings"]),
            blur=Blur.parse(index["blur"]) if index["blur"] else array(index["kernel"]),
            reference=array(index["reference"]),
            runs=tuple(_run(entry, array) for entry in index["runs"]),
            shown=index["shown"],
            frame=index["frame"],
        )
        _check(project)
        return project


def _picture(entry: dict[str, Any], pixels: Array) -> Picture:
    def numbers(values: Any) -> Any:
        return None if values is None else tuple(numbers(v) if isinstance(v, list) else float(v) for v in values)

    return Picture(
        pixels,
        icc=base64.b64decode(entry["icc"]) or None,
        exif=base64.b64decode(entry["exif"]) or None,
        **{key: numbers(entry[key]) for key in ("dpi", "spacing", "affine")},
        stack=tuple((str(axis), int(count)) for axis, count in entry["stack"]),
        fps=None if entry["fps"] is None else float(entry["fps"]),
    )


def _run(entry: dict[str, Any], array: Any) -> FinishedJob:
    pixels, damage, reference, image = (array(entry[key]) for key in ("pixels", "damage", "reference", "image"))
    job = Job(entry["task"], pixels, damage, entry["preset"], Settings.of(**entry["settings"]), reference)
    history = [Record(**record) for record in entry["history"]]
    reason, used = StopReason(entry["stop_reason"]), Settings.of(**entry["settings_used"])
    return FinishedJob(job, image, history, reason, str(entry["message"]), used, int(entry["iterations"]))


def _check(project: Project) -> None:
    shape, jobs = project.picture.pixels.shape, [run.job for run in project.runs]
    pictures = [project.reference, *(a for run in project.runs for a in (run.image, run.job.pixels, run.job.reference))]
    if isinstance(project.blur, np.ndarray):
        as_kernel(project.blur)
    sound = (
        len(shape) == 4
        and 0 not in shape
        and project.picture.pixels.dtype.kind in "biuf"
        and project.mask.dtype == bool
        and project.mask.shape in (shape[:3], (1, *shape[1:3]))
        and all(picture is None or picture.shape == shape for picture in pictures)
        and project.task in TASKS
        and project.preset in PRESETS
        and all(job.task in TASKS and job.preset in PRESETS for job in jobs)
        and all(run.history for run in project.runs)
        and all(
            isinstance(v, int | float | None) for run in project.runs for r in run.history for v in vars(r).values()
        )
        and (project.shown is None or (isinstance(project.shown, int) and 0 <= project.shown < len(jobs)))
        and isinstance(project.frame, int)
        and 0 <= project.frame < shape[0]
    )
    if not sound:
        raise ValueError("it is damaged: its parts do not fit together")
