"""Choosing what is in view. The controls follow the run that comes into view."""

from collections.abc import Sequence
from dataclasses import replace

from kzengine.document.document import Document, Method
from kzengine.document.framing import Framing
from kzengine.document.marks import Marks
from kzengine.document.run_state import EditRun


def go_to(document: Document, position: int) -> Document:
    """Show the picture after so many edits."""
    return with_controls_of_run(at(document, position))


def select(document: Document, runs: Sequence[EditRun]) -> Document:
    """Show one run, or two side by side, of the edit in view.

    In the last edit, the shown run also becomes the chosen one. An earlier edit keeps
    its chosen run, since later edits depend on that.
    """
    keys = tuple(run.key for run in runs if run in document.runs)[-2:]
    if not keys:
        return go_to(document, document.view.position)
    return with_controls_of_run(choosing_shown(showing(document, keys)))


def scrub(document: Document, iteration: float) -> Document:
    """Show the snapshot of the shown run that is nearest to this iteration."""
    return document.viewing(
        scrubbed=document.shown and document.shown.stopped_at(iteration)
    )


def hide(document: Document, runs: Sequence[EditRun]) -> Document:
    """Hide the curves of these runs, or show those that are hidden."""
    if (edit := document.edit) is None:
        return document
    for run in (run for run in document.runs if run in runs):
        edit = edit.with_run(replace(run, hidden=not run.hidden))
    return document.with_edit(document.view.position - 1, edit)


def show_frame(document: Document, frame: int) -> Document:
    return document.viewing(frame=frame)


def set_mode(document: Document, mode: str) -> Document:
    """Show the picture "before", "after", or both in a "split"."""
    return document.viewing(mode=mode)


def switch_before(document: Document) -> Document:
    """Switch Before between the original and the picture before the edit in view."""
    return document.viewing(before_is_original=not document.view.before_is_original)


# The parts that other commands are made of


def at(document: Document, position: int, framing: Framing | None = None) -> Document:
    """Move to a position in the history, and convert the draft to its framing.

    `framing` is the draft's own, if that is no longer the framing of the edit in view.
    """
    framing = framing or document.framing
    moved = document.viewing(position=position)
    moved = showing(
        moved, (moved.edit.chosen_key,) if moved.runs and moved.edit else ()
    )
    if moved.framing != framing:
        patch = document.draft.marks.patch
        carried = patch and framing.carried(patch, moved.framing)
        marks = Marks.none(moved.size).painted(carried)
        moved = moved.drafting(marks=marks, dust=None, guides=(), region=None)
        blur = document.draft.blur
        if moved.framing.quarters != framing.quarters or (blur and blur.varies):
            moved = moved.drafting(blur=None)
    return _without_removed_blur(moved)


def showing(document: Document, keys: tuple[object, ...]) -> Document:
    """Select the runs with these keys, in a mode that shows them, at their last step."""
    mode = "after" if document.view.mode == "before" else document.view.mode
    mode = "split" if len(keys) == 2 else mode
    return document.viewing(selected=keys, scrubbed=None, previewing=False, mode=mode)


def choosing_shown(document: Document) -> Document:
    """Make the shown run its edit's result, if it has ended and the edit is the last."""
    edit, run = document.edit, document.shown
    if document.later_edits or not (edit and run and run.stop_reason):
        return document
    if run.key is edit.chosen_key:
        return document
    return document.with_edit(
        len(document.edits) - 1, replace(edit, chosen_key=run.key)
    )


def with_controls_of_run(document: Document) -> Document:
    """Put all the choices of the shown run into the draft."""
    job = document.shown_job
    if job is None or job.is_baseline:
        return document
    draft = document.draft
    return document.drafting(
        method=Method.of(job),
        other_methods={**draft.other_methods, document.task.name: draft.method},
        blur=job.blur or draft.blur,
        region=job.region,
        guides=draft.guides if draft.marks else job.guides,
    )


def following_run(document: Document) -> Document:
    """Put the choices of a run that the user did not select into the draft, unless the
    draft is for another edit.
    """
    if document.is_drafting_another_edit:
        return document
    return with_controls_of_run(document)


def _without_removed_blur(document: Document) -> Document:
    """Clear a blur that an earlier edit has removed, so that it is not deconvolved twice."""
    blur = document.draft.blur
    jobs = (edit.job for edit in document.edits[: max(0, document.view.position - 1)])
    own = document.shown_job and document.shown_job.blur
    if blur is None or own or not any(job and job.blur == blur for job in jobs):
        return document
    return document.drafting(blur=None)
