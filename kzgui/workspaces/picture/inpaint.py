"""The Repair tab: the options of its tools, the dust finder, and the choice of fills."""

from functools import partial

from PySide6.QtCore import QSettings
from PySide6.QtGui import QImage, QPainter
from PySide6.QtWidgets import QCheckBox, QWidget

from kzengine.document.run_state import EditRun
from kzengine.estimation.dust.specks import damage_scores, marked
from kzengine.image.image import Image
from kzengine.restoration.inpaint.guides import GuideKind
from kzengine.runtime.arrays import Array
from kzengine.settings import PHOTO_PRESETS
from kzgui.model.commands import choosing, painting
from kzgui.widgets.canvas.viewport import Viewport
from kzgui.widgets.controls import (
    action,
    button,
    column,
    form_label,
    label,
    row,
    tooltip,
    widget_of,
)
from kzgui.widgets.panels.slider import BoundedSlider
from kzgui.widgets.panels.thumbnails import SIDE, Thumbnails
from kzgui.workspaces.picture.base import DocumentWorkspace
from kzgui.workspaces.picture.painting import (
    Brush,
    Eraser,
    GuideTool,
    Lasso,
    Rectangle,
    Wand,
    draw_guide,
)
from kzgui.workspaces.picture.panel import TaskPanel
from kzgui.workspaces.picture.tools import Tool

_FIND_DUST = "Find Dust and Scratches"


class InpaintPanel(TaskPanel):
    """The Repair tab."""

    def __init__(self, workspace: DocumentWorkspace) -> None:
        super().__init__(workspace)
        editor, canvas = self.editor, workspace.canvas
        self.default_tool = Brush(self)
        self._wand = Wand(self)
        self._guide_tools = [GuideTool(self, kind) for kind in GuideKind]
        self.tools = [
            self.default_tool,
            Eraser(self),
            Rectangle(self),
            Lasso(self),
            self._wand,
            *self._guide_tools,
        ]
        self.brush = BoundedSlider("Brush size", 1, 1000, 20, whole=True)
        self.brush.changed.connect(canvas.update)
        self.tolerance = BoundedSlider(
            "Colour tolerance", 0, 60, 10, whole=True, log=False
        )
        self.connected = QCheckBox("Connected pixels only")
        self.connected.setChecked(True)
        self.all_frames = QCheckBox("Paint on all frames")
        self.all_frames.clicked.connect(
            lambda on: editor.choose(painting.paint_all_frames, on)
        )
        self.heal = QCheckBox("Heal on release")
        self.heal.setChecked(bool(QSettings().value("heal", True, bool)))
        self.heal.setToolTip(tooltip("Repair each stroke when the mouse is let go."))
        self.heal.clicked.connect(self._switch_healing)
        self.heal_note = label(hint=True)
        self.hides_truth = QCheckBox("Measure against the unpainted picture")
        self.hides_truth.setToolTip(
            tooltip(
                "Take the picture under the paint as the truth, for RelErr and the "
                "Bregman distance. Switch this off when you paint over real damage."
            )
        )
        self.hides_truth.clicked.connect(
            lambda on: editor.choose(painting.take_hidden_as_truth, on)
        )
        self.dust = DustFinder(workspace)
        self.fills = Fills(workspace)
        self.clear_guides = button(
            "Clear Guides", lambda: editor.do("Clear Guides", choosing.set_guides, ())
        )
        self._help = label(hint=True)
        self._for_brush = widget_of(row(form_label("Brush size"), self.brush))
        self._for_wand = widget_of(
            column(row(form_label("Tolerance, %"), self.tolerance), self.connected)
        )
        self.setLayout(
            column(
                self._help,
                self._for_brush,
                self._for_wand,
                self.all_frames,
                self.heal,
                self.heal_note,
                self.hides_truth,
                self.dust,
                self.fills,
                self.clear_guides,
            )
        )
        canvas.decorations.append(self._draw_guides)
        canvas.addAction(action(self, "Smaller Brush", partial(self._resize, 0.8), "["))
        canvas.addAction(action(self, "Larger Brush", partial(self._resize, 1.25), "]"))
        editor.opened.connect(lambda: self.fit_brush(editor.document.size))
        editor.changed.connect(self._refresh)

    @property
    def heals(self) -> bool:
        """Whether a stroke is inpainted as soon as it ends."""
        return self.heal.isChecked() and not self.editor.document.why_healing_is_paused

    def fit_brush(self, size: tuple[int, ...]) -> None:
        """Give the brush its default size for a picture, or a part of one, of this size."""
        self.brush.set_value(max(3, round(max(size) / 50)))

    def show_tool(self, tool: Tool) -> None:
        self._help.setText(tool.help)
        self._for_brush.setVisible(tool.outline() > 0)
        self._for_wand.setVisible(tool is self._wand)

    def _draw_guides(self, painter: QPainter, viewport: Viewport) -> None:
        """Draw the guides only while a guide tool is active, since they hide the result."""
        if self.workspace.canvas.pointer in self._guide_tools and self.isVisible():
            for guide in self.editor.document.draft.guides:
                draw_guide(painter, viewport, guide)

    def _resize(self, factor: float) -> None:
        """Scale the brush by a factor, and by at least one pixel."""
        size = self.brush.value
        scaled = round(size * factor)
        self.brush.set_value(
            max(size + 1, scaled) if factor > 1 else min(size - 1, scaled)
        )

    def _switch_healing(self, on: bool) -> None:
        QSettings().setValue("heal", on)
        self._refresh()

    def _refresh(self) -> None:
        document = self.editor.document
        self.clear_guides.setVisible(bool(document.draft.guides))
        self.all_frames.setVisible(document.frames > 1)
        self.all_frames.setChecked(document.draft.paints_all_frames)
        self.hides_truth.setChecked(document.draft.paint_hides_truth)
        why_paused = document.why_healing_is_paused if self.heal.isChecked() else None
        self.heal_note.setText(why_paused or "")
        self.heal_note.setVisible(bool(why_paused))


class DustFinder(QWidget):
    """The button that finds dust and scratches, and the slider for its sensitivity."""

    def __init__(self, workspace: DocumentWorkspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._editor = workspace.editor
        self.button = button(_FIND_DUST, self._search)
        self.sensitivity = BoundedSlider(
            "Sensitivity", 0, 100, 50, whole=True, log=False
        )
        self.sensitivity.changed.connect(self._set_sensitivity)
        self.sensitivity.slider.sliderReleased.connect(self._editor.end_gesture)
        self._tuning = widget_of(row(form_label("Sensitivity"), self.sensitivity))
        self._tuning.hide()
        self.setLayout(column(self.button, self._tuning))
        self._editor.changed.connect(self._refresh)

    def _search(self) -> None:
        document = self._editor.document
        settings = document.declared_settings
        self._workspace.background.start(
            "edit",
            lambda: damage_scores(Image.of(document.pixels, settings=settings)),
            self._mark,
            "Looking for dust and scratches",
        )

    def _mark(self, scores: Array) -> None:
        sensitivity = self.sensitivity.value / 100
        self._editor.do(_FIND_DUST, painting.mark_dust, scores, sensitivity)
        advice = "Correct the marks with the brush and the eraser, then press Restore."
        if not marked(scores, sensitivity).any():
            advice = "Nothing was found. Raise the sensitivity to see fainter specks."
        self._workspace.banner.tell(advice)

    def _set_sensitivity(self) -> None:
        is_dragged = self.sensitivity.slider.isSliderDown()
        apply = self._editor.drag if is_dragged else self._editor.do
        apply("Sensitivity", painting.set_sensitivity, self.sensitivity.value / 100)

    def _refresh(self) -> None:
        dust = self._editor.document.draft.dust
        self._tuning.setVisible(dust is not None)
        if dust:
            self.sensitivity.show_value(round(100 * dust.sensitivity))


class Fills(QWidget):
    """Thumbnails of the runs of the repair in view, and a button that tries a new seed."""

    def __init__(self, workspace: DocumentWorkspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._runs: list[EditRun] = []
        self.another = button("Try Another Fill", self._try_another)
        self.choices = Thumbnails("Fills", lines=1)
        self.choices.picked.connect(
            lambda index: workspace.editor.select([self._runs[index]])
        )
        self.setLayout(column(self.another, self.choices))
        workspace.editor.changed.connect(self._refresh)

    def _try_another(self) -> None:
        seeds = [run.job.settings.seed or 0 for run in self._workspace.document.runs]
        self._workspace.run(seed=max(seeds, default=0) + 1)

    def _refresh(self) -> None:
        document = self._workspace.document
        has_fills = document.preset in PHOTO_PRESETS and document.shows_repair
        self.setVisible(has_fills)
        ended = (run for run in document.runs if run.stop_reason and not run.sweep)
        runs = [run for run in ended if run.job.preset in PHOTO_PRESETS]
        runs = runs if has_fills and len(runs) > 1 else []
        if runs != self._runs:
            self._runs = runs
            named = [(f"Fill {run.number}", self._thumbnail(run)) for run in runs]
            self.choices.show_choices(named)
        self.choices.mark(
            runs.index(document.shown) if document.shown in runs else None
        )

    def _thumbnail(self, run: EditRun) -> QImage:
        """Draw a fill with a margin, which shows how well it meets the picture."""
        picture = run.picture()
        assert picture is not None
        box = run.job.box.grown(4 + max(run.job.box.size) // 5, picture.size)
        display_range = self._workspace.canvas.display_range
        return self._workspace.render_box(picture, box, 3 * SIDE, display_range)
