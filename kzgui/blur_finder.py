"""Settling on a blur: estimating it, and previewing each choice."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer

from kzengine.arrays import Array
from kzengine.blind.estimate import Estimate, estimate_blur
from kzengine.restore.job import Job
from kzengine.restore.kernels import Blur
from kzgui.model import preview, shapes
from kzgui.tasks import Task

if TYPE_CHECKING:
    from kzgui.picture_desk import PictureDesk


class BlurFinder(QObject):
    def __init__(self, desk: "PictureDesk") -> None:
        super().__init__(desk)
        self._desk, self._behind = desk, False
        self._sketching: Task | None = None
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
        """A sketch first, and the better picture if the choice still stands by then.

        A sketch runs to its end, and that of the newest choice follows. Cancelling each would show none during a drag.
        """
        desk, box = self._desk, self._desk.canvas.in_view()
        self._behind = self._sketching is not None and desk.tasks.get("preview") is self._sketching
        if self._behind or desk.task != "deblur" or desk.document.blur is None or min(shapes.extent(box)) < 16:
            return
        job, frame, revision = desk.plan(), desk.frame, desk.document.revision

        def show(patch: Array) -> None:
            if (desk.task, desk.frame, desk.document.revision) == ("deblur", frame, revision):
                desk.canvas.show_patch((box, patch))

        def sketch() -> tuple[Job, Array]:
            return (quick := preview.reduced(job, frame, box)), preview.sketch(quick)

        def sketched(outcome: tuple[Job, Array]) -> None:
            quick, patch = outcome
            show(patch)
            desk.tasks.start("preview", lambda: quick.start().result().image[0], show, failed=catch_up)
            catch_up()

        def catch_up(error: Exception | None = None) -> None:
            """Whatever is wrong with a choice, the outlook reports it for the whole picture."""
            if self._behind:
                self._preview()

        self._sketching = desk.tasks.start("preview", sketch, sketched, failed=catch_up)
