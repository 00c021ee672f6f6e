"""The edits that need no run: cropping, rotating, erasing a repair, simulated damage."""

from dataclasses import replace

import numpy as np

from kzengine.blur.base import Blur
from kzengine.document import planning
from kzengine.document.document import Document
from kzengine.document.edit import Edit
from kzengine.document.framing import Framing
from kzengine.document.patches import Patch
from kzengine.image.boxes import Box
from kzengine.runtime.arrays import Array
from kzengine.tasks.deblur import DEBLUR
from kzengine.tasks.inpaint import INPAINT
from kzgui.model.commands import choosing, painting
from kzgui.model.commands.running import appended, with_scrubbed_as_run


def crop(document: Document, box: Box) -> Document:
    return _reframe(document, "Crop", document.framing.cropped(box))


def rotate(document: Document, quarters: int) -> Document:
    """Rotate the picture by 90°: anticlockwise for 1, and clockwise for -1."""
    title = "Rotate Left" if quarters > 0 else "Rotate Right"
    return _reframe(document, title, document.framing.rotated(quarters))


def erase_repairs(document: Document, stroke: Patch | None) -> Document:
    """Bring back, under a stroke, the pixels that were there before any repair."""
    if stroke is None:
        return document
    shown = document.picture.crop(stroke.box)
    pixels = shown.copy()
    history = with_scrubbed_as_run(document)
    # From the last edit to the first, so that the earliest pixels are written last.
    for edit in history.edits[: history.view.position][::-1]:
        job = history.shown_job if edit is history.edit else edit.job
        filled = job and job.mask and planning.clipped(job.mask, job.region)
        # `here` is in the current framing, and `there` in that of the edit.
        here = filled and edit.framing.carried(filled, document.framing)
        box = here and here.box.overlap(stroke.box)
        if not (job and here and box):
            continue
        there = document.framing.carried(Patch(box, here.over(box)), edit.framing)
        assert there is not None
        before = Patch(there.box, job.picture.crop(there.box))
        earlier = edit.framing.carried(before, document.framing)
        assert earlier is not None
        where = (here.over(box) & stroke.over(box))[..., None]
        np.copyto(pixels[:, *box.within(stroke.box)], earlier.values, where=where)
    if np.array_equal(pixels, shown, equal_nan=True):
        return document
    return with_pixels(document, "Erase Repair", Patch(stroke.box, pixels))


def simulate_damage(
    document: Document,
    title: str,
    pixels: Array,
    blur: Blur | None = None,
    mask: Array | None = None,
) -> Document:
    """Replace the picture by a damaged one, and draft the blur or mask of its damage.

    The clean picture becomes the reference, unless there is one already.
    """
    if document.reference is None:
        document = choosing.set_reference(document, document.pixels)
    document = with_pixels(document, title, Patch.whole(pixels))
    if blur is not None:
        document = choosing.set_task(document, DEBLUR).drafting(blur=blur)
    if mask is not None:
        marks = mask | document.draft.marks.dense()
        document = painting.load_mask(choosing.set_task(document, INPAINT), marks)
    return document


def with_pixels(document: Document, title: str, patch: Patch) -> Document:
    """Add an edit that replaces the pixels of a patch."""
    return _add(document, Edit(document.framing, title=title, patch=patch))


def _reframe(document: Document, title: str, framing: Framing) -> Document:
    if framing == document.framing:
        return document
    return _add(document, Edit(framing, title=title))


def _add(document: Document, edit: Edit) -> Document:
    """Append an edit without runs, together with what it makes of the shown picture."""
    if document.waiting:
        raise ValueError("Wait for the run, or stop it")
    made = edit.after(document.picture, document.framing)
    return appended(document, replace(edit, made=made))
