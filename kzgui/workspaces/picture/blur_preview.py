"""A rough deblurring of what is in view, laid over the picture while a blur is being
chosen.
"""

from kzengine.restoring.job import Job
from kzengine.runtime.arrays import Array
from kzengine.settings import PHOTO_PRESETS, Settings
from kzengine.tasks.deblur import preview
from kzgui.running.background import WorkThread
from kzgui.workspaces.picture.panel import Surroundings


class BlurPreview:
    """A sketch first, and the better picture if the choice still stands by then.

    A sketch runs to its end, and that of the newest choice follows. Cancelling each
    would show none during a drag.
    """

    def __init__(self, surroundings: Surroundings) -> None:
        self._document = surroundings.document
        self._canvas = surroundings.canvas
        self._background = surroundings.background
        self._sketching: WorkThread | None = None
        self._is_behind = False
        self._previewed: tuple[object, ...] = ()
        self._document.changed.connect(self._follow_document)

    def _follow_document(self) -> None:
        document = self._document
        wanted = (
            (id(document.blur), document.frame, document.region, document.settings)
            if document.previewing
            else ()
        )
        if wanted == self._previewed:
            return
        if wanted[1:3] != self._previewed[1:3]:
            self._background.cancel("preview")
            self._canvas.show_patch(None)
        self._previewed = wanted
        self._start()

    def _start(self) -> None:
        document = self._document
        in_view = self._canvas.in_view()
        box = in_view.overlap(document.region or in_view)
        self._is_behind = (
            self._sketching is not None
            and self._background.get("preview") is self._sketching
        )
        if (
            self._is_behind
            or not document.previewing
            or box is None
            or min(box.size) < 16
        ):
            return
        job = document.plan()
        frames = slice(document.frame, document.frame + 1)
        blur, settings = job.blur, job.settings
        assert blur is not None
        if job.preset not in PHOTO_PRESETS:
            settings = Settings(alpha=settings.alpha, nodata=settings.nodata)

        def sketch() -> tuple[Job, Array]:
            quick = preview.reduced(
                job.picture.crop(box, frames)[0],
                blur.seen_from(*box.corner),
                settings,
            )
            return quick, preview.sketch(quick)

        def show(patch: Array) -> None:
            self._canvas.show_patch((box, patch))

        def sketched(outcome: tuple[Job, Array]) -> None:
            quick, patch = outcome
            show(patch)
            self._background.start(
                "preview",
                lambda: quick.start().result().image[0],
                show,
                failed=self._catch_up,
            )
            self._catch_up()

        self._sketching = self._background.start(
            "preview", sketch, sketched, failed=self._catch_up
        )

    def _catch_up(self, error: Exception | None = None) -> None:
        """Whatever is wrong with a choice is reported when its settings are
        resolved.
        """
        if self._is_behind:
            self._start()
