"""The Inpaint tab: what the chosen painting tool needs."""

from PySide6.QtWidgets import QCheckBox, QWidget

from kzgui.panels.slider import BoundedSlider
from kzgui.widgets import column, holding, label, row


class MaskPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.brush = BoundedSlider("Brush size", 1, 1000, 20, whole=True)
        self.tolerance = BoundedSlider("Colour tolerance", 0, 60, 10, whole=True, log=False)
        self.connected, self.all_frames = QCheckBox("Connected pixels only"), QCheckBox("Paint on all frames")
        self.connected.setChecked(True)
        self.all_frames.setChecked(True)
        self._help = label(hint=True)
        self._for_brush = holding(row(label("Brush size"), self.brush))
        self._for_wand = holding(column(row(label("Tolerance, %"), self.tolerance), self.connected))
        self.setLayout(column(self._help, self._for_brush, self._for_wand, self.all_frames))

    def show_tool(self, name: str, help_text: str) -> None:
        self._help.setText(help_text)
        self._for_brush.setVisible(name in ("Brush", "Eraser"))
        self._for_wand.setVisible(name == "Select by Colour")

    def resize_brush(self, factor: float) -> None:
        size = self.brush.value
        self.brush.set_value(max(size + 1, round(size * factor)) if factor > 1 else min(size - 1, round(size * factor)))
