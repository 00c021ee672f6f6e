"""A rough result for what is in view, laid over the picture while choices are made."""

from functools import partial

from kzengine.document.job import EditJob
from kzengine.image.boxes import Box
from kzengine.image.image import Image
from kzengine.restoration.problem import Problem
from kzengine.restoration.run import ImageRun
from kzengine.restoration.task import Task
from kzengine.runtime.arrays import Array
from kzengine.settings import PHOTO_PRESETS, Settings
from kzengine.tasks import preview
from kzgui.running.background import WorkThread
from kzgui.workspaces.picture.panel import Surroundings

_DENOISED_SIDE = 720  # so many pixels a side take about a quarter of a second

Sketch = tuple[Array, Problem | None]
"""A first picture, and perhaps the problem for a better one."""


class Preview:
    """A sketch first, and the better picture if the choice still stands by then.

    A sketch runs to its end, and that of the newest choice follows. Cancelling each
    would show none during a drag.
    """

    def __init__(self, surroundings: Surroundings) -> None:
        self._editor = surroundings.editor
        self._canvas = surroundings.canvas
        self._background = surroundings.background
        self._sketching: WorkThread | None = None
        self._is_behind = False
        self._place: object = None
        self._choices: object = None
        self._editor.changed.connect(self._follow_document)

    def _follow_document(self) -> None:
        document = self._editor.document
        draft, view = document.draft, document.view
        picture = view.position, document.framing, view.frame
        place = view.previewing and (picture, draft.region, document.task)
        choices = view.previewing and (draft.blur, draft.method)
        if place != self._place:
            self._background.cancel("preview")
            self._canvas.show_patch(None)
        if (place, choices) != (self._place, self._choices):
            self._place, self._choices = place, choices
            self._start()

    def _start(self) -> None:
        document = self._editor.document
        in_view = self._canvas.in_view()
        box = in_view.overlap(document.draft.region or in_view)
        running = self._background.get("preview")
        self._is_behind = running is not None and running is self._sketching
        if self._is_behind or not document.view.previewing:
            return
        if box is None or min(box.size) < 16:
            return
        job = self._editor.next_job()
        # Noise shows only at full size, so a large picture gets a window.
        window = tuple(min(side, _DENOISED_SIDE) for side in box.size)
        shown = box if job.blur else box.resized(window, document.size)

        def show(patch: Array) -> None:
            self._canvas.show_patch((shown, patch))

        def sketched(outcome: Sketch) -> None:
            patch, better = outcome
            show(patch)
            if better:
                work = partial(_restored, job.task, better)
                self._background.start("preview", work, show, failed=self._catch_up)
            self._catch_up()

        def sketch() -> Sketch:
            return _sketch(job, shown, document.view.frame)

        self._sketching = self._background.start(
            "preview", sketch, sketched, failed=self._catch_up
        )

    def _catch_up(self, error: Exception | None = None) -> None:
        """Go on to the newest choice. What is wrong with one is told elsewhere."""
        if self._is_behind:
            self._start()


def _sketch(job: EditJob, box: Box, frame: int) -> Sketch:
    seen = job.picture.crop(box, slice(frame, frame + 1))
    settings = job.settings
    if job.preset not in PHOTO_PRESETS:
        settings = Settings(
            alpha=settings.alpha,
            nodata=settings.nodata,
            linear_light=settings.linear_light,
            find_borders=settings.find_borders,
        )
    if job.blur is None:
        problem = Problem(Image.of(seen, settings=settings), settings)
        return _restored(job.task, problem), None
    quick = preview.reduced(seen[0], job.blur.cropped_at(*box.corner), settings)
    return preview.sketch(quick), quick


def _restored(task: Task, problem: Problem) -> Array:
    return ImageRun(task, problem).result().image[0]
