"""The tools that say how a picture is blurred by pointing at it."""

import math
from collections.abc import Callable

from PySide6.QtGui import QPainter

from kzengine.blur.base import Kernel, Origin
from kzengine.blur.parametric import LARGEST, ParametricBlur
from kzengine.document import planning
from kzengine.document.document import Document
from kzengine.estimation.psf.measured import psf_from_point
from kzengine.image.boxes import Box
from kzengine.image.image import Image
from kzengine.runtime.arrays import Array
from kzgui.model import shapes
from kzgui.model.commands import choosing
from kzgui.model.shapes import Point
from kzgui.widgets.canvas.viewport import Viewport
from kzgui.workspaces.picture.panel import Surroundings
from kzgui.workspaces.picture.tools import Tool

_AROUND_A_CLICK = 200  # pixels on each side, in which the blur is sought


class Streak(Tool):
    name = "Trace a Streak"
    key = "S"
    icon = "vector-line"
    help = "Drag from one end of a motion streak to the other."

    def finish(self, points: list[Point]) -> None:
        across = points[-1][0] - points[0][0]
        up = points[0][1] - points[-1][1]
        if (length := math.hypot(across, up)) >= 1:
            angle = round(math.degrees(math.atan2(up, across)) % 180, 1)
            streak = ParametricBlur("motion", round(min(length, LARGEST), 1), angle)
            self.editor.do("Change Blur", choosing.adjust_blur, streak)

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        if self.points:
            start, end = map(viewport.to_screen, (self.points[0], self.points[-1]))
            painter.drawLine(start, end)


class Light(Tool):
    name = "Point of Light"
    key = "P"
    icon = "star-four-points-outline"
    help = (
        "Drag a box round a blurred point of light on a dark ground. Its shape is "
        "the blur."
    )

    def __init__(self, surroundings: Surroundings) -> None:
        super().__init__(surroundings.editor, surroundings.canvas)
        self._background = surroundings.background

    def finish(self, points: list[Point]) -> None:
        document = self.document
        box = _dragged_box(points, document, 20)

        def measure() -> Kernel:
            source = Image.of(
                to_deblur(document, box), False, document.declared_settings
            )
            return Kernel.of(psf_from_point(source), Origin.BY_HAND)

        def use(kernel: Kernel) -> None:
            self.editor.do("Change Blur", choosing.adjust_blur, kernel)

        self._background.start("estimate", measure, use)


class ClearEdges(Tool):
    name = "Find the Blur Here"
    key = "F"
    icon = "image-search-outline"
    help = (
        "Drag a box round clear edges. The blur found there serves the whole picture."
    )

    def __init__(
        self, surroundings: Surroundings, estimate: Callable[[Box], None]
    ) -> None:
        super().__init__(surroundings.editor, surroundings.canvas)
        self._estimate = estimate

    def finish(self, points: list[Point]) -> None:
        box = _dragged_box(points, self.document, _AROUND_A_CLICK)
        if min(box.size):
            self._estimate(box)


def to_deblur(document: Document, box: Box) -> Array:
    """Return that box of the frame that Restore would deblur. Any thread may ask."""
    frame = document.view.frame
    return planning.propose(document).job.picture.crop(box, slice(frame, frame + 1))[0]


def _dragged_box(points: list[Point], document: Document, around_a_click: int) -> Box:
    reach = 0 if len(points) > 1 else around_a_click
    return shapes.bounds([points[0], points[-1]], document.size, reach)
