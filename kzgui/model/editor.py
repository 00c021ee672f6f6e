"""The only mutable state of a picture: the current document, and its undo stack."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Concatenate, ParamSpec

import numpy as np

from kzengine.document import planning
from kzengine.document.document import Document
from kzengine.document.job import EditJob
from kzengine.document.run_state import EditRun
from kzengine.io.picture import Picture
from kzengine.settings import Settings
from kzgui.model.commands import arranging, choosing, painting, running, viewing
from kzgui.model.events import Event
from kzgui.model.shapes import Region
from kzgui.model.snapshots import SnapshotBudget
from kzgui.model.study import Study
from kzgui.model.undo import UndoStack

Arguments = ParamSpec("Arguments")
Command = Callable[Concatenate[Document, Arguments], Document]
NO_PICTURE = Document.new(Picture(np.zeros((1, 1, 1, 1), np.uint8)), "")


class Editor(Study[EditJob]):
    """Applies commands to the current document, and emits an event for each change.

    A gesture is a stroke or the drag of a slider. All its commands are one step to undo.
    """

    def __init__(self) -> None:
        super().__init__()
        self.opened = Event()
        self.painted = Event()
        """Emitted in place of `changed` during a stroke, with the box that has changed."""
        self.revision = 0
        """Grows whenever there is new work to lose."""
        self.open(NO_PICTURE)

    def open(self, document: Document) -> None:
        """Replace the document, and start a new undo stack."""
        self.document = document
        self.snapshot_budget = SnapshotBudget()
        self.is_mid_gesture = False
        self._undo = UndoStack()
        self.revision += 1
        self._saved_revision: int | None = self.revision
        self.opened.emit()
        self.changed.emit()

    # Commands

    def do(
        self,
        label: str,
        command: Command[Arguments],
        *args: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> None:
        """Apply a command as a step to undo, or as the end of the gesture under way."""
        self._record(label, command(self.document, *args, **keywords))
        self.end_gesture()

    def drag(
        self,
        label: str,
        command: Command[Arguments],
        *args: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> None:
        """Apply a command as part of a gesture. All up to `end_gesture` is one step."""
        self._record(label, command(self.document, *args, **keywords))
        self.changed.emit()

    def choose(
        self,
        command: Command[Arguments],
        *args: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> None:
        """Apply a command that changes a choice or the view, and is no step to undo.

        It becomes one if it would drop paint, a guide or a blur that no run holds.
        """
        before = self.document
        after = command(before, *args, **keywords)
        if _drops_work(before, after):
            self._record("Change the View", after)
            self.end_gesture()
            return
        self.revision += after.edits is not before.edits
        self.document = after
        self.changed.emit()

    def paint(self, region: Region, value: bool) -> None:
        """Paint a part of a stroke. For speed, only `painted` is emitted."""
        after = painting.paint(self.document, region, value)
        if self._record("Paint" if value else "Erase", after):
            self.painted.emit(region.box)

    def end_gesture(self) -> None:
        """Complete the step to undo that is being recorded, if there is one."""
        if self.is_mid_gesture:
            self.is_mid_gesture = False
            self._undo.trim(self.document)
            self._note_change()

    def _record(self, label: str, after: Document) -> bool:
        """Make `after` the document, as part of a gesture, and tell whether it is new."""
        if after is self.document:
            return False
        if not self.is_mid_gesture:
            self._undo.record(label, self.document)
        self.is_mid_gesture = True
        self.document = after
        return True

    def _note_change(self) -> None:
        self.revision += 1
        self.changed.emit()

    # Undo and redo

    @property
    def undo_label(self) -> str | None:
        return self._undo.done[-1].label if self._undo.done else None

    @property
    def redo_label(self) -> str | None:
        return self._undo.undone[-1].label if self._undo.undone else None

    def undo(self) -> None:
        self.end_gesture()
        if self.undo_label:
            earlier = self._undo.undo(self.document)
            # The earlier draft has the settings of the run that is being undone.
            is_other_run = earlier.shown != self.document.shown
            self._return_to(viewing.following_run(earlier) if is_other_run else earlier)

    def redo(self) -> None:
        self.end_gesture()
        if self.redo_label:
            self._return_to(self._undo.redo(self.document))

    def _return_to(self, document: Document) -> None:
        """Go to a document of the undo stack, but keep the way of comparing."""
        view = self.document.view
        self.document = document.viewing(
            mode=view.mode, before_is_original=view.before_is_original
        )
        self._note_change()

    # Saving

    def mark_saved(self, revision: int | None) -> None:
        """Note that this revision has been saved, or with None that none has."""
        self._saved_revision = revision
        self.changed.emit()

    @property
    def unsaved(self) -> bool:
        return self._saved_revision != self.revision

    # As a study

    @property
    def settings(self) -> Settings:
        return self.document.settings

    @property
    def runs(self) -> list[EditRun]:
        return self.document.runs

    @property
    def all_runs(self) -> list[EditRun]:
        return self.document.all_runs

    @property
    def selected(self) -> list[EditRun]:
        return self.document.selected

    @property
    def moment(self) -> int | None:
        scrubbed = self.document.view.scrubbed
        return None if scrubbed is None else scrubbed.iteration

    def next_job(self) -> EditJob:
        return planning.next_job(arranging.with_study_region(self.document))

    def set_settings(self, settings: Settings) -> None:
        self.choose(choosing.set_settings, settings)

    def submit(self, runs: Sequence[EditRun]) -> None:
        """Queue runs. A stroke that has not ended is undone together with them."""
        after = running.submit(arranging.with_study_region(self.document), runs)
        self._record(self.document.task.title, after)
        self.end_gesture()

    def begin(self, run: EditRun) -> EditRun:
        self.document = running.begin(self.document, run)
        self.changed.emit()
        return next(one for one in self.all_runs if one == run)

    def report(self, run: EditRun) -> None:
        self.document = running.report(self.document, run)
        if run.stop_reason:
            self._undo.amend(partial(running.report, run=run))
            self._note_change()

    def withdraw_waiting(self) -> None:
        if waiting := self.waiting:
            self.end_gesture()
            withdraw = partial(running.withdraw, runs=waiting)
            self.document = withdraw(self.document)
            self._undo.amend(withdraw)
            self._undo.forget_empty_steps(self.document)
            self._note_change()

    def remove(self, runs: Sequence[EditRun]) -> None:
        self.do("Remove Runs", running.remove, runs)

    def clear_runs(self) -> None:
        self.remove([run for run in self.runs if run != self.shown])

    def select(self, runs: Sequence[EditRun]) -> None:
        self.choose(viewing.select, runs)

    def hide(self, runs: Sequence[EditRun]) -> None:
        self.choose(viewing.hide, runs)

    def scrub(self, iteration: float) -> None:
        self.document = viewing.scrub(self.document, iteration)
        self.scrubbed.emit()


def _drops_work(before: Document, after: Document) -> bool:
    """Tell whether a command discards marks, or a blur or guides that no run holds."""
    old, new = before.draft, after.draft
    job = before.shown_job
    drops_blur = old.blur not in (None, new.blur, job and job.blur)
    drops_guides = old.guides not in ((), new.guides, job and job.guides)
    return drops_blur or drops_guides or bool(old.marks and old.marks is not new.marks)
