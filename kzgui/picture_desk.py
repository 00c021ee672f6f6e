"""The desk for a picture: the canvas and its tools, and the choice between inpainting and deblurring."""

from functools import partial

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QActionGroup, QImage
from PySide6.QtWidgets import QTabBar, QToolBar

from kzengine.arrays import Array
from kzengine.files.picture import Picture
from kzengine.files.project import Project
from kzengine.restore.job import TASKS, Job
from kzengine.restore.restoration import TooLargeForPaper
from kzengine.settings import PRESETS, Settings
from kzgui.blur_finder import BlurFinder
from kzgui.canvas.display import Look, to_qimage
from kzgui.canvas.tools import TOOLS, Tool
from kzgui.canvas.view import Canvas
from kzgui.desk import Desk
from kzgui.model.document import Document
from kzgui.model.runs import Run, labels
from kzgui.model.shapes import Box
from kzgui.panels.blur import BlurPanel
from kzgui.panels.frames import FramesBar
from kzgui.panels.mask import MaskPanel
from kzgui.widgets import action, choice, column, holding, label, row, tooltip


class PictureDesk(Desk):
    def __init__(self) -> None:
        self.canvas, self.frames_bar, self.tool_bar = Canvas(), FramesBar(), QToolBar()
        self.tabs, self.mask_panel, self.blur_panel = QTabBar(), MaskPanel(), BlurPanel()
        self.quality = choice("Quality", {name: name.capitalize() for name in PRESETS})
        stage = row(self.tool_bar, column(self.canvas, self.frames_bar, grow=self.canvas))
        controls = column(
            self.tabs, self.mask_panel, self.blur_panel, row(label("Quality     "), self.quality, grow=self.quality)
        )
        super().__init__(holding(stage), holding(controls), "Restore")
        self.document = Document(Picture(np.zeros((1, 1, 1, 1), np.uint8)), "")
        self.finder = BlurFinder(self)
        self._edited = False  # since the shown run: if so the mask is drawn, on the result too
        self._saved: object = None
        self._picked: list[int] = []
        self._preset, self._pixels = "fast", self.document.pixels
        self._build_tools()
        self.tabs.setAccessibleName("Task")
        for task in TASKS:
            self.tabs.addTab(task.capitalize())
        self.quality.setToolTip("".join(tooltip(f"{name.capitalize()}: {text}") for name, text in PRESETS.items()))
        self.tabs.currentChanged.connect(self._switch_task)
        self.quality.currentIndexChanged.connect(self._switch_preset)
        self.frames_bar.slider.valueChanged.connect(self._switch_frame)
        self.mask_panel.brush.changed.connect(self.canvas.update)
        self.bench.changed.connect(self._follow_selection)

    @property
    def task(self) -> str:
        return TASKS[self.tabs.currentIndex()]

    @property
    def frame(self) -> int:
        return min(self.frames_bar.slider.value(), len(self.document.pixels) - 1)

    @property
    def painted_frame(self) -> int | None:
        return None if self.mask_panel.all_frames.isChecked() else self.frame

    @property
    def result(self) -> Array | None:
        return self.bench.answer()

    def open(self, project: Project) -> None:
        self.tasks.cancel("edit", "estimate", "preview", "outlook")
        self.bench.clear()
        self.banner.dismiss()
        self.document.on_change = lambda box: None
        document = self.document = Document(project.picture, project.name)
        document.mask, document.reference, document.blur = project.mask.copy(), project.reference, project.blur
        document.on_change, self._pixels = self._document_changed, document.pixels
        self.canvas.look, self.canvas.marked = Look.of(document.pixels, project.picture.icc), None
        self.canvas.mode = "after"
        self.frames_bar.reset(len(document.pixels), project.picture.fps, project.frame)
        self.mask_panel.all_frames.setVisible(len(document.pixels) > 1)
        self.mask_panel.all_frames.setChecked(len(document.mask) == 1)
        self.mask_panel.brush.set_value(max(3, round(max(document.size) / 50)))
        self.set_method(project.task, project.preset, project.settings)
        self._switch_task(reset=False)
        self._document_changed(None)
        self.bench.adopt([Run.restored(saved) for saved in project.runs], project.shown)
        self.canvas.fit()
        self.mark_saved()

    def project(self) -> Project:
        """All the work, as it is now. Nothing in it changes afterwards, so another thread may save it."""
        document = self.document
        runs = {run: saved for run in self.bench.runs if (saved := run.saved())}
        shown = [*runs].index(self.bench.shown) if self.bench.shown in runs else None
        return Project(
            document.picture, document.mask.copy(), document.name, self.task, self.quality.currentData(),
            self.parameters.settings, document.blur, document.reference, tuple(runs.values()), shown, self.frame,
        )  # fmt: skip

    def state(self) -> object:
        """Changes whenever there is new work to lose."""
        return (
            id(self.document),
            self.document.revision,
            tuple(run.number for run in self.bench.runs if run.stop_reason),
        )

    def mark_saved(self, state: object = None) -> None:
        self._saved = state or self.state()
        self.changed.emit()

    @property
    def unsaved(self) -> bool:
        return self._saved is not None and self._saved != self.state()

    def plan(self) -> Job:
        if self.task == "inpaint" and not self.document.mask.any():
            raise ValueError("Paint over the damage first, then press Restore. To undo a blur, choose the Deblur tab")
        if self.task == "deblur" and self.document.blur is None:
            raise ValueError("Choose the blur first, or press Estimate")
        return self.project().job()

    def restore(self, paused: bool = False) -> None:
        if self.task == "deblur" and self.document.blur is None:
            self.finder.estimate(then=partial(self.restore, paused))
        else:
            super().restore(paused)

    def set_method(self, task: str, preset: str, settings: Settings) -> None:
        self.tabs.setCurrentIndex(TASKS.index(task))
        self.quality.setCurrentIndex(self.quality.findData(preset))
        self.parameters.set_settings(settings)

    def take_settings(self, run: Run) -> None:
        if isinstance(run.plan, Job):
            self.set_method(run.plan.task, run.plan.preset, run.plan.settings)

    def apply_result(self) -> None:
        """Go on working from the result."""
        run, cleared = self.bench.shown, np.zeros((1, *self.document.size), bool)
        if run and self.result is not None:
            spent = {"blur": None} if getattr(run.plan, "task", self.task) == "deblur" else {"mask": cleared}
            self.document.change("Apply Result", pixels=self.result, **spent)

    def mark(self, box: Box | None) -> None:
        self.canvas.marked = box
        self.canvas.show_patch(None)
        self.changed.emit()

    def set_view(self, mode: str) -> None:
        self.canvas.mode = mode
        self.canvas.show_patch(None)
        self.show_answer()
        self.changed.emit()

    def show_answer(self) -> None:
        before, after, picked = self.document.pixels, self.result, self.bench.selected
        self.canvas.captions = ("Before", "After")
        if len(picked) == 2 and picked[0].answer is not None:
            names = labels(self.bench.runs)
            before, self.canvas.captions = picked[0].answer, (names[picked[0]], names[picked[1]])
        masked = self.task == "inpaint" and (after is None or self._edited or self.canvas.mode == "before")
        overlay = self.document.mask_of(self.frame) if masked else None
        self.canvas.show_pictures(before[self.frame], None if after is None else after[self.frame], overlay)

    def portrait(self, run: Run, moment: int) -> QImage:
        pixels = self.document.pixels if moment == 0 else run.snapshots.get(moment, run.answer)
        assert pixels is not None
        step = max(1, max(self.document.size) // 1500)
        return to_qimage(pixels[self.frame, ::step, ::step], self.canvas.look)

    def complain(self, error: Exception) -> None:
        use_fast = ("Use Fast", lambda: self.quality.setCurrentIndex(self.quality.findData("fast")))
        self.banner.complain(error, use_fast if isinstance(error, TooLargeForPaper) else None)

    def _build_tools(self) -> None:
        self.tool_bar.setOrientation(Qt.Orientation.Vertical)
        self.tools: dict[Tool, QAction] = {}
        group = QActionGroup(self)
        for tool in (kind(self) for kind in TOOLS):
            self.tools[tool] = action(
                self, tool.name, partial(self._take_up, tool), tool.key, tool.icon, checkable=True
            )
            self.tools[tool].setToolTip(tooltip(f"{tool.name} ({tool.key}). {tool.help}"))
            self.tool_bar.addAction(group.addAction(self.tools[tool]))
        for text, key, factor in (("Smaller Brush", "[", 0.8), ("Larger Brush", "]", 1.25)):
            self.addAction(action(self, text, partial(self.mask_panel.resize_brush, factor), key))

    def _take_up(self, tool: Tool) -> None:
        self.tools[tool].setChecked(True)
        self.canvas.pointer = tool
        self.mask_panel.show_tool(tool.name, tool.help)
        self.canvas.update()

    def _switch_task(self, _: int = 0, reset: bool = True) -> None:
        self.mask_panel.setVisible(self.task == "inpaint")
        self.blur_panel.setVisible(self.task == "deblur")
        for tool, control in self.tools.items():
            control.setVisible(self.task in tool.tasks)
        self._take_up(next(tool for tool in self.tools if self.task in tool.tasks))
        if reset:
            self.parameters.set_settings(Settings())
        self.set_view(self.canvas.mode)

    def _switch_preset(self) -> None:
        """The paper's λ and the photo presets' differ a thousandfold, so values do not carry over between them."""
        preset = self.quality.currentData()
        if "paper" in (preset, self._preset):
            self.parameters.set_settings(Settings())
        self._preset = preset
        self.banner.dismiss()
        self.plan_changed()

    def _switch_frame(self) -> None:
        self.canvas.show_patch(None)
        self.bench.progressed.emit()

    def _follow_selection(self) -> None:
        picked = [run.number for run in self.bench.selected]
        if picked != self._picked:
            self._picked = picked
            self._edited = False
            self.set_view(
                "split" if len(picked) == 2 else "after" if self.canvas.mode == "before" else self.canvas.mode
            )

    def _document_changed(self, box: Box | None) -> None:
        self._edited = True
        if box is not None and self.canvas.overlay is not None and self.canvas.overlay.base is self.document.mask:
            self.canvas.repaint_box(box)
            return
        if self.document.pixels is not self._pixels:  # a result of the old picture would hide the new one
            self._pixels = self.document.pixels
            self.bench.stop()
            self.bench.select([])
        self.blur_panel.show_blur(self.document.blur)
        self.canvas.show_patch(None)
        self.show_answer()
        self.plan_changed()
        self.changed.emit()
