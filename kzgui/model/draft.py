"""The next edit as it is being drawn up: its strokes, blur, region and method."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from kzengine.blur.base import Blur
from kzengine.edits.job import EditJob
from kzengine.edits.patches import Patch
from kzengine.edits.project import Project
from kzengine.pixels.boxes import Box
from kzengine.restoring.job import Input, Task
from kzengine.runtime.arrays import Array
from kzengine.settings import PHOTO_PRESETS, Settings
from kzgui.model.events import Event
from kzgui.model.history import History
from kzgui.model.runs import Run
from kzgui.model.shapes import Region
from kzgui.model.undo import UndoStack


class Draft(History):
    def __init__(self) -> None:
        super().__init__()
        self.painted = Event()
        """With the box of the mask that a part of a stroke changed."""
        self.heal_on_release = True
        self.before_is_original = True
        """Whether Before shows the original, rather than the picture before this
        edit.
        """

    def _take_choices(self, project: Project) -> None:
        self.mask = (
            np.zeros((1, *self.size), bool)
            if project.mask is None
            else project.mask.copy()
        )
        """The strokes that no edit has taken yet: (1, height, width) while they are the
        same on every frame.
        """
        self.mask_awaits_correction = project.mask is not None
        self.blur = project.blur
        self.sensitivity: float | None = None
        """At which the mask was found, if it was."""
        self.guides = project.guides
        """They steer the repair in view, or the next if there are strokes."""
        self.region = project.region
        self.reference = project.reference
        self.task = project.task
        self.preset = project.preset
        self.settings = project.settings
        self.frame = project.frame
        self.paints_all_frames = len(self.mask) == 1
        self.view = "after"
        self.previewing = False
        """Whether a rough preview of the chosen blur stands in for the picture."""
        self._undo = UndoStack(self)
        self._strokes: tuple[int, Patch | None] = (-1, None)

    # Choices, which are not undone

    def choose(self, **choices: Any) -> None:
        """Set any of region, frame, paints_all_frames, view, before_is_original,
        heal_on_release and previewing.
        """
        for name, value in choices.items():
            assert hasattr(self, name), name
            setattr(self, name, value)
        self.changed.emit()

    def set_task(self, task: Task) -> None:
        if task is not self.task:
            self.set_method(
                task,
                self.preset
                if self.preset in task.presets
                else next(iter(task.presets)),
                Settings(),
            )

    def set_preset(self, preset: str) -> None:
        """The paper's λ and the photo presets' differ a thousandfold, so values do not
        carry over between them.
        """
        alike = {preset, self.preset} <= set(PHOTO_PRESETS) or preset == self.preset
        self.set_method(self.task, preset, self.settings if alike else Settings())

    def set_method(self, task: Task, preset: str, settings: Settings) -> None:
        self.previewing &= task is self.task
        self.task = task
        self.preset = preset
        self.set_settings(settings)

    def select(self, runs: Sequence[Run]) -> None:
        self.previewing = False
        if len(runs) == 2 or self.view == "before":
            self.view = "split" if len(runs) == 2 else "after"
        super().select(runs)

    # Strokes and the blur

    def paint(self, region: Region, value: bool, found: bool = False) -> None:
        """Part of a stroke, which `end_gesture` ends.

        What was `found` may need correcting.
        """
        label = "Paint" if value else "Erase"
        if found:
            self._undo.set(label, mask_awaits_correction=True)
        elif (
            self.mask_awaits_correction
            and not self._undo.is_open
            and not self.mask.any()
        ):
            self._undo.set(label, mask_awaits_correction=False)
        if not self.paints_all_frames and len(self.mask) < self.frames:
            self._undo.set(label, mask=self._mask_for_each_frame())
        frames = (
            slice(None) if self.paints_all_frames else slice(self.frame, self.frame + 1)
        )
        where = (frames, *region.box)
        before = self.mask[where]
        after = before | region.inside if value else before & ~region.inside
        if not np.array_equal(before, after):
            self._undo.write_mask(label, where, after)
            self.painted.emit(region.box)

    def change_mask(self, label: str, operation: Callable[[Array], Array]) -> None:
        """On the frames that are being painted."""
        if self.paints_all_frames or self.frames == 1:
            mask = operation(self.mask)
        else:
            mask = self._mask_for_each_frame()
            mask[self.frame] = operation(mask[self.frame : self.frame + 1])[0]
        self.change(label, mask=mask)

    def load_mask(
        self,
        label: str,
        mask: Array,
        dragging: bool = False,
        sensitivity: float | None = None,
    ) -> None:
        """A mask that was not painted, and may need correcting before it is
        restored.
        """
        self._undo.set(
            label, mask=mask, mask_awaits_correction=True, sensitivity=sensitivity
        )
        self.changed.emit() if dragging else self.end_gesture()

    def set_blur(self, blur: Blur | None, dragging: bool = False) -> None:
        """All the values of one drag are one step to undo."""
        self._undo.set("Change Blur", blur=blur)
        self.previewing = self.can_preview
        self.changed.emit() if dragging else self.end_gesture()

    @property
    def can_preview(self) -> bool:
        """One slice says little about a blur across slices."""
        is_flat = self.blur is not None and self.blur.psf().ndim == 2
        return is_flat and self.task.input is Input.BLUR

    def change(self, label: str, **attributes: Any) -> None:
        """Replace some attributes, as one step to undo."""
        self._undo.commit()
        self._undo.set(label, **attributes)
        self.end_gesture()

    @property
    def is_mid_gesture(self) -> bool:
        return self._undo.is_open

    def end_gesture(self) -> None:
        if self._undo.commit():
            self.revision += 1
            self.changed.emit()

    @property
    def strokes(self) -> Patch | None:
        """The part of the mask that is not empty.

        Finding it in a large picture takes a while.
        """
        if self._strokes[0] != self._undo.changes:
            self._strokes = self._undo.changes, Patch.of_mask(self.mask)
        return self._strokes[1]

    def paint_in(self, box: Box) -> Array:
        """The strokes of the frame in view, with those whose repair has not begun.

        `box` may have steps.
        """
        marks = _of_frame(self.mask, self.frame)[*box]
        for run in self.waiting:
            if run.answer is None and isinstance(run.plan, EditJob) and run.plan.mask:
                waiting = _of_frame(run.plan.mask.over(box), self.frame)
                marks = marks | waiting[: marks.shape[0], : marks.shape[1]]
        return marks

    @property
    def why_healing_rests(self) -> str | None:
        if self.preset != "fast":
            return "Only Fast heals on release."
        if self.settings != Settings():
            return "Paused while a solver setting is not automatic."
        if self.mask_awaits_correction and self.strokes:
            return "Paused, so that you can correct the marks first."
        return None

    def _mask_for_each_frame(self) -> Array:
        return np.broadcast_to(self.mask, (self.frames, *self.size)).copy()


def _of_frame(mask: Array, frame: int) -> Array:
    return mask[min(frame, len(mask) - 1)]
