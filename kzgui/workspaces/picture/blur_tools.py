"""The tools of the Deblur tab, which take the PSF from a part of the picture."""

import math
from typing import TYPE_CHECKING

from PySide6.QtGui import QPainter

from kzengine.blur.base import Kernel, Origin
from kzengine.blur.parametric import LARGEST, ParametricBlur
from kzengine.document import planning
from kzengine.document.document import Document
from kzengine.estimation.psf.measured import psf_from_point
from kzengine.image.boxes import Box
from kzengine.image.image import Image
from kzengine.runtime.arrays import Array
from kzgui.model.commands import choosing
from kzgui.model.shapes import Point
from kzgui.widgets.canvas.viewport import Viewport
from kzgui.workspaces.picture.tools import Tool

if TYPE_CHECKING:
    from kzgui.workspaces.picture.deblur import DeblurPanel


class Streak(Tool):
    """Sets a straight motion blur to the length and angle of a drag."""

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


class PointSource(Tool):
    """Measures the PSF from the image of a point source."""

    name = "Point of Light"
    key = "P"
    icon = "star-four-points-outline"
    help = (
        "Drag a box round a blurred point of light on a dark background. Its shape is "
        "the blur."
    )

    def finish(self, points: list[Point]) -> None:
        document = self.document
        box = self.dragged_box(points, around_a_click=20)

        def measure() -> Kernel:
            pixels = blurred_input(document, box)
            image = Image.of(pixels, False, document.declared_settings)
            return Kernel.of(psf_from_point(image), Origin.BY_HAND)

        def use(kernel: Kernel) -> None:
            self.editor.do("Change Blur", choosing.adjust_blur, kernel)

        self.workspace.background.start("estimate", measure, use)


class ClearEdges(Tool):
    """Estimates the PSF of the whole picture from one box."""

    name = "Find the Blur Here"
    key = "F"
    icon = "image-search-outline"
    help = (
        "Drag a box round clear edges. The blur found there serves the whole picture."
    )

    def __init__(self, panel: "DeblurPanel") -> None:
        super().__init__(panel.workspace)
        self._panel = panel

    def finish(self, points: list[Point]) -> None:
        box = self.dragged_box(points, around_a_click=200)
        if min(box.size):
            self._panel.estimate(box)


def blurred_input(document: Document, box: Box) -> Array:
    """Return a box of the frame that Restore would deblur. Any thread may call this."""
    frame = document.view.frame
    return planning.propose(document).job.picture.crop(box, slice(frame, frame + 1))[0]
