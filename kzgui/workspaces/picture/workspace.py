"""The canvas and its tools, a tab for each task, and the history."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QAction, QActionGroup, QImage
from PySide6.QtWidgets import QTabBar, QToolBar

from kzengine.edits.job import EditJob
from kzengine.pixels.boxes import Box
from kzengine.restoring.job import Input, Task
from kzengine.restoring.preset import TooLargeForPreset
from kzengine.settings import PHOTO_PRESETS, PRESETS, Settings
from kzengine.solver.stopping import StopReason
from kzengine.tasks.registry import TASKS
from kzgui.model.document import Document
from kzgui.model.runs import Run, labels
from kzgui.widgets.canvas.display import DisplayRange, to_qimage
from kzgui.widgets.canvas.side_view import SideView
from kzgui.widgets.canvas.view import Canvas
from kzgui.widgets.controls import (
    action,
    choice,
    column,
    form,
    holding,
    label,
    row,
    tooltip,
)
from kzgui.widgets.panels.frames import FramesBar
from kzgui.widgets.panels.history import HistoryList
from kzgui.workspaces.base import Workspace
from kzgui.workspaces.picture.deblur import DeblurPanel
from kzgui.workspaces.picture.denoise import DenoisePanel
from kzgui.workspaces.picture.inpaint import InpaintPanel
from kzgui.workspaces.picture.panel import Surroundings, TaskPanel
from kzgui.workspaces.picture.tools import Hand, Marquee, Tool

PANELS: dict[str, Callable[[Surroundings], TaskPanel]] = {
    "inpaint": InpaintPanel,
    "deblur": DeblurPanel,
    "denoise": DenoisePanel,
}


class PictureWorkspace(Workspace):
    def __init__(self, is_lesson: bool = False) -> None:
        self.document = document = Document()
        super().__init__(document, "Restore")
        self.confirm: Callable[[str], bool] = lambda question: True
        """Asks the user. The window gives it, since dialogs are the window's."""
        self._is_lesson = is_lesson
        self._when_settled: list[Callable[[], None]] = []
        self.canvas = Canvas()
        self.frames_bar = FramesBar()
        self.side_view = SideView(document, self.canvas)
        self.history_list = HistoryList(document)
        surroundings = Surroundings(
            document,
            self.canvas,
            self.background,
            self.banner,
            self.restore,
            self.sweep,
            is_lesson,
        )
        self.panels: dict[str, Any] = {
            name: PANELS[name](surroundings) for name in TASKS
        }
        self.tabs = QTabBar()
        self.tabs.setAccessibleName("Task")
        for task in TASKS.values():
            self.tabs.addTab(task.title)
        self.quality = choice("Method", {}, self._switch_preset)
        self.method_note = label(hint=True)
        self.method_note.setHidden(is_lesson)  # its text says more
        self.parameters.convex_wanted.connect(self._use_convex)
        self._build_tools()
        stage = row(
            self.tool_bar,
            column(self.canvas, self.side_view, self.frames_bar, grow=self.canvas),
        )
        quality = form({"Method": self.quality})
        self._lay_out(
            holding(stage),
            holding(
                column(self.tabs, *self.panels.values(), quality, self.method_note)
            ),
            None if is_lesson else self.history_list,
        )
        self._task_shown = ""
        self.tabs.currentChanged.connect(
            lambda index: self.switch_task([*TASKS.values()][index])
        )
        self.frames_bar.slider.valueChanged.connect(
            lambda frame: document.choose(frame=frame)
        )
        document.opened.connect(self._opened)
        document.painted.connect(self._show_stroke)
        self.controller.changed.connect(self._refresh)
        self.controller.finished.connect(self._note_ending)
        self.changed.connect(self._go_on_if_settled, Qt.ConnectionType.QueuedConnection)

    @property
    def frame(self) -> int:
        return self.document.frame

    @property
    def panel(self) -> TaskPanel:
        return self.panels[self.document.task.name]

    def restore(self, paused: bool = False) -> None:
        self.parameters.commit()
        self.panel.prepare(partial(self._restore_if_new, paused))

    def submit(self, runs: Sequence[Run], paused: bool = False) -> None:
        if self.may_replace_later_edits():
            super().submit(runs, paused)

    def may_replace_later_edits(self) -> bool:
        count = self.document.later_edits
        edits = f"{count} later edits" if count > 1 else "later edit"
        return not count or self.confirm(f"This replaces the {edits}. Go on?")

    def when_settled(self, then: Callable[[], None]) -> None:
        """Call `then` once the picture in view is final: a preview is run in full, and
        runs are waited for.
        """
        if self.document.previewing:
            self.restore()
        if self.document.previewing:
            return  # it was declined or refused
        if self.document.view == "before":
            self.document.choose(view="after")
        self._when_settled.append(then)
        self._go_on_if_settled()

    def switch_task(self, task: Task) -> None:
        if self.document.previewing and task is not self.document.task:
            self.restore()  # or the picture in view would be lost with the tab
        self.document.set_task(task)

    def stop(self) -> None:
        self._give_up_waiting()
        super().stop()

    def take_settings(self, run: Run) -> None:
        if isinstance(run.plan, EditJob):
            self.document.set_method(run.plan.task, run.plan.preset, run.plan.settings)
            if run.plan.guides != self.document.guides:
                self.document.change("Change Guides", guides=run.plan.guides)
            if run.plan.blur is not None and run.plan.blur is not self.document.blur:
                self.document.change("Change Blur", blur=run.plan.blur)

    def show_answer(self) -> None:
        document = self.document
        before = document.before if document.position else document.picture
        self.canvas.captions = (
            "Original" if document.before_is_original else "Before",
            "After",
        )
        if len(document.selected) == 2 and (other := document.selected[0].picture()):
            names = labels(document.runs)
            before = other
            self.canvas.captions = (
                names[document.selected[0]],
                names[document.selected[1]],
            )
        self.canvas.mode = document.view
        self.canvas.marked = document.region
        self.canvas.overlay = (
            document.paint_in if document.task.input is Input.MASK else None
        )
        self.canvas.show_pictures(
            before, document.picture if document.position else None, document.frame
        )
        self.side_view.update()

    def portrait(self, run: Run, moment: int) -> QImage:
        picture = (
            run.plan.picture
            if moment == 0 and isinstance(run.plan, EditJob)
            else run.picture(moment)
        )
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
            document.region,
            document.revision,
        )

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
            same = None if watching else self.document.same_run()
        except ValueError as error:
            self.complain(error)
            return
        if same is None:
            super().restore(paused)
        else:
            self.document.select([same])
            self.banner.tell("There is nothing new to restore", brief=True)

    def _note_ending(self, run: Run) -> None:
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
            self.frames_bar.reset(
                document.frames, document.original.fps, document.frame
            )
        self._task_shown = ""
        self.side_view.setVisible(
            document.frames > 1 and document.original.spacing is not None
        )
        self.show_answer()
        self.canvas.fit()

    def _build_tools(self) -> None:
        self.tool_bar = QToolBar()
        self.tool_bar.setOrientation(Qt.Orientation.Vertical)
        self._hand = Hand(self.document, self.canvas)
        self._shared_tools = [Marquee(self.document, self.canvas), self._hand]
        self.tools: dict[Tool, QAction] = {}
        group = QActionGroup(self)
        for tool in [
            *(tool for panel in self.panels.values() for tool in panel.tools),
            *self._shared_tools,
        ]:
            control = action(
                self,
                tool.name,
                partial(self._take_up, tool),
                tool.key,
                tool.icon,
                checkable=True,
            )
            control.setToolTip(tooltip(f"{tool.name} ({tool.key}). {tool.help}"))
            self.tool_bar.addAction(group.addAction(control))
            self.tools[tool] = control

    def _take_up(self, tool: Tool) -> None:
        self.tools[tool].setChecked(True)
        self.canvas.pointer = None if tool is self._hand else tool
        self.panel.show_tool(tool)
        self.canvas.update()

    def _switch_preset(self, preset: str) -> None:
        self.banner.dismiss()
        self.document.set_preset(preset)

    def _use_convex(self) -> None:
        """With the batch and sequence that had no effect."""
        document = self.document
        order = Settings(
            batch=document.settings.batch, sequence=document.settings.sequence
        )
        document.set_method(document.task, "convex", order)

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
        self.frames_bar.slider.setValue(document.frame)

    def _show_task(self) -> None:
        task = self.document.task
        self._task_shown = task.name
        self.tabs.setCurrentIndex([*TASKS].index(task.name))
        for panel in self.panels.values():
            panel.setVisible(panel is self.panel)
        for tool, control in self.tools.items():
            control.setVisible(tool in (*self._shared_tools, *self.panel.tools))
        self._take_up(self.panel.tools[0] if task.input is Input.MASK else self._hand)
        self.quality.clear()
        for preset in task.presets:
            self.quality.addItem(preset.capitalize(), preset)
