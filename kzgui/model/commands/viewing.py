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

    In the last edit that also chooses it. Later edits keep resting on their own.
    """
    keys = tuple(run.key for run in runs if run in document.runs)[-2:]
    if not keys:
        return go_to(document, document.view.position)
    return with_controls_of_run(choosing_shown(showing(document, keys)))


def scrub(document: Document, iteration: float) -> Document:
    """Show the snapshot of the shown run that is nearest to this iteration."""
    return document.viewing(still=document.shown and document.shown.still_at(iteration))


def hide(document: Document, runs: Sequence[EditRun]) -> Document:
    """Hide the curves of these runs, or show those that are hidden."""
    edit = document.edit
    for run in (run for run in document.runs if run in runs):
        assert edit is not None
        edit = edit.with_run(replace(run, hidden=not run.hidden))
    return document.with_edit(document.view.position - 1, edit) if edit else document


def show_frame(document: Document, frame: int) -> Document:
    return document.viewing(frame=frame)


def set_mode(document: Document, mode: str) -> Document:
    """Show the picture "before", "after", or both in a "split"."""
    return document.viewing(mode=mode)


def switch_before(document: Document) -> Document:
    return document.viewing(before_is_original=not document.view.before_is_original)


# The parts that other commands are made of


def at(document: Document, position: int, framing: Framing | None = None) -> Document:
    """Move to a point of the history, and take the draft along.

    `framing` is the one that the draft is in, if the edits have changed under it.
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
        if moved.framing.quarters != framing.quarters or _varies(document):
            moved = moved.drafting(blur=None)
    return without_spent_blur(moved)


def showing(document: Document, keys: tuple[object, ...]) -> Document:
    mode = "after" if document.view.mode == "before" else document.view.mode
    mode = "split" if len(keys) == 2 else mode
    return document.viewing(selected=keys, still=None, previewing=False, mode=mode)


def choosing_shown(document: Document) -> Document:
    """Make the shown run its edit's result, if it has ended and nothing rests on that."""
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
    """Let the controls follow a run that came into view unasked, unless the user is
    drawing up another edit with them.
    """
    if document.is_drafting_another_edit:
        return document
    return with_controls_of_run(document)


def without_spent_blur(document: Document) -> Document:
    """Forget a blur that an earlier edit has taken out, so that it is not undone twice."""
    blur = document.draft.blur
    jobs = (edit.job for edit in document.edits[: max(0, document.view.position - 1)])
    own = document.shown_job and document.shown_job.blur
    if blur is None or own or not any(job and job.blur == blur for job in jobs):
        return document
    return document.drafting(blur=None)


def _varies(document: Document) -> bool:
    return document.draft.blur is not None and document.draft.blur.varies
