"""Choosing a blur by its kind and size."""

from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QLabel, QWidget

from kzengine.blur.base import Blur
from kzengine.blur.parametric import LARGEST, ParametricBlur
from kzengine.runtime.arrays import Array
from kzgui.widgets.canvas.display import kernel_image
from kzgui.widgets.controls import (
    button,
    choice,
    column,
    form_label,
    label,
    row,
    widget_of,
)
from kzgui.widgets.panels.slider import FineSlider

_KINDS = {
    "auto": "Unknown",
    "gaussian": "Soft (Gaussian)",
    "disk": "Out of focus (disk)",
    "motion": "Straight motion",
    "kernel": "From a file…",
    "microscope": "Microscope…",
    "points": "From stars or beads",
}
# The name and the default value of each kind's size parameter.
_SIZES = {"gaussian": ("Sigma", 1.5), "disk": ("Radius", 4), "motion": ("Length", 12)}
_SIDE = 72


class BlurPanel(QWidget):
    """The choice of a blur's kind, size and angle, beside a picture of its PSF."""

    chosen = Signal(object)
    """A Blur, or None for unknown."""
    drag_ended = Signal()
    estimate_wanted = Signal()
    file_wanted = Signal()
    microscope_wanted = Signal()
    points_wanted = Signal()

    def __init__(self, parametric_only: bool = False) -> None:
        super().__init__()
        self._blur: Any = None
        self.kind = choice(
            "Blur",
            {kind: _KINDS[kind] for kind in (_SIZES if parametric_only else _KINDS)},
        )
        self.kind.activated.connect(self._pick_kind)
        self.estimate = button(
            "Estimate",
            self.estimate_wanted.emit,
            "Find the blur from the picture or the marked region",
        )
        self.picture = QLabel(alignment=Qt.AlignmentFlag.AlignCenter)
        self._caption = label("Restore will estimate the blur first.", hint=True)
        self._size_name = form_label("")
        self.picture.setFixedSize(_SIDE, _SIDE)
        self.picture.setAccessibleName("The blur kernel")
        self.picture.setObjectName("kernel")
        self.size_slider = FineSlider(
            "Blur size in pixels",
            lambda size: (0.7 * size, 1.3 * size),
            lambda size: min(max(size, 0.2), LARGEST),
            1.5,
        )
        self.angle = FineSlider(
            "Angle in degrees",
            lambda angle: (angle - 20, angle + 20),
            lambda angle: angle % 180,
            0,
        )
        self._size_row = widget_of(row(self._size_name, self.size_slider))
        self._angle_row = widget_of(row(form_label("Angle"), self.angle))
        for slider in (self.size_slider, self.angle):
            slider.changed.connect(self._emit_adjusted)
            slider.slider.sliderReleased.connect(self.drag_ended)
        self.setLayout(
            column(
                row(self.picture, column(self.kind, self.estimate)),
                self._size_row,
                self._angle_row,
                self._caption,
            )
        )
        self.estimate.setHidden(parametric_only)
        self.show_blur(None)

    @property
    def is_dragged(self) -> bool:
        return (
            self.size_slider.slider.isSliderDown() or self.angle.slider.isSliderDown()
        )

    def show_blur(self, given: Blur | None) -> None:
        """Show a blur in the controls, or with None that the blur is unknown."""
        self._blur = given
        blur: Any = given
        is_parametric = given is not None and given.is_parametric
        kind = blur.kind if is_parametric else "auto" if given is None else "kernel"
        name = str(given) if kind == "kernel" else _KINDS["kernel"]
        with QSignalBlocker(self.kind):
            self.kind.setItemText(
                self.kind.findData("kernel"), name[0].upper() + name[1:]
            )
            self.kind.setCurrentIndex(self.kind.findData(kind))
        self._size_row.setVisible(is_parametric)
        self._angle_row.setVisible(kind == "motion")
        if is_parametric:
            self._size_name.setText(_SIZES[kind][0])
            self.size_slider.show_value(blur.size)
            self.angle.show_value(blur.angle)
        self.show_kernel(blur and blur.kernel())
        self._caption.setVisible(blur is None)

    def show_kernel(self, kernel: Array | None) -> None:
        if kernel is None:
            self.picture.setText("?")
            self.picture.setToolTip("")
            return
        pixmap = QPixmap.fromImage(
            kernel_image(kernel).scaled(self.picture.size() * self.devicePixelRatioF())
        )
        pixmap.setDevicePixelRatio(self.devicePixelRatioF())
        self.picture.setPixmap(pixmap)
        self.picture.setToolTip(f"{kernel.shape[1]} x {kernel.shape[0]} pixels")

    def _pick_kind(self) -> None:
        kind = self.kind.currentData()
        requests = {
            "kernel": self.file_wanted,
            "microscope": self.microscope_wanted,
            "points": self.points_wanted,
        }
        if kind in requests:
            self.show_blur(self._blur)
            requests[kind].emit()
        elif kind != getattr(self._blur, "kind", None):
            self.chosen.emit(
                None if kind == "auto" else self._parametric(kind, _SIZES[kind][1])
            )

    def _emit_adjusted(self) -> None:
        if self._blur and self._blur.is_parametric:
            self.chosen.emit(self._parametric(self._blur.kind, self.size_slider.value))

    def _parametric(self, kind: str, size: float) -> ParametricBlur:
        return ParametricBlur(kind, size, self.angle.value if kind == "motion" else 0.0)
