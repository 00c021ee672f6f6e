"""The workspace for a picture: a tab for each task, the tools, and the history."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QTabBar

from kzengine.algorithms.job import Job
from kzengine.document.run_state import RunState
from kzengine.image.boxes import Box
from kzengine.restoration.task import Task
from kzengine.settings import PHOTO_PRESETS, PRESETS
from kzengine.tasks.registry import TASKS
from kzgui.model.commands import arranging, choosing
from kzgui.widgets.controls import (
    choice,
    column,
    debounced,
    form,
    label,
    row,
    widget_of,
)
from kzgui.widgets.panels.history import HistoryList
from kzgui.widgets.theme import SPACE
from kzgui.workspaces.picture.base import DocumentWorkspace
from kzgui.workspaces.picture.cropping import Crop
from kzgui.workspaces.picture.deblur import DeblurPanel
from kzgui.workspaces.picture.inpaint import InpaintPanel
from kzgui.workspaces.picture.panel import DenoisePanel, TaskPanel
from kzgui.workspaces.picture.preview import Preview
from kzgui.workspaces.picture.tools import Marquee


class PictureWorkspace(DocumentWorkspace):
    """Shows the panel, the tools and the presets of the document's current task."""

    def __init__(self) -> None:
        super().__init__()
        self.history_list = HistoryList(self.editor)
        self.inpaint_panel = InpaintPanel(self)
        self.deblur_panel = DeblurPanel(self)
        self.panels: dict[str, TaskPanel] = {
            "inpaint": self.inpaint_panel,
            "deblur": self.deblur_panel,
            "denoise": DenoisePanel(self),
        }
        """One for each of the `TASKS`, by name."""
        self._preview = Preview(self)
        self.crop = Crop(self)
        self._shared_tools = [Marquee(self), self.crop, self.toolbox.hand]
        for panel in self.panels.values():
            self.toolbox.add(panel.tools)
        self.toolbox.add(self._shared_tools)
        self.tabs = QTabBar()
        self.tabs.setAccessibleName("Task")
        for task in TASKS.values():
            self.tabs.addTab(task.title)
        self.quality = choice("Method", {}, self._switch_preset)
        self.method_note = label(hint=True)
        self.untried_note = label(
            "The picture does not show these settings yet.", hint=True
        )
        self.untried_note.hide()
        bars = self.crop.bar, self.side_view, self.frames_bar
        view = row(self.toolbox, column(self.canvas, *bars, grow=self.canvas))
        view.setSpacing(0)
        controls = column(
            self.tabs,
            SPACE,
            *self.panels.values(),
            form({"Method": self.quality}),
            self.method_note,
            self.untried_note,
        )
        self._lay_out(
            widget_of(view), {"Task": widget_of(controls), "History": self.history_list}
        )
        self._task_shown: Task | None = None
        self.tabs.currentChanged.connect(
            lambda index: self.switch_task([*TASKS.values()][index])
        )
        self._zoom_timer = debounced(self, 0, self._zoom_for_arrangement)
        self.docks.switched.connect(self._take_defaults)
        self.toolbox.activated.connect(lambda tool: self.panel.show_tool(tool))

    @property
    def as_picture(self) -> "PictureWorkspace":
        return self

    @property
    def panel(self) -> TaskPanel:
        """That of the current task."""
        return self.panels[self.document.task.name]

    def restore(self, paused: bool = False) -> None:
        """Let the panel find what the task still needs, and then restore."""
        self.parameters.commit()
        self.panel.prepare(partial(super().restore, paused))

    def switch_task(self, task: Task) -> None:
        """Go to a task's tab. A preview is run in full first, or it would be lost."""
        if self.document.view.previewing and task is not self.document.task:
            self.restore()
        self.editor.choose(choosing.set_task, task)

    def submit(self, runs: Sequence[RunState[Job]], paused: bool = False) -> None:
        marked = self.document.draft.region
        super().submit(runs, paused)
        if (region := self.document.draft.region) and not marked:
            self.canvas.look_at(region)
            self.banner.tell(
                "A large picture is studied on a region. The M tool marks another"
            )

    def _take_defaults(self) -> None:
        """Choose the default methods of the arrangement in use."""
        is_for_study = self.docks.is_for_study
        was_large = arranging.region_size(self.document) is not None
        self.editor.choose(
            arranging.for_study if is_for_study else arranging.for_simple
        )
        if was_large or arranging.region_size(self.document):
            self._zoom_timer.start()  # once the panels have their sizes

    def _zoom_for_arrangement(self) -> None:
        """Show as much of a large picture as is studied, or in Simple all of it.

        The brush follows, since a stroke must be narrow in pixels to be recovered.
        """
        document = self.document
        size = arranging.region_size(document)
        self.inpaint_panel.fit_brush(size or document.size)
        if size is None:
            self.canvas.fit()
        elif not (document.edits or document.draft.marks):
            middle = Box.whole(document.size).resized(size, document.size)
            self.canvas.look_at(document.draft.region or middle)
            self.banner.tell("Zoomed in, since a large picture is studied in parts")

    def _opened(self) -> None:
        self._task_shown = None  # so that the default tool is activated again
        super()._opened()
        if self.docks.is_for_study and not self.document.is_stored:
            self._take_defaults()

    def _refresh(self) -> None:
        document = self.document
        is_simple = not self.docks.shows_timeline
        if is_simple and document.shown and document.preset not in PHOTO_PRESETS:
            # The controls have followed a run of Study, whose method Simple lacks.
            self.editor.choose(arranging.for_simple)
            return
        with QSignalBlocker(self.tabs), QSignalBlocker(self.quality):
            if document.task is not self._task_shown:
                self._show_task(document.task)
            self._show_presets()
        self.method_note.setText(PRESETS[document.preset])
        self.parameters.show_method(document.preset in PHOTO_PRESETS)
        self.inpaint_panel.hides_truth.setVisible(
            self.docks.is_for_study and document.truth is None
        )
        self.untried_note.setVisible(document.has_untried_settings)
        super()._refresh()

    def _show_task(self, task: Task) -> None:
        self._task_shown = task
        self.tabs.setCurrentIndex([*TASKS].index(task.name))
        for panel in self.panels.values():
            panel.setVisible(panel is self.panel)
        default = self.panel.default_tool or self.toolbox.hand
        self.toolbox.offer([*self.panel.tools, *self._shared_tools], default)

    def _show_presets(self) -> None:
        """List the task's presets. Simple has the photo presets, and the one in use."""
        chosen = self.document.preset
        presets = [
            preset
            for preset in self.document.task.presets
            if self.docks.shows_timeline or preset in (*PHOTO_PRESETS, chosen)
        ]
        if presets != [*map(self.quality.itemData, range(self.quality.count()))]:
            self.quality.clear()
            for preset in presets:
                self.quality.addItem(preset.capitalize(), preset)
        self.quality.setCurrentIndex(presets.index(chosen))
