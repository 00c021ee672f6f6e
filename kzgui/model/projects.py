"""From a project to a document, and back."""

from dataclasses import replace

from kzengine.algorithms.run import Run as Stepper
from kzengine.document.framing import Framing
from kzengine.document.patches import LayeredImage, Patch
from kzengine.document.project import Project, SavedEdit
from kzengine.image.boxes import Box
from kzengine.io.picture import Picture
from kzengine.runtime.progress import checkpoint, report
from kzgui.model.commands import running
from kzgui.model.document import Document, Draft, Method, View
from kzgui.model.edits import Edit
from kzgui.model.marks import Marks
from kzgui.model.runs import Run


def as_document(project: Project) -> Document:
    edits = []
    picture = LayeredImage(project.picture.pixels)
    framing = Framing.whole(project.picture)
    for saved in project.edits:
        picture = saved.after(picture, framing)
        framing = saved.framing or framing
        runs = tuple(Run.restored(run, n) for n, run in enumerate(saved.runs, 1))
        if runs:
            edits.append(Edit(framing, runs, runs[saved.chosen].key))
        else:
            edits.append(
                Edit(framing, title=saved.title, made=picture, patch=saved.patch)
            )
    selected: tuple[object, ...] = ()
    if project.shown and (edit := edits[project.shown - 1]).runs:
        other = project.shown_run
        selected = (edit.chosen_key if other is None else edit.runs[other].key,)
    view = View(project.shown, selected, frame=project.frame)
    truth = None
    if project.reference is not None:
        whole = Framing.whole(project.picture).box
        truth = Patch(project.reference_box or whole, project.reference)
    draft = _draft(project)
    return Document(project.picture, project.name, draft, tuple(edits), view, truth)


def as_project(document: Document) -> Project:
    """Return all the work, as if the runs that have not ended were stopped before they
    began. Any thread may call this.
    """
    document = running.with_still_as_run(document)
    document = running.withdraw(document, document.waiting)
    draft, truth = document.draft, document.truth
    shown_run = None
    if document.edit and document.shown and document.shown != document.edit.chosen:
        saved = [run for run in document.runs if run.saved()]
        shown_run = saved.index(document.shown) if document.shown in saved else None
    edits = [_saved(edit) for edit in document.edits]
    is_part = truth and truth.box != Box.whole(document.original.pixels.shape[1:3])
    return Project(
        document.original,
        document.name,
        draft.marks.dense() if draft.marks else None,
        document.task,
        document.preset,
        document.settings,
        draft.blur,
        draft.region,
        None if truth is None else truth.values,
        edits=tuple(filter(None, edits)),
        shown=sum(edit is not None for edit in edits[: document.view.position]),
        shown_run=shown_run,
        frame=document.view.frame,
        guides=draft.guides,
        reference_box=truth.box if truth and is_part else None,
    )


def in_floats(document: Document) -> Picture:
    """Return the shown picture as float32, for which its last run is repeated."""

    def drive(stepper: Stepper) -> None:
        while stepper.stop_reason is None:
            stepper.step()
            report(
                "Restoring it as floats",
                stepper.iteration / max(1, stepper.planned_steps),
            )

    picture = document.to_save()
    pixels = as_project(document).in_floats(picture.pixels, drive)
    checkpoint()
    return replace(picture, pixels=pixels)


def lighter(project: Project) -> Project:
    """Return it without the large results of runs that are neither chosen nor shown."""
    edits = []
    for number, edit in enumerate(project.edits, 1):
        is_shown = number == project.shown and project.shown_run is not None
        if not is_shown and any(run.answer.nbytes > 1 << 24 for run in edit.runs):
            edit = replace(edit, runs=(edit.runs[edit.chosen],), chosen=0)
        edits.append(edit)
    return replace(project, edits=tuple(edits))


def _draft(project: Project) -> Draft:
    mask = project.mask
    return Draft(
        Method(project.task, project.preset, project.settings),
        Marks.none(project.framing.size) if mask is None else Marks.of(mask),
        awaits_correction=mask is not None,
        guides=project.guides,
        blur=project.blur,
        region=project.region,
        paints_all_frames=mask is None or len(mask) == 1,
    )


def _saved(edit: Edit) -> SavedEdit | None:
    """Return an edit as a file holds it. A lesson's baselines have no place there."""
    if not edit.runs:
        framing = None if edit.patch else edit.framing
        return SavedEdit(title=edit.title, patch=edit.patch, framing=framing)
    finished = {run: saved for run in edit.runs if (saved := run.saved())}
    if not finished:
        return None
    runs = list(finished)
    chosen = runs.index(edit.chosen) if edit.chosen in runs else len(runs) - 1
    return SavedEdit(tuple(finished.values()), chosen)
