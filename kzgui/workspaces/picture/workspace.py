"""The canvas and its tools, a tab for each task, and the history."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QTabBar

from kzengine.algorithms.stopping import StopReason
from kzengine.document import planning
from kzengine.document.document import Document
from kzengine.document.run_state import RunState
from kzengine.image.boxes import Box
from kzengine.restoration.problem import TooLargeForPreset
from kzengine.restoration.task import Input, Task
from kzengine.runtime.arrays import Array
from kzengine.settings import PHOTO_PRESETS, PRESETS
from kzengine.tasks.registry import TASKS
from kzgui.model.commands import choosing, studying, viewing
from kzgui.model.editor import Editor
from kzgui.model.run_text import labels
from kzgui.widgets.canvas.display import DisplayRange, to_qimage
from kzgui.widgets.canvas.side_view import SideView
from kzgui.widgets.canvas.view import Canvas
from kzgui.widgets.controls import (
    choice,
    column,
    form,
    holding,
    label,
    row,
)
from kzgui.widgets.panels.frames import FramesBar
from kzgui.widgets.panels.history import HistoryList
from kzgui.widgets.theme import SPACE
from kzgui.workspaces.base import Workspace
from kzgui.workspaces.picture.cropping import Crop
from kzgui.workspaces.picture.deblur import DeblurPanel
from kzgui.workspaces.picture.denoise import DenoisePanel
from kzgui.workspaces.picture.inpaint import InpaintPanel
from kzgui.workspaces.picture.panel import Surroundings, TaskPanel
from kzgui.workspaces.picture.preview import Preview
from kzgui.workspaces.picture.toolbox import Toolbox
from kzgui.workspaces.picture.tools import Hand, Marquee

PANELS: dict[str, Callable[[Surroundings], TaskPanel]] = {
    "inpaint": InpaintPanel,
    "deblur": DeblurPanel,
    "denoise": DenoisePanel,
}


class PictureWorkspace(Workspace):
    def __init__(self, is_lesson: bool = False) -> None:
        self.editor = editor = Editor()
        super().__init__(editor, "Restore")
        self.confirm: Callable[[str], bool] = lambda question: True
        """Asks the user. The window gives it, since dialogs are the window's."""
        self._is_lesson = is_lesson
        self._when_settled: list[Callable[[], None]] = []
        self.canvas = Canvas()
        self.toolbox = Toolbox(self.canvas)
        self.frames_bar = FramesBar()
        self.side_view = SideView(editor, self.canvas)
        self.history_list = HistoryList(editor)
        surroundings = Surroundings(
            editor,
            self.canvas,
            self.background,
            self.banner,
            self.restore,
            self.run,
            self.change,
            self.toolbox.take_up,
            is_lesson,
        )
        self.panels: dict[str, Any] = {
            name: PANELS[name](surroundings) for name in TASKS
        }
        self._preview = Preview(surroundings)
        self.crop = Crop(surroundings, self.toolbox.take_usual)
        self.tabs = QTabBar()
        self.tabs.setAccessibleName("Task")
        for task in TASKS.values():
            self.tabs.addTab(task.title)
        self.quality = choice("Method", {}, self._switch_preset)
        self.method_note = label(hint=True)
        self.method_note.setHidden(is_lesson)  # its text says more
        self.untried_note = label(
            "The picture does not show these settings yet.", hint=True
        )
        self.untried_note.hide()
        self.parameters.convex_wanted.connect(self._use_convex)
        self._hand = Hand(editor, self.canvas)
        self._shared_tools = [Marquee(editor, self.canvas), self.crop, self._hand]
        for panel in self.panels.values():
            self.toolbox.add(panel.tools)
        self.toolbox.add(self._shared_tools)
        self.toolbox.taken_up.connect(lambda tool: self.panel.show_tool(tool))
        bars = self.crop.bar, self.side_view, self.frames_bar
        notes = self.method_note, self.untried_note
        stage = row(
            self.toolbox,
            column(self.canvas, *bars, grow=self.canvas),
        )
        quality = form({"Method": self.quality})
        stage.setSpacing(0)
        self._lay_out(
            holding(stage),
            is_lesson,
            holding(column(self.tabs, SPACE, *self.panels.values(), quality, *notes)),
            self.history_list,
        )
        self._task_shown = ""
        self._framing = self.document.framing
        self.tabs.currentChanged.connect(
            lambda index: self.switch_task([*TASKS.values()][index])
        )
        self.frames_bar.slider.valueChanged.connect(
            lambda frame: editor.choose(viewing.show_frame, frame)
        )
        editor.opened.connect(self._opened)
        editor.painted.connect(self._show_stroke)
        self.controller.changed.connect(self._refresh)
        self.controller.finished.connect(self._note_ending)
        self.changed.connect(self._go_on_if_settled, Qt.ConnectionType.QueuedConnection)

    @property
    def document(self) -> Document:
        return self.editor.document

    @property
    def frame(self) -> int:
        return self.document.view.frame

    @property
    def panel(self) -> TaskPanel:
        return self.panels[self.document.task.name]

    @property
    def can_compare(self) -> bool:
        """Whether there is a result or a preview, to set against the picture before."""
        return bool(self.document.view.position or self.document.view.previewing)

    def restore(self, paused: bool = False) -> None:
        self.parameters.commit()
        self.panel.prepare(partial(self._restore_if_new, paused))

    def submit(self, runs: Sequence[RunState], paused: bool = False) -> None:
        if self.may_replace_later_edits():
            super().submit(runs, paused)

    def change(self, name: str, command: Callable[..., Document], *args: Any) -> bool:
        """Make an edit that needs no run, and tell whether that was allowed."""
        if self.document.view.previewing:
            # The picture in view would be lost.
            self.complain(ValueError("This is only a preview. Press Restore first"))
            return False
        try:
            document = self.document
            asks = document.later_edits and command(document, *args) is not document
            if asks and not self.may_replace_later_edits():
                return False
            self.editor.do(name, command, *args)
        except ValueError as error:
            self.complain(error)
            return False
        return True

    def may_replace_later_edits(self) -> bool:
        count = self.document.later_edits
        edits = f"{count} later edits" if count > 1 else "later edit"
        return not count or self.confirm(f"This replaces the {edits}. Go on?")

    def when_settled(self, then: Callable[[], None]) -> None:
        """Call `then` once the picture in view is final: a preview is run in full, and
        runs are waited for.
        """
        if self.document.view.previewing:
            self.restore()
        if self.document.view.previewing:
            return  # it was declined or refused
        if self.document.view.mode == "before":
            self.editor.choose(viewing.set_mode, "after")
        self._when_settled.append(then)
        self._go_on_if_settled()

    def switch_task(self, task: Task) -> None:
        if self.document.view.previewing and task is not self.document.task:
            self.restore()  # or the picture in view would be lost with the tab
        self.editor.choose(choosing.set_task, task)

    def stop(self) -> None:
        self._give_up_waiting()
        super().stop()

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
        self.canvas.overlay = (
            self._paint_in if document.task.input is Input.MASK else None
        )
        after = document.picture if self.can_compare else None
        self.canvas.show_pictures(before, after, view.frame)
        self.side_view.update()

    def portrait(self, run: RunState, moment: int) -> QImage:
        picture = run.job.picture if moment == 0 else run.picture(moment)
        assert picture is not None
        step = max(1, max(picture.size) // 1500)
        rows, columns = (slice(0, side, step) for side in picture.size)
        return to_qimage(
            picture.crop(Box(rows, columns), slice(self.frame, self.frame + 1))[0],
            self.canvas.result_range,
        )

    def complain(self, error: Exception) -> None:
        use_fast = ("Use Fast", lambda: self._switch_preset("fast"))
        self._give_up_waiting()
        self.banner.complain(
            error, use_fast if isinstance(error, TooLargeForPreset) else None
        )

    def _circumstances(self) -> object:
        document = self.document
        return (
            document.settings,
            document.task,
            document.preset,
            document.draft.region,
            self.editor.revision,
        )

    def _paint_in(self, box: Box) -> Array:
        return self.document.paint_in(box)

    def _show_stroke(self, box: Box) -> None:
        if not self.canvas.shows_mask:
            # Painting blind would look like a fault.
            self.canvas.shows_mask = True
            self.canvas.update()
        self.canvas.repaint_box(box)

    def _restore_if_new(self, paused: bool) -> None:
        # Whoever slows a run down or steps through it wants to watch it again.
        watching = self._is_lesson or paused or self.controller.pace is not None
        try:
            same = None if watching else planning.same_run(self.document)
        except ValueError as error:
            self.complain(error)
            return
        if same is None:
            super().restore(paused)
        else:
            self.editor.select([same])
            self.banner.tell("There is nothing new to restore", brief=True)

    def _note_ending(self, run: RunState) -> None:
        if run.stop_reason is StopReason.DIVERGED:
            self._give_up_waiting()

    def _give_up_waiting(self) -> None:
        self._when_settled.clear()

    def _go_on_if_settled(self) -> None:
        while self._when_settled and not self.busy:
            self._when_settled.pop(0)()

    def _opened(self) -> None:
        document = self.document
        self._give_up_waiting()
        self.background.cancel("edit", "estimate", "resolve")
        self.banner.dismiss()
        self.notes_told = ()
        picture = document.original
        self.canvas.start_with(
            DisplayRange.of(picture.pixels, picture.icc, picture.alpha)
        )
        with QSignalBlocker(self.frames_bar.slider):
            self.frames_bar.reset(document.frames, document.original.fps, self.frame)
        self._task_shown = ""
        self.side_view.setVisible(
            document.frames > 1 and document.original.spacing is not None
        )
        self.show_answer()
        self.canvas.fit()

    def _switch_preset(self, preset: str) -> None:
        self.banner.dismiss()
        self.editor.choose(choosing.set_preset, preset)

    def _use_convex(self) -> None:
        self.parameters.commit()
        self.panel.prepare(self._run_convex)

    def _run_convex(self) -> None:
        marked = self.document.draft.region
        self.editor.choose(studying.use_convex, self.canvas.in_view())
        self.restore()
        if (region := self.document.draft.region) and region != marked:
            self.canvas.look_at(region)
            self.banner.tell(
                "Convex is slow on a large picture, so it runs in a region. M marks another"
            )

    def _refresh(self) -> None:
        document = self.document
        with QSignalBlocker(self.tabs), QSignalBlocker(self.quality):
            if document.task.name != self._task_shown:
                self._show_task()
            self.quality.setCurrentIndex(self.quality.findData(document.preset))
        self.method_note.setText(PRESETS[document.preset])
        self.parameters.show_method(
            document.preset in PHOTO_PRESETS, "convex" in document.task.presets
        )
        self.untried_note.setVisible(
            document.has_untried_settings and not self._is_lesson
        )
        self.frames_bar.slider.setValue(self.frame)
        if document.framing != self._framing:
            # What they would find, or offer, belongs to other places.
            self._framing = document.framing
            self.background.cancel("edit", "estimate")
            self.banner.dismiss()

    def _show_task(self) -> None:
        task = self.document.task
        self._task_shown = task.name
        self.tabs.setCurrentIndex([*TASKS].index(task.name))
        for panel in self.panels.values():
            panel.setVisible(panel is self.panel)
        usual = self.panel.tools[0] if task.input is Input.MASK else self._hand
        self.toolbox.offer([*self.panel.tools, *self._shared_tools], usual)
        self.quality.clear()
        for preset in task.presets:
            self.quality.addItem(preset.capitalize(), preset)
