"""The Deblur tab, where the PSF is estimated, set by hand, or taken with a tool."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QTimer
from PySide6.QtGui import QImage, QPainter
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
from kzgui.widgets.canvas.display import kernel_image, to_qimage
from kzgui.widgets.canvas.viewport import Viewport
from kzgui.widgets.controls import column, form, row, tooltip, widget_of
from kzgui.widgets.panels.blur import BlurPanel
from kzgui.widgets.panels.slider import BoundedSlider
from kzgui.widgets.panels.strength import StrengthSlider
from kzgui.widgets.panels.thumbnails import Thumbnails
from kzgui.workspaces.picture.base import DocumentWorkspace
from kzgui.workspaces.picture.blur_tools import (
    ClearEdges,
    PointSource,
    Streak,
    blurred_input,
)
from kzgui.workspaces.picture.panel import TaskPanel
from kzgui.workspaces.picture.preview import candidate_previews
from kzgui.workspaces.picture.tools import Tool

_GRID = (4, 5)  # the rows and columns of places where a varying blur's kernel is drawn


class DeblurPanel(TaskPanel):
    """The Deblur tab. Every choice of a blur or a setting is previewed."""

    def __init__(self, workspace: DocumentWorkspace) -> None:
        super().__init__(workspace)
        self.tools = [ClearEdges(self), Streak(workspace), PointSource(workspace)]
        self.blur = BlurPanel()
        self.candidates = Thumbnails("Blurs to try", lines=2)
        self.strength = StrengthSlider(self.editor, smooths=False)
        self.strength.setToolTip(tooltip("More is sharper, and grainier."))
        self.halo = BoundedSlider("Halo", 0, 100, 0, whole=True, log=False)
        self.halo.setToolTip(
            tooltip(
                "More holds down the ripples beside edges, and costs faint texture."
            )
        )
        self.linear_light = self._switch("Linear light", "linear_light")
        self.find_borders = self._switch("Spare borders", "find_borders")
        self.show_grid = QCheckBox("Show the kernels")
        self.show_grid.setChecked(True)
        self._photo_controls = widget_of(
            form({"Strength": self.strength, "Halo": self.halo})
        )
        self.setLayout(
            column(
                self.blur,
                self.candidates,
                self._photo_controls,
                row(self.linear_light, self.find_borders),
                self.show_grid,
            )
        )
        self._offered: list[Blur] = []
        self._shown: Blur | None = None
        self._grid: list[tuple[Array, QImage]] = []
        """A varying blur's local kernels, each with its row and column."""
        self._estimate_timer = QTimer(self, interval=80)
        self._estimate_timer.timeout.connect(self._show_estimate_so_far)
        workspace.canvas.decorations.append(self._draw_grid)
        self.blur.chosen.connect(self._adjust)
        self.blur.drag_ended.connect(self.editor.end_gesture)
        self.blur.estimate_wanted.connect(self.estimate)
        self.candidates.picked.connect(lambda index: self._use(self._offered[index]))
        self.halo.changed.connect(lambda: self._set("halo", self.halo.value / 100))
        self.show_grid.clicked.connect(workspace.canvas.update)
        self.editor.opened.connect(self._offer)
        workspace.reframed.connect(self._offer)
        self.editor.changed.connect(self._refresh)

    def prepare(self, then: Callable[[], None]) -> None:
        """Estimate the blur first, if none was chosen."""
        if self.editor.document.draft.blur is None:
            self.estimate(then=then)
        else:
            then()

    def estimate(
        self, box: Box | None = None, then: Callable[[], None] | None = None
    ) -> None:
        """Estimate the blur in the background, and call `then` if one is found.

        It is estimated in `box`; by default in the marked region, or everywhere.
        """
        document = self.editor.document
        searched = box or document.draft.region or Box.whole(document.size)
        top, left = searched.corner
        settings = document.declared_settings

        def work() -> tuple[Estimate, list[Array]]:
            pixels = blurred_input(document, searched)
            estimate = find_blur(Image.of(pixels, False, settings), settings)
            previews = candidate_previews(pixels, estimate, settings)
            return estimate.cropped_at(-top, -left), previews

        def found(outcome: tuple[Estimate, list[Array]]) -> None:
            estimate, previews = outcome
            blurs = [candidate.blur for candidate in estimate.candidates]
            self._offer(blurs[: len(previews)], previews)
            if estimate.blur is NO_BLUR:
                self.workspace.banner.tell(estimate.message, *self._other_ways())
                return
            self._use(estimate.blur)
            # Go on only if the task and the picture are those that Restore was for.
            if then and _deblurs_the_same(document, self.editor.document):
                then()
            self.workspace.banner.tell(estimate.message)

        self._offer()
        self.workspace.background.start("estimate", work, found, "Estimating the blur")
        self._estimate_timer.start()

    def _switch(self, text: str, setting: str) -> QCheckBox:
        """Return a check box that sets and previews a setting."""
        box = QCheckBox(text)
        box.setToolTip(tooltip(PARAMETERS[setting].help))
        box.clicked.connect(lambda on: self._set(setting, on))
        return box

    def _other_ways(self) -> list[tuple[str, Callable[[], None]]]:
        """Return the banner's buttons for an estimate that has found no blur."""
        if not self._offered or not self.isVisible():
            return []
        edges, streak, point_source = self.tools
        return [
            ("Preview the Best Guess", partial(self._use, self._offered[0])),
            ("Point at Clear Edges", partial(self._activate, edges)),
            ("Point at a Light", partial(self._activate, point_source)),
            (streak.name, partial(self._activate, streak)),
        ]

    def _activate(self, tool: Tool) -> None:
        if self.isVisible():
            self.workspace.toolbox.activate(tool)
            self.workspace.banner.tell(tool.help)

    def _use(self, blur: Blur) -> None:
        self.editor.do("Change Blur", choosing.set_blur, blur)

    def _adjust(self, blur: Blur | None) -> None:
        apply = self.editor.drag if self.blur.is_dragged else self.editor.do
        apply("Change Blur", choosing.adjust_blur, blur)

    def _set(self, setting: str, value: Any) -> None:
        settings = replace(self.editor.settings, **{setting: value})
        self.editor.choose(choosing.try_settings, settings)

    def _offer(
        self, blurs: Sequence[Blur] = (), previews: Sequence[Array] = ()
    ) -> None:
        """Show these candidates as thumbnails, in place of any earlier ones."""
        self._offered = list(blurs)
        display_range = self.workspace.canvas.display_range
        names = [blur.description[0].upper() + blur.description[1:] for blur in blurs]
        images = [to_qimage(pixels, display_range) for pixels in previews]
        self.candidates.show_choices([*zip(names, images, strict=True)])

    def _draw_grid(self, painter: QPainter, viewport: Viewport) -> None:
        if self.show_grid.isVisible() and self.show_grid.isChecked():
            for (down, across), image in self._grid:
                corner = viewport.to_screen((across, down)) - QPointF(20, 20)
                painter.drawImage(QRectF(corner.x(), corner.y(), 40, 40), image)

    def _show_estimate_so_far(self) -> None:
        thread = self.workspace.background.get("estimate")
        if thread is None:
            self._estimate_timer.stop()
            self.blur.show_blur(self.editor.document.draft.blur)
        elif thread.token.partial_result is not None:
            self.blur.show_kernel(thread.token.partial_result)

    def _refresh(self) -> None:
        document = self.editor.document
        blur = document.draft.blur
        settings = with_postprocessing(blur or Kernel.of([[1]]), document.settings)
        self._photo_controls.setVisible(document.preset in PHOTO_PRESETS)
        # A volume gets Poisson deconvolution, which has no post-processing.
        is_volume = blur is not None and blur.spans_slices
        self.halo.setEnabled(not is_volume)
        self.linear_light.setVisible(not is_volume)
        self.halo.show_value(round(100 * (settings.halo or 0)))
        self.linear_light.setChecked(bool(settings.linear_light))
        self.find_borders.setVisible(document.preset != "paper")
        self.find_borders.setChecked(settings.find_borders is not False)
        self.show_grid.setVisible(blur is not None and blur.varies)
        if blur is None and self._shown is not None:
            self._offer()
        self.candidates.mark(
            self._offered.index(blur) if blur in self._offered else None
        )
        if blur is not self._shown:
            self._shown = blur
            self.blur.show_blur(blur)
            self._grid = _local_kernels(blur, document.size)


def _local_kernels(
    blur: Blur | None, size: tuple[int, ...]
) -> list[tuple[Array, QImage]]:
    """Return the places of a grid, and the kernel at each, if the blur varies."""
    if blur is None or not blur.varies:
        return []
    places = (np.indices(_GRID).reshape(2, -1).T + 0.5) / _GRID * size
    return [*zip(places, map(kernel_image, blur.kernels_at(places)), strict=True)]


def _deblurs_the_same(then: Document, now: Document) -> bool:
    if now.task.input is not Input.BLUR or now.view.position != then.view.position:
        return False
    return planning.propose(now).job.picture.same_as(planning.propose(then).job.picture)
