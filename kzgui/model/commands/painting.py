"""Marking what is to be repaired: by hand, from a file, and with the dust finder."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kzengine.document.document import Document, Dust
from kzengine.document.marks import Marks
from kzengine.document.patches import Patch
from kzengine.estimation.dust.specks import marked
from kzengine.runtime.arrays import ALL, Array
from kzgui.model.commands import choosing
from kzgui.model.shapes import Region


def paint(document: Document, region: Region, value: bool = True) -> Document:
    """Mark a region on the frames that are being painted, or for False unmark it."""
    draft = document.draft
    marks = _painted(document, draft.marks, region, value)
    if dust := draft.dust:
        by_hand = _painted(document, dust.by_hand, region)
        dust = dust if by_hand is dust.by_hand else replace(dust, by_hand=by_hand)
    if marks is draft.marks and dust is draft.dust:
        return document
    if marks and not draft.marks:
        document = _starting_a_repair(document)
    return document.drafting(marks=marks, dust=dust)


def paint_found(document: Document, region: Region, value: bool) -> Document:
    """Mark a region that a tool has found, and that may need correcting."""
    return paint(document, region, value).drafting(awaits_correction=True)


def change_mask(document: Document, operation: Callable[[Array], Array]) -> Document:
    """Change the marks as a whole, on the frames that are being painted."""
    draft = document.draft
    marks, frames = _frames_painted(document, draft.marks)
    before = marks.dense()
    after = before.copy()
    after[frames] = operation(before[frames])
    if np.array_equal(before, after):
        return document
    dust = draft.dust
    if dust and after.any():
        dust = replace(dust, by_hand=dust.by_hand.painted(Patch.whole(before ^ after)))
    return document.drafting(marks=Marks.of(after), dust=dust if after.any() else None)


def load_mask(document: Document, mask: Array) -> Document:
    """Replace the marks by a mask that was not painted, and may need correcting."""
    return document.drafting(
        marks=Marks.of(mask), dust=None, awaits_correction=True, paint_hides_truth=False
    )


def mark_dust(document: Document, scores: Array, sensitivity: float) -> Document:
    """Mark the pixels that the dust finder's scores select, and keep the painted ones."""
    draft = document.draft
    by_hand = draft.dust.by_hand if draft.dust else draft.marks
    dust = Dust(scores, sensitivity, by_hand)
    found = document.drafting(dust=dust, paint_hides_truth=False)
    return set_sensitivity(found, sensitivity)


def set_sensitivity(document: Document, sensitivity: float) -> Document:
    """Threshold the dust finder's scores again, except where the user has painted or
    erased.
    """
    dust = document.draft.dust
    if dust is None:
        return document
    found = marked(dust.scores, sensitivity)
    mask = np.where(dust.by_hand.dense(), document.draft.marks.dense(), found)
    dust = replace(dust, sensitivity=sensitivity)
    return document.drafting(marks=Marks.of(mask), dust=dust, awaits_correction=True)


def paint_all_frames(document: Document, is_on: bool) -> Document:
    return document.drafting(paints_all_frames=is_on)


def take_hidden_as_truth(document: Document, is_on: bool) -> Document:
    """Choose whether the picture under the paint is the reference of its repair."""
    return document.drafting(paint_hides_truth=is_on)


def as_marks(document: Document, regions: list[Region]) -> Marks:
    """Return these regions on the frames that are being painted."""
    marks = Marks.none(document.size)
    for region in regions:
        marks = _painted(document, marks, region)
    return marks


def _starting_a_repair(document: Document) -> Document:
    # Reset the seed that Try Another Fill has set. Under any seed but 0, the texture
    # fill of the next hole would discard half of its candidate offsets.
    if not document.is_drafting_another_edit and not document.has_untried_settings:
        document = choosing.set_settings(
            document, replace(document.settings, seed=None)
        )
    return document.drafting(awaits_correction=document.draft.dust is not None)


def _painted(
    document: Document, marks: Marks, region: Region, value: bool = True
) -> Marks:
    """Return the marks with a region painted, or the same object if nothing changes."""
    before, frames = _frames_painted(document, marks)
    after = before.painted(Patch(region.box, region.inside[None]), value, frames)
    return marks if after is before else after


def _frames_painted(document: Document, marks: Marks) -> tuple[Marks, slice]:
    """Return the marks, with a mask for each frame if only one is being painted, and the
    frames that are being painted.
    """
    if document.draft.paints_all_frames or document.frames == 1:
        return marks, ALL
    frame = document.view.frame
    return marks.for_each_frame(document.frames), slice(frame, frame + 1)
