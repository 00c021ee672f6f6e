"""The invariants of a document, and a rule decorator that checks them after a command."""

import copy
from contextlib import contextmanager
from dataclasses import replace
from functools import wraps
from pathlib import Path

import numpy as np
from hypothesis.stateful import precondition, rule
from numpy.testing import assert_array_equal

import kzengine as kz
from kzengine.document.document import Method
from kzengine.document.project_file import read_project, write_project
from kzengine.document.replay import replay
from kzgui.model.commands import running
from kzgui.model.events import Event

REFUSALS = ("Wait for", "Paint over", "There is no paint", "Choose the blur")


def step(*, needs=lambda self: True, moves_controls=False, **strategies):
    """Make a rule, after which the next run begins and all invariants are checked."""

    def decorate(command):
        @wraps(command)
        def checked(self, **drawn):
            before = self.document
            with refusals_allowed(self.editor):
                command(self, **drawn)
            # Redo gives back just what was there, settings that were not tried included.
            if command.__name__ != "redo":
                controls_follow(before, self.document, moves_controls)
            if command.__name__ not in ("undo", "redo"):
                a_new_edit_starts_from_what_was_shown(before, self.document)
            self.runner.start_next()
            folder = Path(self.folder.name)
            what_is_shown_is_saved(self.document, folder)
            self.replayed = a_project_reopens_whole(
                self.document, folder, self.replayed
            )
            undo_and_redo_change_nothing(self.editor, self.runner.ended)

        return precondition(needs)(rule(**strategies)(checked))

    return decorate


@contextmanager
def refusals_allowed(editor):
    """Let a command raise one of the `REFUSALS`, if it leaves the edits unchanged."""
    edits = editor.document.edits
    try:
        yield
    except ValueError as error:
        if not str(error).startswith(REFUSALS):
            raise
        editor.end_gesture()
        assert editor.document.edits is edits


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
    """The controls follow a run that comes into view, and otherwise stay as they are."""
    if after.shown != before.shown:
        assert not after.has_untried_settings
    elif not (are_touched or before.view.previewing):
        assert replace(after.settings, seed=None) == replace(before.settings, seed=None)


def a_new_edit_starts_from_what_was_shown(before, after):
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
    kept = running.with_scrubbed_as_run(document)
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
