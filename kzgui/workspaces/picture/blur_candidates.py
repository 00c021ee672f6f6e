"""The estimate's runners-up as small previews, and a varying blur's kernels over the
picture.
"""

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QImage, QPainter

from kzengine.blur.base import Blur
from kzengine.estimation.psf.estimate import Estimate
from kzengine.image.boxes import Box
from kzengine.restoration.run import ImageRun
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings
from kzengine.tasks import preview
from kzengine.tasks.deblur import DEBLUR
from kzgui.widgets.canvas.display import kernel_image
from kzgui.widgets.canvas.viewport import Viewport

_SHOWN = 4
_REACH = 60  # pixels on each side of the spot that is shown
_GRID = (4, 5)


def previews(seen: Array, estimate: Estimate, settings: Settings) -> list[Array]:
    """Return what each of the best candidates makes of the most telling spot."""
    found = []
    candidates = estimate.candidates[:_SHOWN]
    half = max(
        [_REACH, *(max(candidate.blur.kernel().shape) for candidate in candidates[:1])]
    )
    spot = (slice(at, at + 1) for at in estimate.best_patch_centre)
    shown = Box(*spot).grown(half, seen.shape[:2])
    for candidate in candidates:
        context = shown.grown(max(candidate.blur.kernel().shape), seen.shape[:2])
        problem = preview.reduced(
            seen[*context],
            candidate.blur.cropped_at(*context.corner),
            Settings(alpha=settings.alpha, nodata=settings.nodata),
        )
        factor = context.size[0] // problem.image.shape[1]
        rows, columns = (
            slice(span.start // factor, span.stop // factor)
            for span in shown.within(context)
        )
        found.append(ImageRun(DEBLUR, problem).result().image[0, rows, columns])
    return found


class KernelGrid:
    def __init__(self) -> None:
        self._tiles: list[tuple[Array, QImage]] = []

    def show_shake(self, shake: Blur | None, size: tuple[int, ...]) -> None:
        self._tiles = []
        if shake and shake.varies:
            places = (np.indices(_GRID).reshape(2, -1).T + 0.5) / _GRID * size
            self._tiles = [
                (place, kernel_image(kernel))
                for place, kernel in zip(places, shake.kernels_at(places), strict=True)
            ]

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        for (down, across), image in self._tiles:
            corner = viewport.to_screen((across, down)) - QPointF(20, 20)
            painter.drawImage(QRectF(corner.x(), corner.y(), 40, 40), image)
