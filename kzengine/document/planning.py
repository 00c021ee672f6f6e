"""What Restore would run, and whether that is a new edit or another run of the last."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kzengine.algorithms.stopping import StopReason
from kzengine.document.document import Document
from kzengine.document.job import EditJob
from kzengine.document.patches import Patch
from kzengine.document.run_state import EditRun
from kzengine.image.boxes import Box
from kzengine.restoration.task import Input


class Proposal(NamedTuple):
    """A job, and where its run would go in the history."""

    job: EditJob
    is_new_edit: bool
    """Whether it works on the shown picture, and not on the last edit's own input."""


def next_job(document: Document) -> EditJob:
    """Return what Restore would run, or raise a ValueError in words for the user."""
    if document.task.input is Input.BLUR and document.draft.blur is None:
        raise ValueError("Choose the blur first, or press Estimate")
    return propose(document).job


def same_run(document: Document) -> EditRun | None:
    """Return the run of the edit in view that has done what Restore would do."""
    job, is_new_edit = propose(document)
    for run in () if is_new_edit else [*filter(None, [document.shown]), *document.runs]:
        is_whole = run.stop_reason is not StopReason.STOPPED
        if is_whole and not run.job.is_baseline and job.asks_the_same_as(run.job):
            return run
    return None


def propose(document: Document) -> Proposal:
    """Return the draft as a job.

    New paint, another task or a separate region makes a new edit. Otherwise the job
    repeats the last edit on its own input, so that a blur is not undone twice.
    """
    draft = document.draft
    wanted = EditJob(
        document.task,
        document.picture,
        blur=draft.blur if document.task.input is Input.BLUR else None,
        region=draft.region,
        preset=document.preset,
        settings=document.declared_settings,
        reference=document.reference,
        prefers_plain_steps=True,
    )
    last = document.shown_job
    if last and last.task is not document.task:
        last = None
    if document.task.input is Input.MASK:
        job, is_new_edit = _propose_repair(document, wanted, last)
        is_intact = (
            draft.paint_hides_truth and job.reference is None and _is_finite(job)
        )
        return Proposal(replace(job, is_own_reference=is_intact), is_new_edit)
    whole = Box.whole(document.size)
    if last and (last.region or whole).overlap(draft.region or whole):
        return Proposal(replace(wanted, picture=last.picture), is_new_edit=False)
    return Proposal(wanted, is_new_edit=True)


def _propose_repair(
    document: Document, wanted: EditJob, last: EditJob | None
) -> Proposal:
    draft = document.draft
    if draft.marks.patch and clipped(draft.marks.patch, draft.region):
        # The last repair keeps its own guides, and its fill, also if this touches it.
        used = last.guides if last else ()
        guides = tuple(guide for guide in draft.guides if guide not in used)
        sensitivity = draft.dust.sensitivity if draft.dust else None
        new = replace(wanted, mask=draft.marks.patch, sensitivity=sensitivity)
        return Proposal(replace(new, guides=guides), is_new_edit=True)
    if last and last.mask and clipped(last.mask, draft.region):
        mask = last.mask if draft.region else clipped(last.mask, last.region)
        again = replace(wanted, picture=last.picture, sensitivity=last.sensitivity)
        return Proposal(
            replace(again, mask=mask, guides=draft.guides), is_new_edit=False
        )
    if draft.region:
        raise ValueError(
            "There is no paint in the marked region. Paint there, or click with the M "
            "tool to clear it"
        )
    raise ValueError(
        "Paint over the damage first, then press Restore. To undo a blur, choose the "
        "Deblur tab"
    )


def _is_finite(job: EditJob) -> bool:
    """Tell whether all that a job reads has values, as a reference must."""
    if job.picture.base.dtype.kind != "f":
        return True
    return bool(np.isfinite(job.picture.crop(job.context)).all())


def clipped(mask: Patch, region: Box | None) -> Patch | None:
    """Return the part of a mask that lies in the region, or None if none does."""
    if region is None:
        return mask
    box = mask.box.overlap(region)
    if box is None:
        return None
    part = Patch(box, mask.over(box))
    return part if part.values.any() else None
