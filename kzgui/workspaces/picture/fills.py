"""The fills of the repair in view, to choose from."""

from PySide6.QtGui import QImage
from PySide6.QtWidgets import QWidget

from kzengine.document.run_state import EditRun
from kzengine.image.boxes import Box
from kzengine.settings import PHOTO_PRESETS
from kzgui.widgets.canvas.display import to_qimage
from kzgui.widgets.controls import button, column
from kzgui.widgets.panels.thumbnails import SIDE, Thumbnails
from kzgui.workspaces.picture.panel import Surroundings


class Fills(QWidget):
    def __init__(self, surroundings: Surroundings) -> None:
        super().__init__()
        self._surroundings = surroundings
        self._editor = surroundings.editor
        self._runs: list[EditRun] = []
        self.another = button("Try Another Fill", self._try_another)
        self.choices = Thumbnails("Fills", lines=1)
        self.choices.picked.connect(lambda at: self._editor.select([self._runs[at]]))
        self.setLayout(column(self.another, self.choices))
        self._editor.changed.connect(self._refresh)

    def _try_another(self) -> None:
        seeds = [run.job.settings.seed or 0 for run in self._editor.runs]
        self._surroundings.run(seed=max(seeds, default=0) + 1)

    def _refresh(self) -> None:
        document = self._editor.document
        is_photo = document.preset in PHOTO_PRESETS and not self._surroundings.is_lesson
        self.setVisible(is_photo and document.shows_repair)
        runs = [run for run in document.runs if run.stop_reason and not run.sweep]
        runs = runs if len(runs) > 1 and document.shows_repair and is_photo else []
        if runs != self._runs:
            self._runs = runs
            named = [(f"Fill {run.number}", self._thumbnail(run)) for run in runs]
            self.choices.show_choices(named)
        self.choices.mark(
            runs.index(document.shown) if document.shown in runs else None
        )

    def _thumbnail(self, run: EditRun) -> QImage:
        """Draw the fill with some of its surroundings, which it has to meet."""
        picture = run.picture()
        assert picture is not None
        box = run.job.box.grown(4 + max(run.job.box.size) // 5, picture.size)
        step = max(1, max(box.size) // (3 * SIDE))
        rows, columns = (slice(span.start, span.stop, step) for span in box)
        frame = self._editor.document.view.frame
        pixels = picture.crop(Box(rows, columns), slice(frame, frame + 1))[0]
        return to_qimage(pixels, self._surroundings.canvas.display_range)
