"""What has to hold after every command on a document."""

import copy
from dataclasses import replace

import numpy as np
from numpy.testing import assert_array_equal

import kzengine as kz
from kzengine.document.document import Method
from kzengine.document.project_file import read_project, write_project
from kzengine.document.replay import replay
from kzgui.model.commands import running
from kzgui.model.events import Event


def described(document):
    """Return all that a user can see of a document, as something to compare."""
    draft, view = document.draft, document.view
    edits = [
        (edit.name, edit.chosen, [(run, run.stop_reason) for run in edit.runs])
        for edit in document.edits
    ]
    arrays = document.pixels, draft.marks.dense(), document.before.flatten()
    choices = draft.method, draft.blur, draft.region, draft.guides, draft.dust
    return edits, [(a.shape, a.tobytes()) for a in arrays], choices, vars(view)


def controls_are_the_runs(document):
    if run := document.shown:
        draft = document.draft
        assert (draft.method, draft.region) == (Method.of(run.job), run.job.region)
        assert run.job.blur in (None, draft.blur)


def controls_follow(before, after, are_touched=False):
    """They go with a run that comes into view, and else stay as the user has them."""
    if after.shown != before.shown:
        assert not after.has_untried_settings
    elif not (are_touched or before.view.previewing):
        assert replace(after.settings, seed=None) == replace(before.settings, seed=None)


def a_new_edit_rests_on_what_was_shown(before, after):
    count = before.view.position
    if len(after.edits) == count + 1 and not before.waiting:
        last = after.edits[-1]
        is_known = any(last.made and last.made is edit.made for edit in before.edits)
        if not is_known and last.chosen not in before.all_runs:
            assert_array_equal(after.picture_after(count).flatten(), before.pixels)


def what_is_shown_is_saved(document, folder):
    kz.write(folder / "picture.npy", document.to_save())
    assert_array_equal(kz.read(folder / "picture.npy").pixels, document.pixels)
    assert document.before.shape == document.picture.shape


def a_project_reopens_whole(document, folder, replayed):
    """Return the picture that it replays to, which need not be replayed next time."""
    write_project(folder / "work.kzproj", running.for_saving(document))
    reopened = read_project(folder / "work.kzproj")
    # A run that has not ended is saved as the paint that it would give back.
    kept = running.with_still_as_run(document)
    kept = running.withdraw(kept, kept.waiting)
    assert_array_equal(reopened.pixels, (kept if document.waiting else document).pixels)
    assert_array_equal(reopened.reference, kept.reference)
    assert not (reopened.draft.marks.dense() != kept.draft.marks.dense()).any()
    assert len(reopened.edits) == len(kept.edits)
    for count in range(len(kept.edits) + 1):
        pictures = (one.picture_after(count).flatten() for one in (reopened, kept))
        assert_array_equal(*pictures)
    for again, run in zip(reopened.all_runs, kept.all_runs, strict=True):
        assert np.array_equal(again.picture().flatten(), run.picture().flatten())
    if not kept.picture.same_as(replayed):
        assert_array_equal(replay(reopened), kept.pixels)
    return kept.picture


def undo_and_redo_change_nothing(editor, ended):
    """Go all the way back and forth, with a copy of the editor."""
    twin = copy.copy(editor)
    twin.changed = Event()
    twin._undo = copy.copy(editor._undo)
    twin._undo.done = list(editor._undo.done)
    twin._undo.undone = list(editor._undo.undone)
    steps = 0
    while twin.undo_label:
        later = twin.document
        twin.undo()
        steps += 1
        assert not ended & {*twin.waiting}
        controls_follow(later, twin.document, are_touched=True)
    assert not twin.document.edits and not twin.document.draft.marks
    for _ in range(steps):
        twin.redo()
    assert described(twin.document) == described(editor.document)
