"""The regularisation weight λ, as a strength for non-specialists."""

import math
from dataclasses import replace

from kzgui.model.commands import choosing
from kzgui.model.editor import Editor
from kzgui.widgets.panels.slider import BoundedSlider

_STEPS_PER_FACTOR_4 = 25


class StrengthSlider(BoundedSlider):
    """λ on a logarithmic scale from 0 to 100, where 50 leaves it automatic.

    Each change is previewed. With `smooths`, more strength means a larger λ, and
    otherwise a smaller one.
    """

    def __init__(self, editor: Editor, smooths: bool) -> None:
        super().__init__("Strength", 0, 100, 50, whole=True, log=False)
        self._editor = editor
        self._unit = _STEPS_PER_FACTOR_4 if smooths else -_STEPS_PER_FACTOR_4
        self.changed.connect(self._set_lam)
        editor.changed.connect(self._follow_editor)

    def _set_lam(self) -> None:
        lam = (
            None
            if self.value == 50
            else float(f"{4 ** ((self.value - 50) / self._unit):.3g}")
        )
        settings = replace(self._editor.settings, lam=lam)
        self._editor.choose(choosing.try_settings, settings)

    def _follow_editor(self) -> None:
        lam = self._editor.settings.lam
        self.show_value(
            50 if lam is None else round(50 + self._unit * math.log(max(lam, 1e-9), 4))
        )
