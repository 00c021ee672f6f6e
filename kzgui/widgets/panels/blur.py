"""Choosing a blur by its kind and size."""

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QLabel, QWidget

from kzengine.arrays import Array
from kzengine.imaging.kernels import LARGEST, Blur
from kzgui.widgets.canvas.display import to_qimage
from kzgui.widgets.controls import button, choice, column, holding, label, row
from kzgui.widgets.panels.slider import BoundedSlider

_KINDS = {
    "auto": "Unknown",
    "gaussian": "Soft (Gaussian)",
    "disk": "Out of focus (disk)",
    "motion": "Straight motion",
    "kernel": "From a file…",
}
_SIZES = {
    "gaussian": ("Sigma", 0.2, 30, 1.5),
    "disk": ("Radius", 0.5, 100, 4),
    "motion": ("Length", 1, LARGEST, 12),
}
_SIDE = 72


class BlurPanel(QWidget):
    chosen = Signal(object)
    """A Blur, or None for unknown."""
    drag_ended = Signal()
    estimate_wanted = Signal()
    file_wanted = Signal()

    def __init__(self, parametric_only: bool = False) -> None:
        super().__init__()
        self._blur: Blur | Array | None = None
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
        self.picture = QLabel()
        self._caption = label(hint=True)
        self._size_name = label()
        self.picture.setFixedSize(_SIDE, _SIDE)
        self.picture.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.picture.setAccessibleName("The blur kernel")
        self.picture.setStyleSheet("background: black; color: gray;")
        self.size_slider = BoundedSlider("Blur size in pixels", 0.2, 30, 1.5)
        self.angle = BoundedSlider("Angle in degrees", 0, 180, 0, log=False)
        self._sized = holding(row(self._size_name, self.size_slider))
        self._angled = holding(row(label("Angle  "), self.angle))
        for slider in (self.size_slider, self.angle):
            slider.changed.connect(self._slid)
            slider.slider.sliderReleased.connect(self.drag_ended)
        self.setLayout(
            column(
                row(self.picture, column(self.kind, self.estimate)),
                self._sized,
                self._angled,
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

    def show_blur(self, blur: Blur | Array | None) -> None:
        self._blur = blur
        kind = (
            blur.kind
            if isinstance(blur, Blur)
            else "auto"
            if blur is None
            else "kernel"
        )
        with QSignalBlocker(self.kind):
            self.kind.setItemText(
                self.kind.findData("kernel"),
                "Any shape" if kind == "kernel" else _KINDS["kernel"],
            )
            self.kind.setCurrentIndex(self.kind.findData(kind))
        self._sized.setVisible(isinstance(blur, Blur))
        self._angled.setVisible(kind == "motion")
        if isinstance(blur, Blur):
            name, low, high, _ = _SIZES[kind]
            self._size_name.setText(name)
            self.size_slider.set_range(low, high)
            self.size_slider.show_value(blur.size)
            self.angle.show_value(blur.angle)
        self.show_kernel(blur.kernel() if isinstance(blur, Blur) else blur)
        self._caption.setText("Restore will estimate the blur first." * (blur is None))
        self._caption.setVisible(blur is None)

    def show_kernel(self, kernel: Array | None) -> None:
        if kernel is None:
            self.picture.setText("?")
            self.picture.setToolTip("")
            return
        side = max(kernel.shape) + 2
        framed = np.pad(
            np.sqrt(kernel.clip(0) / kernel.max()),
            [((side - n) // 2,) * 2 for n in kernel.shape],
        )
        pixmap = QPixmap.fromImage(
            to_qimage(framed[..., None]).scaled(
                self.picture.size() * self.devicePixelRatioF()
            )
        )
        pixmap.setDevicePixelRatio(self.devicePixelRatioF())
        self.picture.setPixmap(pixmap)
        self.picture.setToolTip(f"{kernel.shape[1]} x {kernel.shape[0]} pixels")

    def _pick_kind(self) -> None:
        kind = self.kind.currentData()
        if kind == "kernel":
            self.show_blur(self._blur)
            self.file_wanted.emit()
        elif kind != getattr(self._blur, "kind", None):
            self.chosen.emit(
                None
                if kind == "auto"
                else Blur(kind, _SIZES[kind][3], self.angle.value * (kind == "motion"))
            )

    def _slid(self) -> None:
        if isinstance(self._blur, Blur):
            self.chosen.emit(
                Blur(
                    self._blur.kind,
                    self.size_slider.value,
                    self.angle.value * (self._blur.kind == "motion"),
                )
            )
