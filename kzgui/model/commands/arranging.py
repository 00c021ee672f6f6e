"""The defaults of the two arrangements: Fast in Simple, and the paper's steps in Study."""

import math
from collections.abc import Callable

import numpy as np

from kzengine.document import planning
from kzengine.document.document import Document, Method
from kzengine.document.patches import Patch
from kzengine.image.boxes import Box
from kzengine.settings import PHOTO_PRESETS
from kzengine.tasks.registry import TASKS
from kzgui.model.commands import choosing

_STUDY_PRESET = "convex"
# The values on which the steps are quick enough to be watched, by task and preset. Each
# step of the paper's inpainting takes singular value decompositions.
_REGION_VALUES = {
    ("inpaint", "convex"): 3 * 512**2,
    ("deblur", "convex"): 3 * 512**2,
    ("inpaint", "paper"): 3 * 192**2,
}
_LEEWAY = 1.5  # work of up to so many times that size is not confined to a region
_LEAST_REGION_SIDE = 64


def for_study(document: Document) -> Document:
    """Choose Kaczmarz for each task that has it, and take what paint hides as the truth.

    A mask that was loaded or found lies on real damage, so it hides no truth.
    """

    def studied(method: Method) -> Method:
        if method.preset in PHOTO_PRESETS and _STUDY_PRESET in method.task.presets:
            return choosing.with_preset(method, _STUDY_PRESET)
        return method

    draft = document.draft
    is_damaged = bool(draft.marks) and draft.awaits_correction
    return _with_methods(document, studied).drafting(paint_hides_truth=not is_damaged)


def for_simple(document: Document) -> Document:
    """Choose a photo preset for each task, and drop a region that Kaczmarz worked on."""

    def simple(method: Method) -> Method:
        is_simple = method.preset in PHOTO_PRESETS
        return method if is_simple else choosing.with_preset(method, PHOTO_PRESETS[0])

    if document.preset not in PHOTO_PRESETS:
        document = choosing.set_region(document, None)
    return _with_methods(document, simple).drafting(paint_hides_truth=False)


def with_study_region(document: Document) -> Document:
    """Mark a region if Kaczmarz would work on too many values, and none is marked.

    It is in the middle of the picture, or around the masked pixel nearest to that.
    """
    if document.draft.region or (size := region_size(document)) is None:
        return document
    job = planning.propose(document).job
    if math.prod(job.context.size) <= _LEEWAY * math.prod(size):
        return document
    centre = _central_masked_pixel(job.mask) if job.mask else job.box
    return choosing.set_region(document, centre.resized(size, document.size))


def region_size(document: Document) -> tuple[int, int] | None:
    """Return the size of the region to study, or None if the whole picture will do."""
    values = _REGION_VALUES.get((document.task.name, document.preset))
    if values is None:
        return None
    frames, height, width, channels = document.picture.shape
    side = max(_LEAST_REGION_SIDE, math.isqrt(values // (frames * channels)))
    return (side, side) if height * width > _LEEWAY * side**2 else None


def _with_methods(document: Document, change: Callable[[Method], Method]) -> Document:
    """Change the method of every task's tab."""
    draft = document.draft
    others = {
        name: change(draft.other_methods.get(name, Method(task)))
        for name, task in TASKS.items()
    }
    return document.drafting(method=change(draft.method), other_methods=others)


def _central_masked_pixel(mask: Patch) -> Box:
    places = np.argwhere(mask.values.any(axis=0))
    distances = np.abs(places - np.divide(mask.box.size, 2)).sum(axis=1)
    row, column = (places[distances.argmin()] + mask.box.corner).tolist()
    return Box(slice(row, row + 1), slice(column, column + 1))
