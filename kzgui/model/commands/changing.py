"""The edits that need no run: cropping, turning, erasing a repair, simulated damage."""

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
from kzgui.model.commands.running import appended, with_still_as_run


def crop(document: Document, box: Box) -> Document:
    return _reframe(document, "Crop", document.framing.cropped(box))


def rotate(document: Document, quarters: int) -> Document:
    """Turn the picture anticlockwise, by one quarter or by minus one."""
    title = "Rotate Left" if quarters > 0 else "Rotate Right"
    return _reframe(document, title, document.framing.turned(quarters))


def erase_repairs(document: Document, stroke: Patch | None) -> Document:
    """Bring back, under a stroke, the pixels that were there before any repair."""
    if stroke is None:
        return document
    shown = document.picture.crop(stroke.box)
    pixels = shown.copy()
    settled = with_still_as_run(document)
    # From the last to the first, so that the earliest pixels win.
    for edit in settled.edits[: settled.view.position][::-1]:
        job = settled.shown_job if edit is settled.edit else edit.job
        filled = job and job.mask and planning.clipped(job.mask, job.region)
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
    """Take a damaged picture, with the blur or mask that describes its damage.

    The clean one becomes the reference, unless there is one.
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
    _check_settled(document)
    made = document.picture.with_patch(patch)
    return appended(
        document, Edit(document.framing, title=title, made=made, patch=patch)
    )


def _reframe(document: Document, title: str, framing: Framing) -> Document:
    if framing == document.framing:
        return document
    _check_settled(document)
    made = document.framing.reframed(document.picture, framing)
    return appended(document, Edit(framing, title=title, made=made))


def _check_settled(document: Document) -> None:
    if document.waiting:
        raise ValueError("Wait for the run, or stop it")
