"""All the work on one picture, as data that can be saved and replayed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from kzengine.algorithms.records import Record
from kzengine.algorithms.run import Run, finish
from kzengine.algorithms.stopping import StopReason
from kzengine.blur.base import Blur
from kzengine.document.framing import Framing
from kzengine.document.job import EditJob
from kzengine.document.patches import LayeredImage, Patch
from kzengine.image import channels
from kzengine.image.boxes import Box
from kzengine.image.image import with_type
from kzengine.io.picture import Picture, declared_by
from kzengine.restoration.inpaint.guides import Guide
from kzengine.restoration.task import Input, Task
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings
from kzengine.tasks.inpaint import INPAINT


@dataclass(frozen=True, eq=False)
class FinishedRun:
    job: EditJob
    answer: Array
    """The pixels of the job's box."""
    history: list[Record]
    stop_reason: StopReason
    message: str
    resolved: Settings
    iterations: int
    has_own_input: bool = False
    """Whether the job's picture is not the one that the edits before it leave."""
    notes: tuple[str, ...] = ()
    answer_iteration: int | None = None
    """The step that gave the answer, which older files do not tell."""

    def repeat(
        self,
        picture: LayeredImage | None = None,
        drive: Callable[[Run], object] = finish,
    ) -> LayeredImage:
        """Compute the same picture again, also if the run was stopped by hand.

        `drive` steps a run to its end.
        """
        job = self.job
        if picture is not None and not self.has_own_input:
            job = replace(job, picture=picture)
        return job.picture.with_patch(
            Patch(job.box, self._answer_again(job.start(), drive))
        )

    def in_floats(self, drive: Callable[[Run], object] = finish) -> Array:
        """Compute its picture again as float32, in which nothing is rounded or clipped."""
        pixels = self.job.picture.flatten().astype(np.float32)
        run = self.job.start(pixels.dtype)
        pixels[self.job.box.index] = self._answer_again(run, drive)
        return pixels

    def _answer_again(self, run: Run, drive: Callable[[Run], object]) -> Array:
        if self.stop_reason is StopReason.STOPPED:
            run.step(self.iterations)
        else:
            drive(run)
        return run.answer

    @property
    def result(self) -> LayeredImage:
        return self.job.picture.with_patch(Patch(self.job.box, self.answer))


@dataclass(frozen=True, eq=False)
class SavedEdit:
    """Runs on one input, of which one is chosen; or pixels that no run made, as in
    simulated damage; or a new framing.
    """

    runs: tuple[FinishedRun, ...] = ()
    chosen: int = 0
    title: str = ""
    patch: Patch | None = None
    framing: Framing | None = None

    def after(self, picture: LayeredImage, framing: Framing) -> LayeredImage:
        """Return what it has made of a picture in this framing."""
        if self.runs:
            return self.runs[self.chosen].result
        if self.framing:
            return framing.reframed(picture, self.framing)
        return picture.with_patch(self.patch)


@dataclass(frozen=True, eq=False)
class Project:
    picture: Picture
    """The original."""
    name: str = "picture"
    mask: Array | None = None
    """What is painted and not yet restored: (1 or frames, height, width)."""
    task: Task = INPAINT
    preset: str = "fast"
    settings: Settings = field(default_factory=Settings)
    blur: Blur | None = None
    region: Box | None = None
    reference: Array | None = None
    """The truth of the original, or of its `reference_box`."""
    edits: tuple[SavedEdit, ...] = ()
    shown: int = 0
    """How many of the edits the shown picture has."""
    shown_run: int | None = None
    """The run that is shown of the last of those, if it is not the chosen one."""
    frame: int = 0
    guides: tuple[Guide, ...] = ()
    reference_box: Box | None = None

    @property
    def framing(self) -> Framing:
        """That of the shown picture, to which the mask, region and guides belong."""
        framings = (edit.framing for edit in self.edits[: self.shown][::-1])
        return next(filter(None, framings), Framing.whole(self.picture))

    def job(self) -> EditJob:
        """Return what Restore would do to the original."""
        mask = None
        if self.task.input is Input.MASK:
            nothing = Patch(Box.whole((1, 1)), np.zeros((1, 1, 1), bool))
            mask = (self.mask is not None and Patch.of_mask(self.mask)) or nothing
        if self.task.input is Input.BLUR and self.blur is None:
            raise ValueError("the project has no blur chosen yet")
        blur = self.blur if self.task.input is Input.BLUR else None
        original = LayeredImage(self.picture.pixels)
        return EditJob(
            self.task,
            original,
            mask,
            blur,
            self.region,
            self.preset,
            declared_by(self.picture, self.settings),
            None if self.reference_box else self.reference,
            self.guides,
        )

    def replay(self, drive: Callable[[Run], object] = finish) -> Array:
        """Compute the shown picture again from the original."""
        picture = LayeredImage(self.picture.pixels)
        framing = Framing.whole(self.picture)
        for number, edit in enumerate(self.edits[: self.shown], 1):
            if edit.runs:
                picture = self._run_of(number).repeat(picture, drive)
            else:
                picture = edit.after(picture, framing)
            framing = edit.framing or framing
        return picture.flatten()

    def in_floats(self, shown: Array, drive: Callable[[Run], object] = finish) -> Array:
        """Return the `shown` pixels as float32, with the peaks and fractions that their type
        took from the last run.
        """
        has_alpha = channels.has_alpha(shown, self.picture.alpha)
        floats = with_type(shown, np.dtype(np.float32), has_alpha)
        edits = enumerate(self.edits[: self.shown], 1)
        last = max((number for number, edit in edits if not edit.framing), default=0)
        if shown.dtype.kind not in "iu" or not last or not self.edits[last - 1].runs:
            return floats
        exact = LayeredImage(self._run_of(last).in_floats(drive))
        framing = replace(self, shown=last).framing
        colours = np.s_[..., : shown.shape[3] - has_alpha]
        floats[colours] = framing.reframed(exact, self.framing).flatten()[colours]
        return floats

    def _run_of(self, number: int) -> FinishedRun:
        """Return the run in view of this edit, counted from 1."""
        edit = self.edits[number - 1]
        other = self.shown_run if number == self.shown else None
        return edit.runs[edit.chosen if other is None else other]
