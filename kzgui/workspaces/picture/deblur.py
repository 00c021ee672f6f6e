"""The Deblur tab: settling on a blur by estimating it, by hand or with a tool, and
previewing each choice.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import QTimer
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QCheckBox

from kzengine.arrays import Array
from kzengine.edits import boxes
from kzengine.imaging.blurs import EstimatedBlur, StackBlur, seen_from, shape_of
from kzengine.imaging.camera_shake import CameraShake
from kzengine.imaging.kernels import LARGEST, Blur
from kzengine.imaging.tiles import Box
from kzengine.settings import PARAMETERS
from kzengine.tasks.deblur.blind.candidates import Candidate
from kzengine.tasks.deblur.blind.estimate import NO_BLUR, Estimate, find_blur
from kzengine.tasks.deblur.blind.measured import point_of_light
from kzengine.tasks.deblur.recipes import RECIPES
from kzengine.tasks.deblur.task import settings_for
from kzgui.model import shapes
from kzgui.model.shapes import Point
from kzgui.widgets.canvas.viewport import Viewport
from kzgui.widgets.controls import column, form, holding, row, tooltip
from kzgui.widgets.panels.blur import BlurPanel
from kzgui.widgets.panels.slider import BoundedSlider
from kzgui.widgets.panels.strength import StrengthSlider
from kzgui.workspaces.picture.blur_candidates import (
    CandidateStrip,
    KernelGrid,
    previews,
)
from kzgui.workspaces.picture.blur_preview import BlurPreview
from kzgui.workspaces.picture.panel import Surroundings, TaskPanel
from kzgui.workspaces.picture.tools import Tool


class DeblurPanel(TaskPanel):
    def __init__(self, surroundings: Surroundings) -> None:
        super().__init__(surroundings)
        document = self.document
        self.tools = [Streak(document, surroundings.canvas), Light(surroundings)]
        self.blur = BlurPanel()
        self.candidates = CandidateStrip()
        self.strength = StrengthSlider(document, smooths=False)
        self.strength.setToolTip(tooltip("More is sharper, and grainier."))
        self.halo = BoundedSlider("Halo", 0, 100, 0, whole=True, log=False)
        self.halo.setToolTip(
            tooltip(
                "More holds down the ripples beside edges, and costs faint texture."
            )
        )
        self.linear_light = QCheckBox("Linear light")
        self.linear_light.setToolTip(tooltip(PARAMETERS["linear_light"].help))
        self.show_grid = QCheckBox("Show the kernels")
        self.show_grid.setChecked(True)
        self._plain_controls = holding(
            form({"Strength": self.strength, "Halo": self.halo})
        )
        self.setLayout(
            column(
                self.blur,
                self.candidates,
                self._plain_controls,
                row(self.linear_light, self.show_grid),
            )
        )
        self._grid = KernelGrid()
        surroundings.canvas.decorations.append(self._draw_grid)
        self._preview = BlurPreview(surroundings)
        self._shown: object = None
        self._watcher = QTimer(self, interval=80)
        self._watcher.timeout.connect(self._show_estimate_so_far)
        self.blur.chosen.connect(
            lambda blur: document.set_blur(
                blur and EstimatedBlur(blur, was_found=False), self.blur.is_dragged
            )
        )
        self.blur.drag_ended.connect(document.end_gesture)
        self.blur.estimate_wanted.connect(self.estimate)
        self.candidates.picked.connect(document.set_blur)
        self.strength.changed.connect(self._set)
        self.halo.changed.connect(lambda: self._set(halo=self.halo.value / 100))
        self.linear_light.clicked.connect(lambda on: self._set(linear_light=on))
        self.show_grid.clicked.connect(surroundings.canvas.update)
        document.opened.connect(self._forget_candidates)
        document.changed.connect(self._refresh)

    def prepare(self, then: Callable[[], None]) -> None:
        self.estimate(then) if self.document.blur is None else then()

    def estimate(self, then: Callable[[], None] | None = None) -> None:
        box = self.document.region or boxes.whole(self.document.size)
        read = _reader(self.surroundings, box)

        def work() -> tuple[Estimate, list[tuple[Candidate, Array]]]:
            seen = read()
            estimate = find_blur(seen)
            return estimate, previews(seen, estimate)

        def in_whole_picture(candidate: Candidate) -> Candidate:
            return replace(
                candidate, blur=seen_from(candidate.blur, -box[0].start, -box[1].start)
            )

        def found(outcome: tuple[Estimate, list[tuple[Candidate, Array]]]) -> None:
            estimate, shown = outcome
            shown = [
                (in_whole_picture(candidate), pixels) for candidate, pixels in shown
            ]
            self.candidates.show_previews(shown, self.surroundings.canvas.display_range)
            if estimate.blur is not NO_BLUR:
                self.document.set_blur(shown[0][0].blur)
                if then:
                    then()
            self.surroundings.banner.tell(estimate.message)

        self._forget_candidates()
        self.surroundings.background.start(
            "estimate", work, found, "Estimating the blur"
        )
        self._watcher.start()

    def _set(self, **changes: object) -> None:
        """Change settings, and preview what that does."""
        document = self.document
        document.set_settings(replace(document.settings, **changes))
        document.choose(previewing=document.can_preview)

    def _forget_candidates(self) -> None:
        self.candidates.show_previews([], self.surroundings.canvas.display_range)

    def _draw_grid(self, painter: QPainter, viewport: Viewport) -> None:
        if self.show_grid.isVisible() and self.show_grid.isChecked():
            self._grid.draw(painter, viewport)

    def _show_estimate_so_far(self) -> None:
        thread = self.surroundings.background.get("estimate")
        if thread is None:
            self._watcher.stop()
            self.blur.show_blur(self.document.blur)
        elif thread.token.partial_result is not None:
            self.blur.show_kernel(thread.token.partial_result)

    def _refresh(self) -> None:
        document = self.document
        shape = shape_of(document.blur)
        settings = settings_for(document.blur, "fast", document.settings)
        self._plain_controls.setVisible(document.preset in RECIPES)
        # A volume is restored from its counts of light, which has no last touches.
        is_volume = isinstance(shape, StackBlur) and len(shape.kernels) > 1
        self.halo.setEnabled(not is_volume)
        self.linear_light.setVisible(not is_volume)
        self.halo.show_value(round(100 * settings.halo))
        self.linear_light.setChecked(settings.linear_light)
        self.show_grid.setVisible(isinstance(shape, CameraShake))
        self.candidates.mark(document.blur)
        if document.blur is not self._shown:
            self._shown = document.blur
            self.blur.show_blur(document.blur)
            self._grid.show_shake(
                shape if isinstance(shape, CameraShake) else None, document.size
            )
            if document.blur is None:
                self._forget_candidates()


class Streak(Tool):
    name = "Trace a Streak"
    key = "S"
    icon = "vector-line"
    help = "Drag from one end of a motion streak to the other."

    def finish(self, points: list[Point]) -> None:
        across = points[-1][0] - points[0][0]
        up = points[0][1] - points[-1][1]
        if (length := math.hypot(across, up)) >= 1:
            angle = math.degrees(math.atan2(up, across)) % 180
            self.document.set_blur(
                EstimatedBlur(
                    Blur("motion", round(min(length, LARGEST), 1), round(angle, 1)),
                    was_found=False,
                )
            )

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        if self.points:
            painter.drawLine(
                viewport.to_screen(self.points[0]), viewport.to_screen(self.points[-1])
            )


class Light(Tool):
    name = "Point of Light"
    key = "P"
    icon = "star-four-points-outline"
    help = (
        "Drag a box round a blurred point of light on a dark ground. Its shape is "
        "the blur."
    )

    def __init__(self, surroundings: Surroundings) -> None:
        super().__init__(surroundings.document, surroundings.canvas)
        self._surroundings = surroundings

    def finish(self, points: list[Point]) -> None:
        box = shapes.bounds(
            [points[0], points[-1]], self.document.size, 0 if len(points) > 1 else 20
        )
        read = _reader(self._surroundings, box)
        self._surroundings.background.start(
            "estimate",
            lambda: EstimatedBlur(point_of_light(read()), was_found=False),
            self.document.set_blur,
        )


def _reader(surroundings: Surroundings, box: Box) -> Callable[[], Array]:
    """Gives, on any thread, that box of the frame that Restore would deblur."""
    picture = surroundings.document.input_picture
    frame = surroundings.document.frame
    return lambda: picture.crop(box, slice(frame, frame + 1))[0]
