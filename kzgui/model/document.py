"""The open picture: making edits of the draft, undoing them, and saving."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kzengine.edits.job import EditJob
from kzengine.edits.patches import LayeredImage, Patch
from kzengine.edits.project import Project
from kzengine.files.picture import Picture, declared_by
from kzengine.restoring.job import Input, Job
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import memory
from kzengine.settings import Settings
from kzengine.solver.stopping import StopReason
from kzgui.model.draft import Draft
from kzgui.model.edits import Edit, Placement, clipped, place
from kzgui.model.events import Event
from kzgui.model.runs import Run
from kzgui.model.study import numbered


class Document(Draft):
    def __init__(self) -> None:
        super().__init__()
        self.opened = Event()
        self.open(Project(self.original, ""))

    def open(self, project: Project) -> None:
        self.original = project.picture
        self.name = project.name
        self.edits = tuple(map(Edit.restored, project.edits))
        self.position = project.shown
        self.selected = []
        self._take_choices(project)
        self.opened.emit()
        self.select([] if project.shown_run is None else [self.runs[project.shown_run]])
        self.mark_saved(self.revision)

    def project(self) -> Project:
        """All the work, as it is now.

        Nothing in it changes afterwards, so another thread may save it.
        """
        in_view = self._edits_in_view()
        edits = in_view
        shown_run = None
        if self.later_edits:
            edits = self.edits
            if self.edit and self.shown and self.shown is not self.edit.chosen:
                shown_run = (
                    [run for run in self.runs if run.saved()].index(self.shown)
                    if self.shown.saved()
                    else None
                )
        saved = [edit.saved() for edit in edits]
        mask = self._with_strokes(
            [edit.job for edit, kept in zip(edits, saved, strict=True) if not kept]
        )
        return Project(
            self.original,
            self.name,
            mask if mask.any() else None,
            self.task,
            self.preset,
            self.settings,
            self.blur,
            self.region,
            self.reference,
            tuple(filter(None, saved)),
            sum(kept is not None for kept in saved[: self.position]),
            shown_run,
            self.frame,
            self.guides,
        )

    # Saving

    def mark_saved(self, revision: int | None) -> None:
        """That revision is safe, or with None none is."""
        self._saved_revision = revision
        self.changed.emit()

    @property
    def unsaved(self) -> bool:
        return self._saved_revision != self.revision

    @property
    def picture_holds_all(self) -> bool:
        """Whether the shown picture is the only result, so that saving it leaves
        nothing to lose.
        """
        return not (
            self.has_other_results or self.moment is not None or self.mask.any()
        )

    @property
    def has_other_results(self) -> bool:
        """Besides those that the shown picture is made of."""
        return bool(self.later_edits) or any(len(edit.runs) > 1 for edit in self.edits)

    @property
    def before(self) -> LayeredImage:
        if self.before_is_original:
            return LayeredImage(self.original.pixels)
        job = self.edit and self.edit.job
        return job.picture if job else self.picture_after(max(0, self.position - 1))

    # Edits

    @property
    def input_picture(self) -> LayeredImage:
        """What Restore would start from."""
        return self._propose()[0].picture

    @property
    def declared_settings(self) -> Settings:
        """The settings, with what the file says of its channels and missing pixels."""
        return declared_by(self.original, self.settings)

    def plan(self) -> EditJob:
        if self.task.input is Input.BLUR and self.blur is None:
            raise ValueError("Choose the blur first, or press Estimate")
        return self._propose()[0]

    def same_run(self) -> Run | None:
        """The run of the edit in view that has done what Restore would do."""
        job, placement = self._propose()
        for run in self.runs if placement is Placement.ANOTHER_RUN else ():
            complete = run.stop_reason is not StopReason.STOPPED
            if (
                complete
                and isinstance(run.plan, EditJob)
                and job.asks_the_same_as(run.plan)
            ):
                return run
        return None

    def submit(self, runs: Sequence[Run]) -> None:
        """Replaces any later edits.

        A stroke that has not ended is undone together with its repair.
        """
        job, placement = self._propose()
        if (
            sum(run.answer.nbytes for run in self.all_runs if run.answer is not None)
            > memory() // 3
        ):
            raise ValueError(
                "The results fill a third of the memory. Remove some runs, or save "
                "the picture and open it"
            )
        for run in runs:
            run.has_own_input = placement is not Placement.NEW_EDIT and bool(
                self.shown and self.shown.has_own_input
            )
            if isinstance(run.plan, Job):  # a lesson's
                run.plan = EditJob.of(run.plan)
                run.has_own_input = True
        label = job.task.title
        if placement is Placement.NEW_EDIT:
            self._append(label, Edit(tuple(numbered(runs, [])), runs[0]))
        else:
            earlier = self.runs if placement is Placement.ANOTHER_RUN else []
            edit = Edit(
                (*earlier, *numbered(runs, earlier)), runs[0], superseded=self.picture
            )
            self._undo.set(label, edits=(*self.edits[: self.position - 1], edit))
        if job.guides != self.guides:
            self._undo.set(label, guides=job.guides)
        if job.mask and placement is not Placement.ANOTHER_RUN:
            where = (slice(None), *job.box)
            self._undo.write_mask(label, where, np.zeros_like(self.mask[where]))
            self._undo.set(label, sensitivity=None)
        self._undo.set(label).runs.extend(runs)
        self._end_history_step()

    def add_pixels(self, title: str, pixels: Array, **attributes: Any) -> None:
        """An edit that no run makes. Replaces any later edits."""
        self._undo.commit()
        self._append(title, Edit(title=title, pixels=pixels))
        self._undo.set(title, **attributes)
        self._end_history_step()

    def reframe(
        self, label: str, original: Picture, mask: Array, reference: Array | None
    ) -> None:
        """Start again from a picture of another size, as one step of Undo."""
        self._undo.commit()
        self._undo.set(
            label,
            original=original,
            edits=(),
            position=0,
            mask=mask,
            reference=reference,
            blur=None,
            region=None,
            guides=(),
        )
        self._end_history_step(has_new_original=True)

    def remove(self, runs: Sequence[Run]) -> None:
        """A run that later edits rest on stays."""
        edit = self.edit
        removed = [
            run
            for run in runs
            if edit and not (self.later_edits and run is edit.chosen)
        ]
        if edit is None or not removed:
            return
        rest = edit.without(removed)
        edits = (
            *self.edits[: self.position - 1],
            *filter(None, [rest]),
            *self.edits[self.position :],
        )
        self._undo.commit()
        self._undo.set(
            "Remove Runs", edits=edits, position=self.position - (rest is None)
        )
        self._end_history_step()

    def clear_runs(self) -> None:
        """All but the one that gives the picture."""
        self.remove([run for run in self.runs if run is not self.shown])

    def withdraw_waiting(self) -> None:
        """Take back the steps of which nothing came.

        Their strokes return to the mask.
        """
        waiting = self.waiting
        if not waiting:
            return
        self._undo.commit()
        fruitless = [
            edit.job
            for edit in self.edits
            if edit.runs and all(run in waiting for run in edit.runs)
        ]
        kept = {
            "blur": self.blur,
            "reference": self.reference,
            "mask_awaits_correction": self.mask_awaits_correction,
        }
        mask = self._with_strokes(fruitless)
        self._undo.take_back_fruitless()
        self.edits = tuple(
            filter(None, (edit.without(self.waiting) for edit in self.edits))
        )
        self.position = min(self.position, len(self.edits))
        if (last := self.edit and self.edit.job) and last.mask and fruitless:
            # A repair that was to grow stands as it was.
            mask = _without(mask, clipped(last.mask, last.region))
        changed = {
            name: value
            for name, value in kept.items()
            if value is not getattr(self, name)
        }
        if not np.array_equal(mask, self.mask):
            changed["mask"] = mask
        if changed:
            self._undo.set("Paint", **changed)
        self._end_history_step()

    @property
    def undo_label(self) -> str | None:
        return self._undo.done[-1].label if self._undo.done else None

    @property
    def redo_label(self) -> str | None:
        return self._undo.undone[-1].label if self._undo.undone else None

    def undo(self) -> None:
        self._travel(self._undo.undo)

    def redo(self) -> None:
        self._travel(self._undo.redo)

    def _travel(self, move: Callable[[], None]) -> None:
        blur = self.blur
        edits = self.edits
        original = self.original
        move()
        if self.original is not original:
            self._end_history_step(has_new_original=True)
            return
        self._end_history_step()
        if self.edits is edits and self.blur is not blur and self.can_preview:
            self.choose(previewing=self.same_run() is None)

    def _propose(self) -> tuple[EditJob, Placement]:
        wanted = EditJob(
            self.task,
            self.picture,
            self.strokes if self.task.input is Input.MASK else None,
            self.blur if self.task.input is Input.BLUR else None,
            self.region,
            self.preset,
            self.declared_settings,
            self.reference,
            self.guides if self.task.input is Input.MASK else (),
            self.sensitivity if self.task.input is Input.MASK else None,
        )
        return place(
            wanted, replace(self.edit, chosen=self.shown).job if self.edit else None
        )

    def _append(self, label: str, edit: Edit) -> None:
        last = self.edit and self.edit.job
        if (
            last
            and last.blur is not None
            and not (edit.job and edit.job.task is last.task)
        ):
            # That blur is gone from the picture, and must not be undone twice.
            self._undo.set(label, blur=None)
        self._undo.set(
            label, edits=(*self._edits_in_view(), edit), position=self.position + 1
        )

    def _end_history_step(self, has_new_original: bool = False) -> None:
        self._undo.commit()
        self.revision += 1
        if has_new_original:
            self.selected = []
            self.previewing = False
            self.opened.emit()
        self.select([])

    def _with_strokes(self, jobs: Sequence[EditJob | None]) -> Array:
        """A copy of the mask, with the strokes that these jobs took."""
        masks = [job.mask for job in jobs if job and job.mask]
        mask = (
            self._mask_for_each_frame()
            if any(len(one.values) > 1 for one in masks)
            else self.mask.copy()
        )
        for one in masks:
            mask[:, *one.box] |= one.values
        return mask


def _without(mask: Array, taken: Patch | None) -> Array:
    if taken and len(taken.values) <= len(mask):
        mask[:, *taken.box] &= ~taken.values
    return mask
