"""A picture as its original and a list of edits, and the point of that list that is in
view.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kzengine.edits.job import EditJob
from kzengine.edits.patches import LayeredImage
from kzengine.files.picture import Picture
from kzengine.runtime.arrays import Array
from kzgui.model.edits import Edit
from kzgui.model.runs import Run
from kzgui.model.study import Study


class History(Study):
    """The runs in view are those of the edit in view.

    Only `Document` adds to it, with undo.
    """

    def __init__(self) -> None:
        super().__init__()
        self.original = Picture(np.zeros((1, 1, 1, 1), np.uint8))
        self.edits: tuple[Edit, ...] = ()
        self.position = 0
        """How many of the edits the picture in view has."""
        self.revision = 0
        """Grows whenever there is new work to lose."""

    @property
    def size(self) -> tuple[int, ...]:
        return self.original.pixels.shape[1:3]

    @property
    def frames(self) -> int:
        return len(self.original.pixels)

    @property
    def edit(self) -> Edit | None:
        """The last of those in view."""
        return self.edits[self.position - 1] if self.position else None

    @property
    def later_edits(self) -> int:
        return len(self.edits) - self.position

    @property
    def runs(self) -> list[Run]:
        return list(self.edit.runs) if self.edit else []

    @property
    def all_runs(self) -> list[Run]:
        return [run for edit in self.edits for run in edit.runs]

    @property
    def picture(self) -> LayeredImage:
        """As it is shown."""
        return (self.shown and self.shown.picture(self.moment)) or self.picture_after(
            self.position
        )

    @property
    def pixels(self) -> Array:
        """All of the shown picture, which is a copy if it has patches."""
        return self.picture.flatten()

    def picture_after(self, count: int) -> LayeredImage:
        results = (edit.result for edit in self.edits[:count][::-1])
        return next(filter(None, results), LayeredImage(self.original.pixels))

    def go_to(self, position: int) -> None:
        self.position = position
        self.select([])

    def select(self, runs: Sequence[Run]) -> None:
        """In the last edit that chooses the run.

        In an earlier one, on which others rest, it only shows it.
        """
        edit = self.edit
        if edit and runs and not self.later_edits and runs[-1] is not edit.chosen:
            self._choose(self.position - 1, runs[-1])
        super().select(runs or ([edit.chosen] if edit and edit.chosen else []))

    def begin(self, run: Run) -> None:
        index = next(index for index, edit in enumerate(self.edits) if run in edit.runs)
        if isinstance(run.plan, EditJob) and not run.has_own_input:
            # When it was asked for, the edits before it may not have had their results.
            run.plan = replace(run.plan, picture=self.picture_after(index))
        self._choose(index, run)
        self.select([run] if index == self.position - 1 else self.selected)

    def note_finished(self) -> None:
        self.revision += 1
        super().note_finished()

    def _choose(self, index: int, run: Run) -> None:
        self.edits = (
            *self.edits[:index],
            replace(self.edits[index], chosen=run),
            *self.edits[index + 1 :],
        )
        self.revision += 1

    def _edits_in_view(self) -> tuple[Edit, ...]:
        """Those that give the picture as it is shown, down to the run and the
        moment.
        """
        edit = self.edit
        run = self.shown
        if edit is None or run is None:
            return self.edits[: self.position]
        runs = edit.runs
        if self.moment is not None and run.stop_reason:
            run = run.stopped_at(self.moment)
            run.number = 1 + max(other.number for other in runs)
            runs = (*runs, run)
        return (*self.edits[: self.position - 1], replace(edit, runs=runs, chosen=run))
