"""A document on a canvas: drawing it, and carrying out edits on it."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QImage

from kzengine.algorithms.job import Job
from kzengine.algorithms.stopping import StopReason
from kzengine.document import planning
from kzengine.document.document import Document
from kzengine.document.patches import LayeredImage
from kzengine.document.run_state import EditRun, RunState
from kzengine.image.boxes import Box
from kzengine.restoration.problem import TooLargeForPreset
from kzengine.restoration.task import Input
from kzgui.model.commands import choosing, viewing
from kzgui.model.editor import Editor
from kzgui.model.run_text import labels
from kzgui.widgets.canvas.display import DisplayRange, to_qimage
from kzgui.widgets.canvas.side_view import SideView
from kzgui.widgets.canvas.view import Canvas
from kzgui.widgets.panels.frames import FramesBar
from kzgui.workspaces.base import Workspace
from kzgui.workspaces.picture.tools import Toolbox


class DocumentWorkspace(Workspace):
    """The part of the picture workspace that its tools and task panels work through.

    `PictureWorkspace` adds those tools and panels.
    """

    reframed = Signal()
    """Emitted when the picture in view is cropped or rotated otherwise than before."""

    def __init__(self) -> None:
        self.editor = Editor()
        super().__init__(self.editor, "Restore")
        self.confirm: Callable[[str], bool] = lambda question: True
        """Asks the user a question. The shell sets it, since the dialogs are there."""
        self._when_settled: list[Callable[[], None]] = []
        self._framing = self.document.framing
        self.canvas = Canvas()
        self.toolbox = Toolbox(self)
        self.frames_bar = FramesBar()
        self.side_view = SideView(self.editor, self.canvas)
        self.frames_bar.slider.valueChanged.connect(
            lambda frame: self.editor.choose(viewing.show_frame, frame)
        )
        self.editor.opened.connect(self._opened)
        self.editor.painted.connect(self._show_stroke)
        self.controller.changed.connect(self._refresh)
        self.changed.connect(self._go_on_if_settled, Qt.ConnectionType.QueuedConnection)

    @property
    def document(self) -> Document:
        return self.editor.document

    @property
    def frame(self) -> int:
        return self.document.view.frame

    @property
    def can_compare(self) -> bool:
        """Whether there is a result or a preview to compare with the picture before."""
        return bool(self.document.view.position or self.document.view.previewing)

    # Edits

    def restore(self, paused: bool = False) -> None:
        """Run the draft, or show the earlier run that has already done the same."""
        try:
            same = self._reusable_run(paused)
        except ValueError as error:
            self.show_error(error)
            return
        if same is None:
            super().restore(paused)
        else:
            self.editor.select([same])
            self.banner.tell("There is nothing new to restore", brief=True)

    def submit(self, runs: Sequence[RunState[Job]], paused: bool = False) -> None:
        if self._may_replace_later_edits():
            super().submit(runs, paused)

    def change(self, name: str, command: Callable[..., Document], *args: Any) -> bool:
        """Make an edit that needs no run, and tell whether that was allowed."""
        document = self.document
        try:
            if document.view.previewing:
                # The edit would apply to the picture under the preview.
                raise ValueError("This is only a preview. Press Restore first")
            asks = document.later_edits and command(document, *args) is not document
            if asks and not self._may_replace_later_edits():
                return False
            self.editor.do(name, command, *args)
        except ValueError as error:
            self.show_error(error)
            return False
        return True

    def when_settled(self, then: Callable[[], None]) -> None:
        """Call `then` once the picture in view is final.

        A preview is run in full, and runs are waited for. If one fails, diverges or is
        stopped, `then` is never called.
        """
        if self.document.view.previewing:
            self.restore()
        if self.document.view.previewing:
            return  # the user declined the run, or it raised an error
        if self.document.view.mode == "before":
            self.editor.choose(viewing.set_mode, "after")
        self._when_settled.append(then)
        self._go_on_if_settled()
        if self._when_settled:
            self.banner.tell("This will be done as soon as the picture is finished")

    def stop(self) -> None:
        if self._when_settled:
            self.banner.tell(
                "Nothing was saved or copied, since the picture was not finished. Do it "
                "again to keep what was reached"
            )
        self._when_settled.clear()
        super().stop()

    def clear_runs(self) -> None:
        question = (
            "Remove the other runs of this edit, which are not saved? The picture "
            "stays as it is."
        )
        if not self.editor.unsaved or self.confirm(question):
            super().clear_runs()

    def show_error(self, error: Exception) -> None:
        self._when_settled.clear()
        use_fast = ("Use Fast", lambda: self._switch_preset("fast"))
        self.banner.show_error(
            error, use_fast if isinstance(error, TooLargeForPreset) else None
        )

    def _reusable_run(self, paused: bool) -> EditRun | None:
        # A user who slows a run down or steps through it wants to watch it again.
        is_watching = paused or self.controller.playback.pace is not None
        return None if is_watching else planning.same_run(self.document)

    def _may_replace_later_edits(self) -> bool:
        count = self.document.later_edits
        edits = f"{count} later edits" if count > 1 else "later edit"
        return not count or self.confirm(f"This replaces the {edits}. Go on?")

    def _switch_preset(self, preset: str) -> None:
        self.banner.dismiss()
        self.editor.choose(choosing.set_preset, preset)

    def _error_context(self) -> object:
        draft = self.document.draft
        return draft.method, draft.region, self.editor.revision

    def _finished(self, run: RunState[Job]) -> None:
        super()._finished(run)
        if run.stop_reason is StopReason.DIVERGED:
            self._when_settled.clear()

    def _go_on_if_settled(self) -> None:
        while self._when_settled and not self.busy:
            self._when_settled.pop(0)()

    # Drawing

    def show_answer(self) -> None:
        document = self.document
        view = document.view
        before = document.before if view.position else document.picture
        if view.previewing and not view.before_is_original:
            before = planning.propose(document).job.picture
        captions = "Original" if view.before_is_original else "Before", "After"
        if len(document.selected) == 2 and (other := document.selected[0].picture()):
            first, second = map(labels(document.runs).__getitem__, document.selected)
            before, captions = other, (first, second)
        self.canvas.captions = captions
        self.canvas.mode = view.mode
        self.canvas.marked = document.draft.region
        has_mask = document.task.input is Input.MASK
        # Of the current document, since a stroke changes it without calling this.
        self.canvas.overlay = (
            (lambda box: self.document.paint_in(box)) if has_mask else None
        )
        after = document.picture if self.can_compare else None
        self.canvas.show_pictures(before, after, view.frame)
        self.side_view.update()

    def render_run(self, run: EditRun, iteration: int) -> QImage:
        picture = run.job.picture if iteration == 0 else run.picture(iteration)
        assert picture is not None
        whole = Box.whole(picture.size)
        return self.render_box(picture, whole, 1500, self.canvas.result_range)

    def render_box(
        self, picture: LayeredImage, box: Box, side: int, display_range: DisplayRange
    ) -> QImage:
        """Return a box of the frame in view, subsampled to about `side` pixels a side."""
        step = max(1, max(box.size) // side)
        sampled = Box(*(slice(span.start, span.stop, step) for span in box))
        pixels = picture.crop(sampled, slice(self.frame, self.frame + 1))[0]
        return to_qimage(pixels, display_range)

    def show_on(self, canvas: Canvas, run: EditRun) -> None:
        picture = run.picture()
        assert picture is not None
        canvas.display_range = self.canvas.result_range
        canvas.show_pictures(picture, None, self.frame)

    def _show_stroke(self, box: Box) -> None:
        if not self.canvas.shows_mask:
            # A brush that leaves no visible mark would seem to be broken.
            self.canvas.shows_mask = True
            self.canvas.update()
        self.canvas.repaint_box(box)

    def _opened(self) -> None:
        """Drop all that belongs to the last document, and show the new one."""
        picture, frames = self.document.original, self.document.frames
        self._when_settled.clear()
        self.background.cancel("edit", "estimate", "resolve")
        self.banner.dismiss()
        self._last_notes = ()
        self.canvas.set_initial_range(
            DisplayRange.of(picture.pixels, picture.icc, picture.alpha)
        )
        with QSignalBlocker(self.frames_bar.slider):
            self.frames_bar.reset(frames, picture.fps, self.frame)
        self.side_view.setVisible(frames > 1 and picture.spacing is not None)
        self.show_answer()
        self.canvas.fit()

    def _refresh(self) -> None:
        """Bring the controls into line with the document."""
        self.frames_bar.slider.setValue(self.frame)
        if self.document.framing != self._framing:
            # Background work and the banner's buttons use the old coordinates.
            self._framing = self.document.framing
            self.background.cancel("edit", "estimate")
            self.banner.dismiss()
            self.reframed.emit()
