"""Find Dust and Scratches, and its slider."""

from PySide6.QtWidgets import QWidget

from kzengine.estimation.dust.specks import damage_scores, marked
from kzengine.image.image import Image
from kzengine.runtime.arrays import Array
from kzgui.model.commands import painting
from kzgui.widgets.controls import button, column, form_label, holding, row
from kzgui.widgets.panels.slider import BoundedSlider
from kzgui.workspaces.picture.panel import Surroundings

_TITLE = "Find Dust and Scratches"


class DustFinder(QWidget):
    def __init__(self, surroundings: Surroundings) -> None:
        super().__init__()
        self._surroundings = surroundings
        self._editor = surroundings.editor
        self.button = button(_TITLE, self.search)
        self.sensitivity = BoundedSlider(
            "Sensitivity", 0, 100, 50, whole=True, log=False
        )
        self.sensitivity.changed.connect(self._mark)
        self.sensitivity.slider.sliderReleased.connect(self._editor.end_gesture)
        self._tuning = holding(row(form_label("Sensitivity"), self.sensitivity))
        self._tuning.hide()
        self.setLayout(column(self.button, self._tuning))
        self._editor.changed.connect(self._refresh)

    def search(self) -> None:
        document = self._editor.document
        settings = document.declared_settings
        self._surroundings.background.start(
            "edit",
            lambda: damage_scores(Image.of(document.pixels, settings=settings)),
            self._take,
            "Looking for dust and scratches",
        )

    def _take(self, levels: Array) -> None:
        sensitivity = self.sensitivity.value / 100
        self._editor.do(_TITLE, painting.mark_dust, levels, sensitivity)
        advice = "Correct the marks with the brush and the eraser, then press Restore."
        if not marked(levels, sensitivity).any():
            advice = "Nothing was found. Raise the sensitivity to see fainter specks."
        self._surroundings.banner.tell(advice)

    def _mark(self) -> None:
        is_dragged = self.sensitivity.slider.isSliderDown()
        apply = self._editor.drag if is_dragged else self._editor.do
        apply("Sensitivity", painting.set_sensitivity, self.sensitivity.value / 100)

    def _refresh(self) -> None:
        dust = self._editor.document.draft.dust
        self._tuning.setVisible(dust is not None)
        if dust:
            self.sensitivity.show_value(round(100 * dust.sensitivity))
