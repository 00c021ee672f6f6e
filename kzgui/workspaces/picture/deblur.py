"""The Deblur tab: settling on a blur by estimating it, by hand or with a tool, and
previewing each choice.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QCheckBox

from kzengine.blur.base import NO_BLUR, Kernel, Origin
from kzengine.blur.parametric import LARGEST, ParametricBlur
from kzengine.pixels.boxes import Box
from kzengine.pixels.observation import observe
from kzengine.runtime.arrays import Array
from kzengine.settings import PARAMETERS, PHOTO_PRESETS
from kzengine.tasks.deblur.blind.estimate import Estimate, find_blur
from kzengine.tasks.deblur.blind.measured import point_of_light
from kzengine.tasks.deblur.photo import with_last_touches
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
        self.find_borders = QCheckBox("Spare borders")
        self.find_borders.setToolTip(tooltip(PARAMETERS["find_borders"].help))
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
                row(self.linear_light, self.find_borders),
                self.show_grid,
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
                blur and replace(blur, origin=Origin.BY_HAND), self.blur.is_dragged
            )
        )
        self.blur.drag_ended.connect(document.end_gesture)
        self.blur.estimate_wanted.connect(self.estimate)
        self.candidates.picked.connect(document.set_blur)
        self.strength.changed.connect(self._set)
        self.halo.changed.connect(lambda: self._set(halo=self.halo.value / 100))
        self.linear_light.clicked.connect(lambda on: self._set(linear_light=on))
        self.find_borders.clicked.connect(lambda on: self._set(find_borders=on))
        self.show_grid.clicked.connect(surroundings.canvas.update)
        document.opened.connect(self._forget_candidates)
        document.changed.connect(self._refresh)

    def prepare(self, then: Callable[[], None]) -> None:
        self.estimate(then) if self.document.blur is None else then()

    def estimate(self, then: Callable[[], None] | None = None) -> None:
        box = self.document.region or Box.whole(self.document.size)
        read = _reader(self.surroundings, box)

        settings = self.document.declared_settings

        def work() -> tuple[Estimate, list[Array]]:
            seen = read()
            estimate = find_blur(observe(seen, False, settings), settings)
            in_whole_picture = estimate.seen_from(-box.corner[0], -box.corner[1])
            return in_whole_picture, previews(seen, estimate, settings)

        def found(outcome: tuple[Estimate, list[Array]]) -> None:
            estimate, pictures = outcome
            shown = [*zip(estimate.candidates, pictures, strict=False)]
            self.candidates.show_previews(shown, self.surroundings.canvas.display_range)
            if estimate.blur is not NO_BLUR:
                self.document.set_blur(estimate.blur)
                if then:
                    then()
            self.surroundings.banner.tell(estimate.message)

        self._forget_candidates()
        self.surroundings.background.start(
            "estimate", work, found, "Estimating the blur"
        )
        self._watcher.start()

    def _set(self, **changes: Any) -> None:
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
        blur = document.blur
        settings = with_last_touches(blur or Kernel.of([[1]]), document.settings)
        self._plain_controls.setVisible(document.preset in PHOTO_PRESETS)
        # A volume is restored from its counts of light, which has no last touches.
        is_volume = blur is not None and blur.spans_slices
        self.halo.setEnabled(not is_volume)
        self.linear_light.setVisible(not is_volume)
        self.halo.show_value(round(100 * (settings.halo or 0)))
        self.linear_light.setChecked(bool(settings.linear_light))
        self.find_borders.setVisible(document.preset != "paper")
        self.find_borders.setChecked(settings.find_borders is not False)
        self.show_grid.setVisible(blur is not None and blur.varies)
        self.candidates.mark(document.blur)
        if document.blur is not self._shown:
            self._shown = document.blur
            self.blur.show_blur(document.blur)
            self._grid.show_shake(blur, document.size)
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
            size = round(min(length, LARGEST), 1)
            streak = ParametricBlur(
                "motion", size, round(angle, 1), origin=Origin.BY_HAND
            )
            self.document.set_blur(streak)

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
        settings = self.document.declared_settings
        self._surroundings.background.start(
            "estimate",
            lambda: Kernel.of(
                point_of_light(observe(read(), False, settings)), Origin.BY_HAND
            ),
            self.document.set_blur,
        )


def _reader(surroundings: Surroundings, box: Box) -> Callable[[], Array]:
    """Gives, on any thread, that box of the frame that Restore would deblur."""
    picture = surroundings.document.input_picture
    frame = surroundings.document.frame
    return lambda: picture.crop(box, slice(frame, frame + 1))[0]
