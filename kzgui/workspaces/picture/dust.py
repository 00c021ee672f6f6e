"""Find Dust and Scratches, and its slider."""

from PySide6.QtWidgets import QWidget

from kzengine.edits.patches import LayeredImage
from kzengine.pixels.observation import observe
from kzengine.runtime.arrays import Array
from kzengine.tasks.inpaint.specks import damage_levels, marked
from kzgui.widgets.controls import button, column, form_label, holding, row
from kzgui.widgets.panels.slider import BoundedSlider
from kzgui.workspaces.picture.panel import Surroundings

_TITLE = "Find Dust and Scratches"


class DustFinder(QWidget):
    def __init__(self, surroundings: Surroundings) -> None:
        super().__init__()
        self._surroundings = surroundings
        self._document = surroundings.document
        self._levels: Array | None = None
        self._found: Array | None = None
        self._edits = self._document.edits
        self.button = button(_TITLE, self.search)
        self.sensitivity = BoundedSlider(
            "Sensitivity", 0, 100, 50, whole=True, log=False
        )
        self.sensitivity.changed.connect(self._mark)
        self.sensitivity.slider.sliderReleased.connect(self._document.end_gesture)
        self._tuning = holding(row(form_label("Sensitivity"), self.sensitivity))
        self._tuning.hide()
        self.setLayout(column(self.button, self._tuning))
        self._document.opened.connect(self._forget)
        self._document.changed.connect(self._follow_document)

    def search(self) -> None:
        picture: LayeredImage = self._document.picture
        settings = self._document.declared_settings
        self._surroundings.background.start(
            "edit",
            lambda: damage_levels(observe(picture.flatten(), settings=settings)),
            self._take,
            "Looking for dust and scratches",
        )

    def _take(self, levels: Array) -> None:
        self._levels = levels
        self._edits = self._document.edits
        self._tuning.show()
        self._mark()
        assert self._found is not None
        advice = (
            "Correct the marks with the brush and the eraser, then press Restore."
            if self._found.any()
            else "Nothing was found. Raise the sensitivity to look for fainter specks."
        )
        self._surroundings.banner.tell(advice)

    def _mark(self) -> None:
        """Only what the slider changes is changed, so that corrections by hand stay."""
        if self._levels is None:
            return
        found = marked(self._levels, self.sensitivity.value / 100)
        mask = self._document.mask
        mask = (
            mask | found
            if self._found is None
            else (mask & ~(self._found & ~found)) | (found & ~self._found)
        )
        self._found = found
        self._document.load_mask(
            _TITLE,
            mask,
            dragging=self.sensitivity.slider.isSliderDown(),
            sensitivity=self.sensitivity.value / 100,
        )

    def _follow_document(self) -> None:
        if self._document.edits is not self._edits:
            self._forget()

    def _forget(self) -> None:
        self._levels = self._found = None
        self._edits = self._document.edits
        self._tuning.hide()
