"""The life cycle of a run: it is submitted, begins, reports, and ends or is withdrawn."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from kzengine.document import planning
from kzengine.document.document import Document
from kzengine.document.edit import Edit
from kzengine.document.marks import Marks
from kzengine.document.run_state import EditRun, numbered
from kzengine.runtime.machine import memory
from kzgui.model.commands import viewing


def submit(document: Document, runs: Sequence[EditRun]) -> Document:
    """Queue runs, in a new edit or in the one in view. They replace any later edits."""
    job, is_new_edit = planning.propose(document)
    answers = (run.answer for run in document.all_runs if run.answer is not None)
    if sum(answer.nbytes for answer in answers) > memory() // 3:
        raise ValueError(
            "The results fill a third of the memory. Remove some runs, or save the "
            "picture and open it"
        )
    if not is_new_edit and document.shown and document.shown.has_own_input:
        runs = [replace(run, has_own_input=True) for run in runs]
    if is_new_edit:
        edit = Edit(document.framing, numbered(runs, ()), runs[0].key)
        document = appended(document, edit)
    else:
        document = without_later_edits(document)
        assert document.edit is not None
        all_runs = (*document.runs, *numbered(runs, document.runs))
        edit = replace(document.edit, runs=all_runs)
        document = document.with_edit(len(document.edits) - 1, edit)
    if is_new_edit and job.mask:
        # The marks that the job repairs leave the draft.
        left = document.draft.marks.painted(
            planning.clipped(job.mask, job.region), False
        )
        document = document.drafting(marks=left or Marks.none(document.size), dust=None)
    document = document.drafting(guides=job.guides) if job.mask else document
    return viewing.following_run(viewing.showing(document, (runs[0].key,)))


def begin(document: Document, run: EditRun) -> Document:
    """Start a run afresh, and show it if its edit is in view."""
    index = document.index_of(run)
    assert index is not None
    job = run.job
    if not run.has_own_input:
        # When it was submitted, the edits before it may not have had their results.
        job = replace(job, picture=document.picture_after(index))
    edit = document.edits[index].with_run(run.begun(job))
    document = document.with_edit(index, edit)
    is_in_view = index == document.view.position - 1 and not document.view.previewing
    if not is_in_view or run == document.shown:
        return document
    return viewing.following_run(viewing.showing(document, (run.key,)))


def report(document: Document, run: EditRun) -> Document:
    """Store a newer state of a run, unless that run has been removed or has ended."""
    index = document.index_of(run)
    old = None if index is None else document.edits[index].run(run.key)
    if index is None or old is None or old.stop_reason:
        return document
    edit = document.edits[index].with_run(replace(run, hidden=old.hidden))
    is_out_of_view = index >= document.view.position
    if run.stop_reason and is_out_of_view and index == len(document.edits) - 1:
        edit = replace(edit, chosen_key=run.key)
    return viewing.choosing_shown(document.with_edit(index, edit))


def withdraw(document: Document, runs: Collection[EditRun]) -> Document:
    """Remove runs that have not ended, and return their masks and guides to the draft."""
    runs = [run for run in document.waiting if run in runs]
    emptied = [edit for edit in document.edits if edit.without(runs) is None]
    for edit in emptied:
        job = edit.job
        if job and job.mask:
            paint = edit.framing.carried(job.mask, document.framing)
            document = document.drafting(marks=document.draft.marks.painted(paint))
        if job and edit.framing == document.framing:
            guides = dict.fromkeys((*document.draft.guides, *job.guides))
            document = document.drafting(guides=tuple(guides))
    return _without(document, runs)


def remove(document: Document, runs: Collection[EditRun]) -> Document:
    """Remove runs of the edit in view, except the one that later edits depend on."""
    edit = document.edit
    stays = edit.chosen if edit and document.later_edits else None
    removed = [run for run in document.runs if run in runs and run != stays]
    return _without(document, removed)


def appended(document: Document, edit: Edit) -> Document:
    """Add an edit to the picture as it is shown, in the place of any later edits."""
    framing = document.framing
    document = without_later_edits(with_scrubbed_as_run(document))
    edits = document.edits
    if document.edit and document.shown:
        edits = (*edits[:-1], replace(document.edit, chosen_key=document.shown.key))
    longer = replace(document, edits=(*edits, edit))
    return viewing.at(longer, len(longer.edits), framing)


def without_later_edits(document: Document) -> Document:
    shorter = replace(document, edits=document.edits[: document.view.position])
    return viewing.choosing_shown(shorter)


def with_scrubbed_as_run(document: Document) -> Document:
    """Add the scrubbed iterate to its edit as a stopped run, and show that run."""
    edit, scrubbed = document.edit, document.view.scrubbed
    if edit is None or scrubbed is None:
        return document
    edit = replace(edit, runs=(*edit.runs, *numbered([scrubbed], edit.runs)))
    document = document.with_edit(document.view.position - 1, edit)
    return viewing.choosing_shown(
        document.viewing(selected=(scrubbed.key,), scrubbed=None)
    )


def for_saving(document: Document) -> Document:
    """Return the document as a project file stores it. Any thread may call this.

    The scrubbed iterate becomes a run. Runs that have not ended are withdrawn,
    and a lesson's baselines are left out.
    """
    document = with_scrubbed_as_run(document)
    document = withdraw(document, document.waiting)
    baselines = [run for run in document.all_runs if run.job.is_baseline]
    return _without(document, baselines)


def for_recovery(document: Document) -> Document:
    """As `for_saving`, without the large results that are neither chosen nor shown."""
    document = for_saving(document)
    kept = {document.shown, *(edit.chosen for edit in document.edits)}
    large = [
        run
        for run in document.all_runs
        if run not in kept and run.answer is not None and run.answer.nbytes > 1 << 24
    ]
    return _without(document, large)


def _without(document: Document, runs: Collection[EditRun]) -> Document:
    """Remove these runs from any edit, and the edits that are left with none."""
    if not runs:
        return document
    rest = [edit.without(runs) for edit in document.edits]
    position = sum(edit is not None for edit in rest[: document.view.position])
    keys = tuple(run.key for run in document.selected if run not in runs)
    shorter = replace(document, edits=tuple(filter(None, rest)))
    if document.shown not in runs:
        return viewing.choosing_shown(shorter.viewing(position=position, selected=keys))
    return viewing.following_run(viewing.at(shorter, position, document.framing))
