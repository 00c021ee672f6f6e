"""The Repair tab."""

from functools import partial

from PySide6.QtCore import QSettings
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QCheckBox

from kzengine.image.boxes import Box
from kzgui.model import shapes
from kzgui.model.commands import changing, choosing, painting
from kzgui.model.shapes import Point
from kzgui.widgets.canvas.viewport import Viewport
from kzgui.widgets.controls import (
    action,
    button,
    column,
    form_label,
    holding,
    label,
    row,
    tooltip,
)
from kzgui.widgets.panels.slider import BoundedSlider
from kzgui.workspaces.picture.dust import DustFinder
from kzgui.workspaces.picture.fills import Fills
from kzgui.workspaces.picture.guiding import (
    Avoid,
    CopyFrom,
    GuideTool,
    Line,
    draw_guide,
)
from kzgui.workspaces.picture.painting import Brush, Eraser, Lasso, Rectangle, Wand
from kzgui.workspaces.picture.panel import Surroundings, TaskPanel
from kzgui.workspaces.picture.tools import Tool


class InpaintPanel(TaskPanel):
    def __init__(self, surroundings: Surroundings) -> None:
        super().__init__(surroundings)
        editor = self.editor
        self.tools = [
            kind(editor, surroundings.canvas, self)
            for kind in (Brush, Eraser, Rectangle, Lasso, Wand, CopyFrom, Avoid, Line)
        ]
        self.brush = BoundedSlider("Brush size", 1, 1000, 20, whole=True)
        self.brush.changed.connect(surroundings.canvas.update)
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
        self.heal.setToolTip(tooltip("Repair each stroke when the mouse is let go."))
        self.heal.clicked.connect(self._switch_healing)
        self.heal_note = label(hint=True)
        self.dust = DustFinder(surroundings)
        self.dust.setHidden(surroundings.is_lesson)
        self.fills = Fills(surroundings)
        self.clear_guides = button(
            "Clear Guides", lambda: editor.do("Clear Guides", choosing.set_guides, ())
        )
        self._guiding = False
        surroundings.canvas.decorations.append(self._draw_guides)
        self._help = label(hint=True)
        self._for_brush = holding(row(form_label("Brush size"), self.brush))
        self._for_wand = holding(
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
                self.dust,
                self.fills,
                self.clear_guides,
            )
        )
        self.heal.setHidden(surroundings.is_lesson)
        for text, key, factor in (
            ("Smaller Brush", "[", 0.8),
            ("Larger Brush", "]", 1.25),
        ):
            surroundings.canvas.addAction(
                action(self, text, partial(self._resize_brush, factor), key)
            )
        heals = bool(QSettings().value("heal", True, bool))
        self.heal.setChecked(heals and not surroundings.is_lesson)
        editor.opened.connect(
            lambda: self.brush.set_value(max(3, round(max(self.document.size) / 50)))
        )
        editor.changed.connect(self._refresh)

    @property
    def brush_size(self) -> float:
        return self.brush.value

    def show_tool(self, tool: Tool) -> None:
        self._help.setText(tool.help)
        self._for_brush.setVisible(isinstance(tool, Brush | CopyFrom | Avoid))
        self._guiding = isinstance(tool, GuideTool)
        self._for_wand.setVisible(isinstance(tool, Wand))

    def end_stroke(self) -> None:
        if self.editor.is_mid_gesture and self._heals:
            self.surroundings.restore()
        self.editor.end_gesture()

    def end_erasing(self, regions: list[shapes.Region]) -> None:
        """End a stroke that took paint away. One that found none takes back repairs."""
        if self.editor.is_mid_gesture:
            self.editor.end_gesture()
        else:
            stroke = painting.as_marks(self.document, regions).patch
            self.surroundings.change("Erase Repair", changing.erase_repairs, stroke)

    def end_guide(self) -> None:
        if self.document.shows_repair and self._heals:
            self.surroundings.restore()

    def select_similar(self, point: Point, painted: bool) -> None:
        picture = self.document.picture
        frames = slice(self.document.view.frame, self.document.view.frame + 1)
        tolerance = self.tolerance.value / 100
        connected = self.connected.isChecked()

        def find() -> shapes.Region:
            return shapes.similar(
                picture.crop(Box.whole(picture.size), frames)[0],
                point,
                tolerance,
                connected,
            )

        def use(region: shapes.Region) -> None:
            self.editor.do(Wand.name, painting.paint_found, region, painted)

        self.surroundings.background.start("edit", find, use, "Selecting")

    @property
    def _heals(self) -> bool:
        return self.heal.isChecked() and not self.document.why_healing_rests

    def _draw_guides(self, painter: QPainter, viewport: Viewport) -> None:
        """Draw the guides, but only while their tools are in hand, since they would
        hide the result.
        """
        guides = self.document.draft.guides
        for guide in guides if self._guiding and self.isVisible() else ():
            draw_guide(painter, viewport, guide)

    def _resize_brush(self, factor: float) -> None:
        size = self.brush.value
        self.brush.set_value(
            max(size + 1, round(size * factor))
            if factor > 1
            else min(size - 1, round(size * factor))
        )

    def _switch_healing(self, on: bool) -> None:
        QSettings().setValue("heal", on)
        self._refresh()

    def _refresh(self) -> None:
        document = self.document
        self.clear_guides.setVisible(bool(document.draft.guides))
        self.all_frames.setVisible(document.frames > 1)
        self.all_frames.setChecked(document.draft.paints_all_frames)
        rests = document.why_healing_rests if self.heal.isChecked() else None
        self.heal_note.setText(rests or "")
        self.heal_note.setVisible(bool(self.heal_note.text()))
