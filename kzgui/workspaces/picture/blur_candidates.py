"""The estimate's runners-up as small previews, and a varying blur's kernels over the
picture.
"""

from functools import partial

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QIcon, QImage, QPainter, QPixmap
from PySide6.QtWidgets import QToolButton, QWidget

from kzengine.blur.base import Blur
from kzengine.pixels.boxes import Box
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings
from kzengine.tasks.deblur import preview
from kzengine.tasks.deblur.blind.candidates import Candidate
from kzengine.tasks.deblur.blind.estimate import Estimate
from kzgui.widgets.canvas.display import DisplayRange, kernel_image, to_qimage
from kzgui.widgets.canvas.viewport import Viewport
from kzgui.widgets.controls import row, tooltip

_SHOWN = 4
_SIDE = 60
_GRID = (4, 5)


def previews(seen: Array, estimate: Estimate, settings: Settings) -> list[Array]:
    """Return what each of the best candidates makes of the most telling spot."""
    found = []
    candidates = estimate.candidates[:_SHOWN]
    half = max(
        [_SIDE, *(max(candidate.blur.kernel().shape) for candidate in candidates[:1])]
    )
    spot = (slice(at, at + 1) for at in estimate.telling_place)
    shown = Box(*spot).grown(half, seen.shape[:2])
    for candidate in candidates:
        context = shown.grown(max(candidate.blur.kernel().shape), seen.shape[:2])
        job = preview.reduced(
            seen[*context],
            candidate.blur.seen_from(*context.corner),
            Settings(alpha=settings.alpha, nodata=settings.nodata),
        )
        factor = context.size[0] // job.pixels.shape[1]
        rows, columns = (
            slice(span.start // factor, span.stop // factor)
            for span in shown.within(context)
        )
        found.append(job.start().result().image[0, rows, columns])
    return found


class CandidateStrip(QWidget):
    picked = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._candidates: list[Candidate] = []
        self.buttons = [QToolButton() for _ in range(_SHOWN)]
        for index, button in enumerate(self.buttons):
            button.setIconSize(QSize(_SIDE, _SIDE))
            button.setCheckable(True)
            button.setAutoRaise(True)
            button.clicked.connect(
                partial(
                    lambda index, *_: self.picked.emit(self._candidates[index].blur),
                    index,
                )
            )
        layout = row(*self.buttons, None)
        layout.setSpacing(0)
        self.setLayout(layout)
        self.hide()

    def show_previews(
        self, found: list[tuple[Candidate, Array]], display_range: DisplayRange
    ) -> None:
        self._candidates = [candidate for candidate, _ in found]
        for button in self.buttons:
            button.hide()
        for button, (candidate, pixels) in zip(self.buttons, found, strict=False):
            image = to_qimage(pixels, display_range).scaled(
                2 * _SIDE, 2 * _SIDE, mode=Qt.TransformationMode.SmoothTransformation
            )
            button.setIcon(QIcon(QPixmap.fromImage(image)))
            button.setAccessibleName(f"Try {candidate.blur.description}")
            button.setToolTip(tooltip(button.accessibleName()))
            button.show()
        self.setVisible(bool(found))

    def mark(self, blur: object) -> None:
        for button, candidate in zip(self.buttons, self._candidates, strict=False):
            button.setChecked(candidate.blur == blur)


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
