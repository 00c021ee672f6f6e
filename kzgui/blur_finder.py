"""Settling on a blur: estimating it, and previewing each choice."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer

from kzengine.arrays import Array
from kzengine.blind.estimate import Estimate, estimate_blur
from kzengine.restore.kernels import Blur
from kzgui.model import preview, shapes

if TYPE_CHECKING:
    from kzgui.picture_desk import PictureDesk


class BlurFinder(QObject):
    def __init__(self, desk: "PictureDesk") -> None:
        super().__init__(desk)
        self._desk, self._behind = desk, False
        self._watcher = QTimer(self, interval=80)
        self._watcher.timeout.connect(self._show_estimate_so_far)
        desk.blur_panel.chosen.connect(self.choose)
        desk.blur_panel.estimate_wanted.connect(self.estimate)

    def choose(self, blur: Blur | Array | None) -> None:
        desk = self._desk
        desk.document.blur = blur
        desk.blur_panel.show_blur(blur)
        desk.banner.dismiss()
        desk.plan_changed()
        desk.changed.emit()
        if blur is None:
            desk.tasks.cancel("preview")
            desk.canvas.show_patch(None)
        else:
            self._preview()

    def estimate(self, then: Callable[[], None] | None = None) -> None:
        desk = self._desk
        seen = desk.document.pixels[desk.frame][desk.canvas.marked or ...]

        def found(estimate: Estimate) -> None:
            self.choose(estimate.blur or estimate.kernel)
            if then:
                then()
            desk.banner.tell(estimate.message)

        desk.tasks.start("estimate", lambda: estimate_blur(seen), found, "Estimating the blur")
        self._watcher.start()

    def _show_estimate_so_far(self) -> None:
        if (task := self._desk.tasks.get("estimate")) is None:
            self._watcher.stop()
            self._desk.blur_panel.show_blur(self._desk.document.blur)
        elif (kernel := task.watch.glimpse) is not None:
            self._desk.blur_panel.show_kernel(kernel)

    def _preview(self) -> None:
        """One at a time, and then only the newest choice: cancelling each in turn would show none during a drag."""
        desk, box = self._desk, self._desk.canvas.in_view()
        self._behind = desk.tasks.get("preview") is not None
        if self._behind or desk.task != "deblur" or desk.document.blur is None or min(shapes.extent(box)) < 16:
            return
        job, frame, revision = desk.plan(), desk.frame, desk.document.revision

        def show(patch: Array | None) -> None:
            current = (desk.task, desk.frame, desk.document.revision) == ("deblur", frame, revision)
            if current and patch is not None:
                desk.canvas.show_patch((box, patch))
            if self._behind:
                self._preview()

        # Whatever is wrong with the choice, the outlook reports it for the whole picture.
        desk.tasks.start("preview", lambda: preview.glimpse(job, frame, box), show, failed=lambda error: show(None))
