"""An edit, and the rules for whether Restore makes a new one or takes up the last."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from kzengine.edits.job import EditJob
from kzengine.edits.patches import LayeredImage, Patch
from kzengine.edits.project import SavedEdit
from kzengine.pixels.boxes import Box
from kzengine.restoring.job import Input
from kzengine.runtime.arrays import Array
from kzgui.model import shapes
from kzgui.model.runs import Run


@dataclass(frozen=True, eq=False)
class Edit:
    """Runs on one input, of which one is chosen; or pixels that no run made."""

    runs: tuple[Run, ...] = ()
    chosen: Run | None = None
    title: str = ""
    pixels: Array | None = None
    superseded: LayeredImage | None = None
    """The result that this edit does again, which stays in view until a run has
    begun.
    """

    @classmethod
    def restored(cls, saved: SavedEdit) -> "Edit":
        runs = tuple(
            Run.restored(run, number) for number, run in enumerate(saved.runs, 1)
        )
        return cls(
            runs, runs[saved.chosen] if runs else None, saved.title, saved.pixels
        )

    def saved(self) -> SavedEdit | None:
        """None while no run has ended."""
        if self.pixels is not None:
            return SavedEdit(title=self.title, pixels=self.pixels)
        finished = {run: saved for run in self.runs if (saved := run.saved())}
        if not finished:
            return None
        chosen = (
            [*finished].index(self.chosen)
            if self.chosen in finished
            else len(finished) - 1
        )
        return SavedEdit(tuple(finished.values()), chosen)

    @property
    def result(self) -> LayeredImage | None:
        if self.pixels is not None:
            return LayeredImage(self.pixels)
        pictures = (run.picture() for run in (self.chosen, *self.runs[::-1]) if run)
        return next(filter(None, pictures), self.superseded)

    @property
    def job(self) -> EditJob | None:
        """The chosen run's; if that is a lesson's baseline, another's."""
        plans = (run.plan for run in (self.chosen, *self.runs) if run)
        return next((plan for plan in plans if isinstance(plan, EditJob)), None)

    @property
    def name(self) -> str:
        job = self.job
        return (
            self.title
            if job is None
            else job.task.title + " a region" * (job.region is not None)
        )

    def without(self, removed: list[Run]) -> "Edit | None":
        """None if that leaves nothing of it."""
        runs = tuple(run for run in self.runs if run not in removed)
        if len(runs) == len(self.runs):
            return self
        return (
            replace(
                self, runs=runs, chosen=self.chosen if self.chosen in runs else runs[-1]
            )
            if runs
            else None
        )


class Placement(Enum):
    NEW_EDIT = auto()
    ANOTHER_RUN = auto()
    """Of the last edit, on the same input."""
    LARGER_MASK = auto()
    """The last edit again, from its own input."""


def place(wanted: EditJob, last: EditJob | None) -> tuple[EditJob, Placement]:
    """What to run, where `wanted` holds the strokes and choices as they are now, on the
    picture as it is shown.
    """
    if last is not None and last.task is not wanted.task:
        last = None
    size = wanted.picture.size
    if wanted.task.input is not Input.MASK:
        whole = Box.whole(size)
        if last is not None and (last.region or whole).overlap(wanted.region or whole):
            return replace(wanted, picture=last.picture), Placement.ANOTHER_RUN
        return wanted, Placement.NEW_EDIT

    repaired = last and last.mask and clipped(last.mask, last.region)
    if wanted.mask is None or clipped(wanted.mask, wanted.region) is None:
        if last is not None and wanted.region == last.region:
            return replace(
                wanted,
                picture=last.picture,
                mask=last.mask,
                sensitivity=last.sensitivity,
            ), Placement.ANOTHER_RUN
        if last is not None and repaired and wanted.region is None:
            return replace(
                wanted, picture=last.picture, mask=repaired
            ), Placement.ANOTHER_RUN
        if wanted.region is not None:
            raise ValueError(
                "There is no paint in the marked region. Paint there, or click with "
                "the M tool to clear it"
            )
        raise ValueError(
            "Paint over the damage first, then press Restore. To undo a blur, choose "
            "the Deblur tab"
        )
    if (
        last is not None
        and repaired
        and wanted.region in (None, last.region)
        and _touch(wanted.mask, repaired, size)
    ):
        box = wanted.mask.box.enclosing(repaired.box)
        joined = Patch(box, wanted.mask.over(box) | repaired.over(box))
        return replace(
            wanted, picture=last.picture, mask=joined, sensitivity=last.sensitivity
        ), Placement.LARGER_MASK
    # The last repair keeps its own guides.
    spent = last.guides if last else ()
    return replace(
        wanted, guides=tuple(guide for guide in wanted.guides if guide not in spent)
    ), Placement.NEW_EDIT


def clipped(mask: Patch, region: Box | None) -> Patch | None:
    """The part of a mask that lies in the region."""
    box = mask.box.overlap(region or mask.box)
    if box is None:
        return None
    part = Patch(box, mask.over(box))
    return part if part.values.any() else None


def _touch(strokes: Patch, repaired: Patch, size: tuple[int, ...]) -> bool:
    near = strokes.box.grown(1, size).overlap(repaired.box.grown(1, size))
    return near is not None and bool(
        np.any(shapes.grown(strokes.over(near)) & repaired.over(near))
    )
