"""The Denoise tab."""

from kzgui.widgets.controls import column, form_label, label, row
from kzgui.widgets.panels.strength import StrengthSlider
from kzgui.workspaces.picture.panel import Surroundings, TaskPanel


class DenoisePanel(TaskPanel):
    def __init__(self, surroundings: Surroundings) -> None:
        super().__init__(surroundings)
        self.strength = StrengthSlider(self.editor, smooths=True)
        advice = label(
            "Press Restore. The noise is measured in the picture itself.", hint=True
        )
        self.setLayout(column(advice, row(form_label("Strength"), self.strength)))
