"""The Deblur tab: settling on a blur by estimating it, by hand or with a tool, and
previewing each choice.
"""

import math
from collections.abc import Callable

from PySide6.QtCore import QTimer
from PySide6.QtGui import QPainter

from kzengine.arrays import Array
from kzengine.edits import boxes
from kzengine.imaging.kernels import LARGEST, Blur
from kzengine.imaging.tiles import Box
from kzengine.tasks.deblur.blind.estimate import Estimate, estimate_blur
from kzengine.tasks.deblur.blind.measured import point_of_light
from kzgui.model import shapes
from kzgui.model.shapes import Point
from kzgui.widgets.canvas.viewport import Viewport
from kzgui.widgets.controls import column
from kzgui.widgets.panels.blur import BlurPanel
from kzgui.workspaces.picture.blur_preview import BlurPreview
from kzgui.workspaces.picture.panel import Surroundings, TaskPanel
from kzgui.workspaces.picture.tools import Tool


class DeblurPanel(TaskPanel):
    def __init__(self, surroundings: Surroundings) -> None:
        super().__init__(surroundings)
        self.tools = [Streak(self.document, surroundings.canvas), Light(surroundings)]
        self.blur = BlurPanel()
        self.setLayout(column(self.blur))
        self._preview = BlurPreview(surroundings)
        self._shown: object = None
        self._watcher = QTimer(self, interval=80)
        self._watcher.timeout.connect(self._show_estimate_so_far)
        self.blur.chosen.connect(
            lambda blur: self.document.set_blur(blur, self.blur.is_dragged)
        )
        self.blur.drag_ended.connect(self.document.end_gesture)
        self.blur.estimate_wanted.connect(self.estimate)
        self.document.changed.connect(self._refresh)

    def prepare(self, then: Callable[[], None]) -> None:
        self.estimate(then) if self.document.blur is None else then()

    def estimate(self, then: Callable[[], None] | None = None) -> None:
        read = _reader(
            self.surroundings, self.document.region or boxes.whole(self.document.size)
        )

        def found(estimate: Estimate) -> None:
            self.document.set_blur(estimate.blur or estimate.kernel)
            if then:
                then()
            self.surroundings.banner.tell(estimate.message)

        self.surroundings.background.start(
            "estimate", lambda: estimate_blur(read()), found, "Estimating the blur"
        )
        self._watcher.start()

    def _show_estimate_so_far(self) -> None:
        thread = self.surroundings.background.get("estimate")
        if thread is None:
            self._watcher.stop()
            self.blur.show_blur(self.document.blur)
        elif thread.token.partial_result is not None:
            self.blur.show_kernel(thread.token.partial_result)

    def _refresh(self) -> None:
        if self.document.blur is not self._shown:
            self._shown = self.document.blur
            self.blur.show_blur(self.document.blur)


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
                Blur("motion", round(min(length, LARGEST), 1), round(angle, 1))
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
            "estimate", lambda: point_of_light(read()), self.document.set_blur
        )


def _reader(surroundings: Surroundings, box: Box) -> Callable[[], Array]:
    """Gives, on any thread, that box of the frame that Restore would deblur."""
    picture = surroundings.document.input_picture
    frame = surroundings.document.frame
    return lambda: picture.crop(box, slice(frame, frame + 1))[0]
