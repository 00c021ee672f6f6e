"""A picture and all the work on it, as one value that never changes.

The window, `kz run` and the project file all use it. In the window, the functions of
`kzgui.model.commands` make the next value, and an `Editor` holds the current one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from kzengine.blur.base import Blur
from kzengine.document.edit import Edit
from kzengine.document.framing import Framing
from kzengine.document.job import EditJob
from kzengine.document.marks import Marks
from kzengine.document.patches import LayeredImage, Patch
from kzengine.document.run_state import EditRun
from kzengine.image.boxes import Box
from kzengine.io.picture import Picture, declared_by
from kzengine.restoration.inpaint.guides import Guide
from kzengine.restoration.task import Input, Task
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings
from kzengine.tasks.inpaint import INPAINT

_HEALING_PRESETS = ("fast", "convex")  # the defaults of Simple and of Study


@dataclass(frozen=True)
class Method:
    """What the controls choose: a task, its preset and its settings."""

    task: Task
    preset: str = "fast"
    settings: Settings = field(default_factory=Settings)

    @classmethod
    def of(cls, job: EditJob) -> "Method":
        # `alpha` and `nodata` come from the picture's file, and have no controls.
        return cls(job.task, job.preset, replace(job.settings, alpha=None, nodata=None))


@dataclass(frozen=True, eq=False)
class Dust:
    """The dust finder's score for each pixel, kept so that the sensitivity can be changed."""

    scores: Array
    sensitivity: float
    by_hand: Marks
    """Where the user has painted or erased, which no sensitivity overrules."""


@dataclass(frozen=True, eq=False)
class Draft:
    """What Restore would do. Its coordinates are those of the picture in view."""

    method: Method
    marks: Marks
    """The paint that no edit has taken yet."""
    awaits_correction: bool = False
    """Whether the marks were found or loaded, and are not to be healed unasked."""
    dust: Dust | None = None
    guides: tuple[Guide, ...] = ()
    """They steer the repair in view, or the next if there are marks."""
    blur: Blur | None = None
    region: Box | None = None
    paints_all_frames: bool = True
    paint_hides_truth: bool = False
    """Whether the picture under the paint is intact, and so is the repair's reference."""
    other_methods: Mapping[str, Method] = field(default_factory=dict)
    """By task, as each tab was left."""

    @classmethod
    def new(
        cls,
        method: Method,
        size: tuple[int, ...],
        mask: Array | None,
        blur: Blur | None,
    ) -> "Draft":
        """Return one for a picture of this size, with a loaded mask as its marks."""
        if mask is None:
            return cls(method, Marks.none(size), blur=blur)
        is_shared = len(mask) == 1
        return cls(method, Marks.of(mask), True, blur=blur, paints_all_frames=is_shared)


@dataclass(frozen=True, eq=False)
class View:
    """What is in view. Changing it is no step to undo."""

    position: int = 0
    """How many of the edits the picture in view has."""
    selected: tuple[object, ...] = ()
    """The keys of up to two runs of the last of those edits. The last one is shown."""
    scrubbed: EditRun | None = None
    """The shown run, stopped at the moment that was scrubbed to."""
    previewing: bool = False
    """Whether a rough preview of the draft stands in for the picture."""
    frame: int = 0
    mode: str = "after"
    before_is_original: bool = True
    """Whether Before shows the original, rather than the picture before this edit."""


@dataclass(frozen=True, eq=False)
class Document:
    """The original, the edits made to it, the draft of the next one, and the view."""

    original: Picture
    name: str
    draft: Draft
    edits: tuple[Edit, ...] = ()
    view: View = View()
    truth: Patch | None = None
    """The true picture, as a patch of the original."""
    is_stored: bool = False
    """Whether it was read from a project file, whose choices no default may replace."""

    @classmethod
    def new(
        cls,
        original: Picture,
        name: str = "picture",
        method: Method | None = None,
        mask: Array | None = None,
        blur: Blur | None = None,
        reference: Array | None = None,
        frame: int = 0,
    ) -> "Document":
        """Return one without edits. `mask` is (1 or frames, height, width)."""
        size = original.pixels.shape[1:3]
        draft = Draft.new(method or Method(INPAINT), size, mask, blur)
        truth = None if reference is None else Patch.whole(reference)
        return cls(original, name, draft, view=View(frame=frame), truth=truth)

    def drafting(self, **changes: Any) -> "Document":
        return replace(self, draft=replace(self.draft, **changes))

    def viewing(self, **changes: Any) -> "Document":
        return replace(self, view=replace(self.view, **changes))

    def with_edit(self, index: int, edit: Edit | None) -> "Document":
        """Return it with one edit replaced, or for None removed."""
        edits = (*self.edits[:index], *filter(None, [edit]), *self.edits[index + 1 :])
        return replace(self, edits=edits)

    # The edits and their runs

    @property
    def edit(self) -> Edit | None:
        """The last of the edits that the picture in view has."""
        return self.edits[self.view.position - 1] if self.view.position else None

    @property
    def later_edits(self) -> int:
        return len(self.edits) - self.view.position

    @property
    def runs(self) -> list[EditRun]:
        return list(self.edit.runs) if self.edit else []

    @cached_property
    def all_runs(self) -> list[EditRun]:
        return [run for edit in self.edits for run in edit.runs]

    @property
    def waiting(self) -> list[EditRun]:
        """The runs that have not ended, in the order in which they are taken."""
        return [run for run in self.all_runs if run.stop_reason is None]

    @property
    def selected(self) -> list[EditRun]:
        by_key = {run.key: run for run in self.runs}
        return [by_key[key] for key in self.view.selected]

    @property
    def shown(self) -> EditRun | None:
        return self.selected[-1] if self.view.selected else None

    @property
    def shown_job(self) -> EditJob | None:
        """That of the shown run."""
        return self.shown.job if self.shown else None

    def index_of(self, run: EditRun) -> int | None:
        """Return the place of the edit that a run belongs to, or None if it is gone."""
        indices = reversed(range(len(self.edits)))
        return next((at for at in indices if self.edits[at].run(run.key)), None)

    # The pictures

    @property
    def framing(self) -> Framing:
        return self.edit.framing if self.edit else Framing.whole(self.original)

    @property
    def size(self) -> tuple[int, ...]:
        return self.framing.size

    @property
    def frames(self) -> int:
        return len(self.original.pixels)

    @cached_property
    def picture(self) -> LayeredImage:
        """The picture as it is shown."""
        run = self.view.scrubbed or self.shown
        return (run and run.picture()) or self.picture_after(self.view.position)

    @property
    def pixels(self) -> Array:
        """All of the shown picture, which is a copy if it has patches."""
        return self.picture.flatten()

    def picture_after(self, count: int) -> LayeredImage:
        results = (edit.result for edit in self.edits[:count][::-1])
        return next(filter(None, results), LayeredImage(self.original.pixels))

    def to_save(self) -> Picture:
        """Return the shown picture with its metadata. Any thread may call this."""
        return self.framing.as_picture(self.original, self.pixels)

    @property
    def before(self) -> LayeredImage:
        """The picture to compare with, in the same framing as the shown one."""
        earlier = 0 if self.view.before_is_original else max(0, self.view.position - 1)
        if not self.view.before_is_original and self.shown_job:
            return self.shown_job.picture
        own = (
            self.edits[earlier - 1].framing if earlier else Framing.whole(self.original)
        )
        picture = self.picture_after(earlier)
        return picture if own == self.framing else own.reframed(picture, self.framing)

    @property
    def reference(self) -> Array | None:
        """The truth of the shown picture, if all of it is known."""
        if self.truth is None or not Framing(self.truth.box).shows(self.framing.box):
            return None
        framed = self.framing.framed(self.truth)
        return framed.values if framed else None

    def paint_in(self, box: Box) -> Array:
        """Return the marks of the frame in view, with those whose repair has not begun.

        `box` may have steps.
        """
        frame = self.view.frame
        own = min(frame, self.draft.marks.shape[0] - 1)
        marks = self.draft.marks.over(box, slice(own, own + 1))[0]
        for edit in self.edits[: self.view.position][::-1]:
            if edit.chosen is None or edit.chosen.answer is not None:
                break
            if edit.job and edit.job.mask:
                taken = edit.job.mask.over(box)
                marks |= taken[min(frame, len(taken) - 1)]
        return marks

    # The draft

    @property
    def task(self) -> Task:
        return self.draft.method.task

    @property
    def preset(self) -> str:
        return self.draft.method.preset

    @property
    def settings(self) -> Settings:
        return self.draft.method.settings

    @property
    def declared_settings(self) -> Settings:
        """The settings, with what the file says of its channels and missing pixels."""
        return declared_by(self.original, self.settings)

    @property
    def can_preview(self) -> bool:
        if self.task.input is Input.NOTHING:
            return True
        # One slice says little about a blur across slices.
        is_flat = self.draft.blur is not None and self.draft.blur.psf().ndim == 2
        return is_flat and self.task.input is Input.BLUR

    @property
    def is_drafting_another_edit(self) -> bool:
        """Whether the controls are about what comes next, and not the run in view."""
        job = self.shown_job
        if job is None or job.task is not self.task or self.view.previewing:
            return True
        return self.task.input is Input.MASK and bool(self.draft.marks)

    @property
    def shows_repair(self) -> bool:
        """Whether a repair is in view, and no paint waits for the next."""
        return bool(self.shown_job and self.shown_job.mask and not self.draft.marks)

    @property
    def has_untried_settings(self) -> bool:
        """Whether the controls were changed since the run in view."""
        job = self.shown_job
        if job is None or job.is_baseline or self.is_drafting_another_edit:
            return False
        return Method.of(job) != self.draft.method

    @property
    def why_healing_is_paused(self) -> str | None:
        if self.preset not in _HEALING_PRESETS:
            return f"Paused, since {self.preset.capitalize()} takes a while."
        if replace(self.settings, seed=None) != Settings():
            return "Paused while a setting in Study is not automatic."
        if self.draft.awaits_correction and self.draft.marks:
            return "Paused, so that you can correct the marks first."
        return None

    @property
    def picture_holds_all(self) -> bool:
        """Whether saving the shown picture would leave nothing to lose."""
        has_other_runs = any(len(edit.runs) > 1 for edit in self.edits)
        others = (
            self.later_edits,
            has_other_runs,
            self.view.scrubbed,
            self.draft.marks,
        )
        return not any(others)
