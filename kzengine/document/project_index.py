"""A document as the JSON index of its project file, and back with all of it checked."""

import base64
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kzengine.algorithms.records import Record, RecordInfo
from kzengine.algorithms.stopping import StopReason
from kzengine.blur.base import Blur, Kernel, Origin
from kzengine.blur.camera_shake import CameraShake
from kzengine.blur.parametric import LARGEST, ParametricBlur
from kzengine.blur.stack import StackBlur
from kzengine.document.document import Document, Draft, Method, View
from kzengine.document.edit import Edit
from kzengine.document.framing import Framing
from kzengine.document.job import EditJob
from kzengine.document.patches import LayeredImage, Patch
from kzengine.document.run_state import EditRun, RunState, numbered
from kzengine.estimation.dust.specks import SENSITIVITY
from kzengine.image.boxes import Box
from kzengine.io.picture import Picture
from kzengine.restoration.inpaint.guides import Guide, GuideKind
from kzengine.restoration.task import Input
from kzengine.runtime.arrays import Array, real_array
from kzengine.settings import Settings
from kzengine.tasks.registry import task_named

Entry = dict[str, Any]
Store = Callable[[Array | None], str | None]
"""Puts an array in the file, and gives its name."""
Load = Callable[[Any], Any]
_FLAGS = ("prefers_plain_steps", "is_own_reference", "reads_all")  # of an `EditJob`


def encode(document: Document, store: Store) -> Entry:
    """Return the index of a document whose runs have all ended."""
    draft, truth, edit = document.draft, document.truth, document.edit
    is_chosen = edit is None or document.shown == edit.chosen
    is_part = truth and truth.box != Framing.whole(document.original).box
    return {
        "picture": _encode_picture(document.original, store),
        "name": document.name,
        "shown": document.view.position,
        "shown_run": None if is_chosen else _place(document.runs, document.shown),
        "frame": document.view.frame,
        "paint_hides_truth": draft.paint_hides_truth,
        **_encode_choices(draft.method, draft, store),
        "reference": store(truth.values) if truth else None,
        "reference_box": encode_box(truth.box) if truth and is_part else None,
        "mask": store(draft.marks.dense()) if draft.marks else None,
        "edits": [_encode_edit(edit, store) for edit in document.edits],
    }


def _place(runs: Sequence[EditRun], run: EditRun | None) -> int:
    return runs.index(run) if run else 0


def encode_box(box: Box | None) -> list[int] | None:
    if box is None:
        return None
    return [int(end) for span in box for end in (span.start, span.stop)]


def _fields(holder: object, *names: str) -> Entry:
    return {name: getattr(holder, name) for name in names}


def _encode_picture(picture: Picture, store: Store) -> Entry:
    entry = _fields(picture, "dpi", "spacing", "affine", "stack", "fps", "alpha")
    for name, block in _fields(picture, "icc", "exif").items():
        entry[name] = base64.b64encode(block or b"").decode()
    entry["pixels"] = store(picture.pixels)
    entry["extras"] = {name: {"value": value} for name, value in picture.extras.items()}
    for name, value in picture.extras.items():
        if isinstance(value, bytes):
            entry["extras"][name] = {"bytes": store(np.frombuffer(value, np.uint8))}
    return entry


def _encode_edit(edit: Edit, store: Store) -> Entry:
    entry: Entry = {"title": edit.title, "chosen": _place(edit.runs, edit.chosen)}
    entry["runs"] = [_encode_run(run, store) for run in edit.runs]
    entry["pixels"] = edit.patch and store(edit.patch.values)
    if edit.patch:
        entry["box"] = encode_box(edit.patch.box)
    elif not edit.runs:
        entry |= {"box": encode_box(edit.framing.box), "turns": edit.framing.quarters}
    return entry


def _encode_choices(
    method: Method | EditJob, places: Draft | EditJob, store: Store
) -> Entry:
    return {
        "task": method.task.name,
        "preset": method.preset,
        "settings": method.settings.given(),
        **_encode_blur(places.blur, store),
        "region": encode_box(places.region),
        "guides": [vars(guide) for guide in places.guides],
    }


def _encode_blur(blur: Blur | None, store: Store) -> Entry:
    entry: Entry = dict.fromkeys(("blur", "kernel", "estimated", "stack_blur"))
    entry["period"] = blur and blur.period
    if blur and blur.origin is not Origin.EXACT:
        was_found = blur.origin is Origin.FOUND
        entry["estimated"] = {"linear_light": blur.linear_light, "was_found": was_found}
    match blur:
        case ParametricBlur():
            entry["blur"] = str(blur)
        case Kernel(values):
            entry["kernel"] = store(values)
        case CameraShake(poses, centre):
            entry["estimated"]["poses"] = store(poses)
            entry["estimated"]["centre"] = [*map(float, centre)]
        case StackBlur(kernels, stack):
            entry["stack_blur"] = {"kernels": store(kernels), "stack": stack}
    return entry


def _encode_run(run: EditRun, store: Store) -> Entry:
    job = run.job
    return {
        **_encode_choices(job, job, store),
        "reference": store(job.reference),
        **_fields(run, "stop_reason", "message", "notes", "method"),
        **_fields(job, *_FLAGS),
        "info": vars(run.info),
        "iterations": run.iteration,
        "answer_iteration": run.answer_iteration,
        "mask": job.mask
        and {"box": encode_box(job.mask.box), "values": store(job.mask.values)},
        "sensitivity": job.sensitivity,
        "pixels": store(job.picture.flatten()) if run.has_own_input else None,
        "image": store(run.answer),
        "settings_used": (run.resolved or job.settings).given(),
        "history": [vars(record) for record in run.history],
    }


def decode(index: Entry, load: Load) -> Document:
    """Return the document of an index, or raise a ValueError if that is damaged."""
    original = _decode_picture(index["picture"], load)
    frames, _, _, channels = original.pixels.shape
    edits = []
    pictures = [LayeredImage(original.pixels)]
    whole = framing = Framing.whole(original)
    for entry in _listed(index["edits"]):
        edit = _decode_edit(entry, pictures[-1], framing, load)
        edits.append(edit)
        pictures.append(edit.result or pictures[-1])
        framing = edit.framing
    view = _decode_view(index, edits, frames)
    draft = _decode_draft(index, pictures[view.position].shape, load)
    known = index.get("reference_box")
    box = whole.box if known is None else _decode_box(known, pictures[0].shape)
    reference = _shaped(load(index["reference"]), (frames, *box.size, channels))
    truth = None if reference is None else Patch(box, reference)
    name = str(index["name"])
    return Document(original, name, draft, tuple(edits), view, truth, is_stored=True)


def _decode_view(index: Entry, edits: Sequence[Edit], frames: int) -> View:
    position = _counted(index["shown"], len(edits) + 1)
    runs = edits[position - 1].runs if position else ()
    shown = edits[position - 1].chosen if position else None
    if index["shown_run"] is not None:
        shown = runs[_counted(index["shown_run"], len(runs))]
    selected = (shown.key,) if shown else ()
    return View(position, selected, frame=_counted(index["frame"], frames))


def _decode_draft(index: Entry, shape: tuple[int, ...], load: Load) -> Draft:
    choices = _decode_choices(index, shape, load)
    method = Method(choices["task"], choices["preset"], choices["settings"])
    mask = load(index["mask"])
    marks = None if mask is None else _checked_mask(mask, shape)
    draft = Draft.new(method, shape[1:3], marks, choices["blur"])
    draft = replace(draft, paint_hides_truth=index["paint_hides_truth"] is True)
    return replace(draft, region=choices["region"], guides=choices["guides"])


def _decode_picture(entry: Entry, load: Load) -> Picture:
    def numbers(values: Any) -> Any:
        if values is None:
            return None
        return tuple(numbers(v) if isinstance(v, list) else float(v) for v in values)

    pixels = load(entry["pixels"])
    _require(pixels.ndim == 4 and pixels.size and pixels.dtype.kind in "biuf")
    return Picture(
        pixels,
        icc=base64.b64decode(entry["icc"]) or None,
        exif=base64.b64decode(entry["exif"]) or None,
        **{key: numbers(entry[key]) for key in ("dpi", "spacing", "affine")},
        stack=tuple((str(axis), int(count)) for axis, count in entry["stack"]),
        fps=None if entry["fps"] is None else float(entry["fps"]),
        alpha=False if entry.get("alpha") is False else None,
        extras={
            name: load(kept["bytes"]).tobytes() if "bytes" in kept else kept["value"]
            for name, kept in entry.get("extras", {}).items()
        },
    )


def _decode_choices(entry: Entry, shape: tuple[int, ...], load: Load) -> Entry:
    task = task_named(entry["task"])
    task.check_preset(entry["preset"])
    region, guides = entry["region"], _listed(entry.get("guides", []))
    return {
        "task": task,
        "preset": entry["preset"],
        "settings": Settings(**entry["settings"]),
        "blur": _decode_blur(entry, shape, load),
        "region": None if region is None else _decode_box(region, shape),
        "guides": tuple(_decode_guide(guide, shape) for guide in guides),
    }


def _decode_guide(entry: Entry, shape: tuple[int, ...]) -> Guide:
    points = tuple((float(x), float(y)) for x, y in _listed(entry["points"]))
    width = float(entry["width"])
    _require(points and width > 0)
    _require(np.abs([*np.ravel(points), width]).max() <= 1000 + max(shape[1:3]))
    return Guide(GuideKind(entry["advice"]), points, width)


def _decode_blur(entry: Entry, shape: tuple[int, ...], load: Load) -> Blur | None:
    if across := entry.get("stack_blur"):
        stack = tuple((str(axis), int(count)) for axis, count in across["stack"])
        _require(not stack or math.prod(count for _, count in stack) == shape[0])
        return StackBlur(real_array("psf", load(across["kernels"]), (4,)), stack)
    estimated = entry.get("estimated")
    blur: Blur
    if entry["blur"]:
        blur = ParametricBlur.parse(entry["blur"])
    elif entry["kernel"] is not None:
        blur = Kernel.of(load(entry["kernel"]))
    elif estimated is None:
        return None
    else:
        blur = _decode_shake(estimated, max(shape[1:3]), load)
    if (period := entry.get("period")) is not None:
        height, width = map(int, _listed(period))
        blur = replace(blur, period=(height, width))
    if estimated is None:
        return blur
    origin = Origin.FOUND if estimated.get("was_found", True) else Origin.BY_HAND
    return replace(blur, origin=origin, linear_light=bool(estimated["linear_light"]))


def _decode_shake(entry: Entry, side: int, load: Load) -> CameraShake:
    row, column = map(float, entry["centre"])
    poses = real_array("poses", load(entry["poses"]), (2,))
    _require(poses.shape[1] == 3 and len(poses) < 10_000)
    _require(max(abs(row), abs(column)) <= side)
    _require(np.abs(poses * [side, 1, 1]).max() <= LARGEST)
    return CameraShake(poses, (row, column))


def _decode_edit(
    entry: Entry, before: LayeredImage, framing: Framing, load: Load
) -> Edit:
    title = str(entry["title"])
    if "turns" in entry:
        box = _decode_box(entry["box"], (0, *(span.stop for span in framing.box)))
        _require(framing.shows(box))
        edit = Edit(Framing(box, _counted(entry["turns"], 4)), title=title)
        return replace(edit, made=edit.after(before, framing))
    if (pixels := load(entry["pixels"])) is not None:
        whole = Box.whole(before.size)
        box = _decode_box(entry["box"], before.shape) if "box" in entry else whole
        _shaped(pixels, (before.shape[0], *box.size, before.shape[3]))
        edit = Edit(framing, title=title, patch=Patch(box, pixels))
        return replace(edit, made=edit.after(before, framing))
    runs = numbered(
        [_decode_run(run, before, load) for run in _listed(entry["runs"])], ()
    )
    return Edit(framing, runs, runs[_counted(entry["chosen"], len(runs))].key)


def _decode_run(entry: Entry, before: LayeredImage, load: Load) -> EditRun:
    frames, _, _, channels = shape = before.shape
    own = _shaped(load(entry["pixels"]), shape)
    mask = None
    if entry["mask"] is not None:
        box = _decode_box(entry["mask"]["box"], shape)
        values = load(entry["mask"]["values"])
        mask = Patch(box, _checked_mask(values, (frames, *box.size)))
    picture = before if own is None else LayeredImage(own)
    found_at = entry.get("sensitivity")
    sensitivity = None if found_at is None else SENSITIVITY.check(found_at)
    choices = _decode_choices(entry, shape, load)
    choices["reference"] = _shaped(load(entry["reference"]), shape)
    choices |= {name: entry[name] is True for name in _FLAGS}
    job = EditJob(picture=picture, mask=mask, sensitivity=sensitivity, **choices)
    _require((job.mask is not None) == (job.task.input is Input.MASK))
    _require((job.blur is not None) == (job.task.input is Input.BLUR))
    answer = load(entry["image"])
    _require(_shaped(answer, (frames, *job.box.size, channels)) is not None)
    history = [Record(**record) for record in _listed(entry["history"])]
    figures = [figure for record in history for figure in vars(record).values()]
    _require(history and all(isinstance(one, int | float | None) for one in figures))
    kept = entry.get("answer_iteration")
    return RunState(
        job,
        answer=answer,
        history=history,
        stop_reason=StopReason(entry["stop_reason"]),
        message=str(entry["message"]),
        method=str(entry["method"]),
        info=_decode_info(entry["info"]),
        resolved=Settings(**entry["settings_used"]),
        iteration=int(entry["iterations"]),
        has_own_input=own is not None,
        notes=tuple(map(str, _listed(entry.get("notes", [])))),
        answer_iteration=None if kept is None else int(kept),
    )


def _decode_info(entry: Entry) -> RecordInfo:
    residual = entry["reference_residual"]
    return RecordInfo(
        str(entry["objective"]),
        float(entry["noise_level"]),
        entry["is_consistent"] is True,
        None if residual is None else float(residual),
    )


def _decode_box(ends: Any, shape: tuple[int, ...]) -> Box:
    limit = max(shape[1:3]) + 1
    top, bottom, left, right = (_counted(end, limit) for end in _listed(ends))
    _require(top < bottom <= shape[1] and left < right <= shape[2])
    return Box(slice(top, bottom), slice(left, right))


def _checked_mask(mask: Array, shape: tuple[int, ...]) -> Array:
    _require(mask.dtype == bool and mask.shape in (shape[:3], (1, *shape[1:3])))
    return mask


def _shaped(pixels: Array | None, shape: tuple[int, ...]) -> Array | None:
    _require(pixels is None or (pixels.shape == shape and pixels.dtype.kind in "biuf"))
    return pixels


def _counted(number: Any, limit: int) -> int:
    _require(isinstance(number, int) and 0 <= number < limit)
    return int(number)


def _listed(entries: Any) -> list[Any]:
    _require(isinstance(entries, list))
    return list(entries)


def _require(condition: object) -> None:
    if not condition:
        raise ValueError("it is damaged: its parts do not fit together")
