"""The Deblur tab: settling on a blur by estimating it, by hand or with a tool, and
previewing each choice.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QCheckBox

from kzengine.blur.base import NO_BLUR, Blur, Kernel
from kzengine.document import planning
from kzengine.document.document import Document
from kzengine.estimation.psf.estimate import Estimate, find_blur
from kzengine.image.boxes import Box
from kzengine.image.image import Image
from kzengine.restoration.deblur.photo import with_postprocessing
from kzengine.restoration.task import Input
from kzengine.runtime.arrays import Array
from kzengine.settings import PARAMETERS, PHOTO_PRESETS
from kzgui.model.commands import choosing
from kzgui.widgets.canvas.display import to_qimage
from kzgui.widgets.canvas.viewport import Viewport
from kzgui.widgets.controls import column, form, holding, row, tooltip
from kzgui.widgets.panels.blur import BlurPanel
from kzgui.widgets.panels.slider import BoundedSlider
from kzgui.widgets.panels.strength import StrengthSlider
from kzgui.widgets.panels.thumbnails import Thumbnails
from kzgui.workspaces.picture.blur_candidates import (
    KernelGrid,
    previews,
)
from kzgui.workspaces.picture.blur_tools import ClearEdges, Light, Streak, to_deblur
from kzgui.workspaces.picture.panel import Surroundings, TaskPanel
from kzgui.workspaces.picture.tools import Tool


class DeblurPanel(TaskPanel):
    def __init__(self, surroundings: Surroundings) -> None:
        super().__init__(surroundings)
        editor = self.editor
        self._edges = ClearEdges(surroundings, self.estimate)
        self._streak = Streak(editor, surroundings.canvas)
        self._light = Light(surroundings)
        self.tools = [self._edges, self._streak, self._light]
        self.blur = BlurPanel()
        self.candidates = Thumbnails("Blurs to try", lines=3)
        self._offered: list[Blur] = []
        self._framing = self.document.framing
        self.strength = StrengthSlider(editor, smooths=False)
        self.strength.setToolTip(tooltip("More is sharper, and grainier."))
        self.halo = BoundedSlider("Halo", 0, 100, 0, whole=True, log=False)
        self.halo.setToolTip(
            tooltip(
                "More holds down the ripples beside edges, and costs faint texture."
            )
        )
        self.linear_light = QCheckBox("Linear light")
        self.linear_light.setToolTip(tooltip(PARAMETERS["linear_light"].help))
        self.find_borders = QCheckBox("Spare borders")
        self.find_borders.setToolTip(tooltip(PARAMETERS["find_borders"].help))
        self.show_grid = QCheckBox("Show the kernels")
        self.show_grid.setChecked(True)
        self._plain_controls = holding(
            form({"Strength": self.strength, "Halo": self.halo})
        )
        self.setLayout(
            column(
                self.blur,
                self.candidates,
                self._plain_controls,
                row(self.linear_light, self.find_borders),
                self.show_grid,
            )
        )
        self._grid = KernelGrid()
        surroundings.canvas.decorations.append(self._draw_grid)
        self._shown: object = None
        self._watcher = QTimer(self, interval=80)
        self._watcher.timeout.connect(self._show_estimate_so_far)
        self.blur.chosen.connect(self._adjust)
        self.blur.drag_ended.connect(editor.end_gesture)
        self.blur.estimate_wanted.connect(self.estimate)
        self.candidates.picked.connect(lambda at: self._use(self._offered[at]))
        self.halo.changed.connect(lambda: self._set(halo=self.halo.value / 100))
        self.linear_light.clicked.connect(lambda on: self._set(linear_light=on))
        self.find_borders.clicked.connect(lambda on: self._set(find_borders=on))
        self.show_grid.clicked.connect(surroundings.canvas.update)
        editor.opened.connect(self._offer)
        editor.changed.connect(self._refresh)

    def prepare(self, then: Callable[[], None]) -> None:
        self.estimate(then=then) if self.document.draft.blur is None else then()

    def estimate(
        self, box: Box | None = None, then: Callable[[], None] | None = None
    ) -> None:
        """Find the blur in a box; by default in the marked region, or everywhere."""
        document = self.document
        searched = box or document.draft.region or Box.whole(document.size)
        top, left = searched.corner
        settings = document.declared_settings

        def work() -> tuple[Estimate, list[Array]]:
            seen = to_deblur(document, searched)
            estimate = find_blur(Image.of(seen, False, settings), settings)
            return estimate.cropped_at(-top, -left), previews(seen, estimate, settings)

        def found(outcome: tuple[Estimate, list[Array]]) -> None:
            estimate, pictures = outcome
            blurs = [candidate.blur for candidate in estimate.candidates]
            self._offer(blurs[: len(pictures)], pictures)
            if estimate.blur is NO_BLUR:
                self._offer_other_ways(estimate.message)
                return
            self._use(estimate.blur)
            # Restore was pressed for this task and picture, and for no other.
            if then and _deblurs_the_same(document, self.document):
                then()
            self.surroundings.banner.tell(estimate.message)

        self._offer()
        self.surroundings.background.start(
            "estimate", work, found, "Estimating the blur"
        )
        self._watcher.start()

    def _offer_other_ways(self, finding: str) -> None:
        """Offer what helps when a picture is left alone."""
        if not self._offered or not self.isVisible():
            self.surroundings.banner.tell(finding)
            return
        self.surroundings.banner.tell(
            finding,
            ("Preview the Best Guess", partial(self._use, self._offered[0])),
            ("Point at Clear Edges", partial(self._hand_over, self._edges)),
            ("Point at a Light", partial(self._hand_over, self._light)),
            (self._streak.name, partial(self._hand_over, self._streak)),
        )

    def _hand_over(self, tool: Tool) -> None:
        if self.isVisible():
            self.surroundings.take_up(tool)
            self.surroundings.banner.tell(tool.help)

    def _use(self, blur: Blur) -> None:
        self.editor.do("Change Blur", choosing.set_blur, blur)

    def _adjust(self, blur: Blur | None) -> None:
        apply = self.editor.drag if self.blur.is_dragged else self.editor.do
        apply("Change Blur", choosing.adjust_blur, blur)

    def _set(self, **changes: Any) -> None:
        settings = replace(self.document.settings, **changes)
        self.editor.choose(choosing.try_settings, settings)

    def _offer(
        self, blurs: Sequence[Blur] = (), pictures: Sequence[Array] = ()
    ) -> None:
        self._offered = list(blurs)
        display_range = self.surroundings.canvas.display_range
        names = [blur.description[0].upper() + blur.description[1:] for blur in blurs]
        images = [to_qimage(pixels, display_range) for pixels in pictures]
        self.candidates.show_choices([*zip(names, images, strict=True)])

    def _draw_grid(self, painter: QPainter, viewport: Viewport) -> None:
        if self.show_grid.isVisible() and self.show_grid.isChecked():
            self._grid.draw(painter, viewport)

    def _show_estimate_so_far(self) -> None:
        thread = self.surroundings.background.get("estimate")
        if thread is None:
            self._watcher.stop()
            self.blur.show_blur(self.document.draft.blur)
        elif thread.token.partial_result is not None:
            self.blur.show_kernel(thread.token.partial_result)

    def _refresh(self) -> None:
        document = self.document
        blur = document.draft.blur
        settings = with_postprocessing(blur or Kernel.of([[1]]), document.settings)
        self._plain_controls.setVisible(document.preset in PHOTO_PRESETS)
        # A volume is restored from its counts of light, which has no last touches.
        is_volume = blur is not None and blur.spans_slices
        self.halo.setEnabled(not is_volume)
        self.linear_light.setVisible(not is_volume)
        self.halo.show_value(round(100 * (settings.halo or 0)))
        self.linear_light.setChecked(bool(settings.linear_light))
        self.find_borders.setVisible(document.preset != "paper")
        self.find_borders.setChecked(settings.find_borders is not False)
        self.show_grid.setVisible(blur is not None and blur.varies)
        is_gone = blur is None and self._shown is not None
        if document.framing != self._framing or is_gone:
            self._framing = document.framing
            self._offer()
        self.candidates.mark(
            self._offered.index(blur) if blur in self._offered else None
        )
        if blur is not self._shown:
            self._shown = blur
            self.blur.show_blur(blur)
            self._grid.show_shake(blur, document.size)


def _deblurs_the_same(then: Document, now: Document) -> bool:
    if now.task.input is not Input.BLUR or now.view.position != then.view.position:
        return False
    return planning.propose(now).job.picture.same_as(planning.propose(then).job.picture)
