"""Quick approximate results: of the draft, and of the candidates for an estimated PSF."""

from functools import partial

from kzengine.document.job import EditJob
from kzengine.estimation.psf.estimate import Estimate
from kzengine.image.boxes import Box
from kzengine.image.image import Image
from kzengine.restoration.problem import Problem
from kzengine.restoration.run import ImageRun
from kzengine.restoration.task import Task
from kzengine.runtime.arrays import Array
from kzengine.settings import PHOTO_PRESETS, Settings
from kzengine.tasks import preview
from kzengine.tasks.deblur import DEBLUR
from kzgui.running.background import WorkThread
from kzgui.workspaces.picture.base import DocumentWorkspace

_DENOISED_SIDE = 720  # so many pixels a side take about a quarter of a second
_CANDIDATES = 4  # that get a preview
_CANDIDATE_RADIUS = 60  # the least half-width of a candidate's preview, in pixels

Sketch = tuple[Array, Problem | None]
"""A first, rough preview, and the problem that gives a better one if there is any."""


class Preview:
    """Lays the draft's result over the part of the picture in view.

    A sketch comes first, and a better preview follows if the draft is still the same.
    A sketch is never cancelled, or a dragged slider would show none: when it ends, that
    of the newest draft starts.
    """

    def __init__(self, workspace: DocumentWorkspace) -> None:
        self._editor = workspace.editor
        self._canvas = workspace.canvas
        self._background = workspace.background
        self._sketching: WorkThread | None = None
        self._is_behind = False
        """Whether the draft has changed since the running sketch began."""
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
        # Downsampling would hide the noise, so denoising previews a crop instead.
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

        sketch = partial(_sketch, job, shown, document.view.frame)
        self._sketching = self._background.start(
            "preview", sketch, sketched, failed=self._catch_up
        )

    def _catch_up(self, error: Exception | None = None) -> None:
        """Go on to the newest draft. An error is ignored: the workspace reports it."""
        if self._is_behind:
            self._start()


def candidate_previews(
    pixels: Array, estimate: Estimate, settings: Settings
) -> list[Array]:
    """Deconvolve the estimate's most informative patch with each of its best PSFs.

    `pixels` is the (height, width, channels) picture that the estimate was made on.
    """
    size = pixels.shape[:2]
    blurs = [candidate.blur for candidate in estimate.candidates[:_CANDIDATES]]
    radius = max([_CANDIDATE_RADIUS, *(max(blur.kernel().shape) for blur in blurs[:1])])
    centre = Box(*(slice(at, at + 1) for at in estimate.best_patch_centre))
    shown = centre.grown(radius, size)
    previews = []
    for blur in blurs:
        context = shown.grown(max(blur.kernel().shape), size)
        problem = preview.reduced(
            pixels[*context],
            blur.cropped_at(*context.corner),
            Settings(alpha=settings.alpha, nodata=settings.nodata),
        )
        factor = context.size[0] // problem.image.shape[1]
        rows, columns = (
            slice(span.start // factor, span.stop // factor)
            for span in shown.within(context)
        )
        previews.append(_restored(DEBLUR, problem)[rows, columns])
    return previews


def _sketch(job: EditJob, box: Box, frame: int) -> Sketch:
    pixels = job.picture.crop(box, slice(frame, frame + 1))
    settings = job.settings
    if job.preset not in PHOTO_PRESETS:
        # A preview uses a photo preset, where the solver's settings mean other things.
        settings = Settings(
            alpha=settings.alpha,
            nodata=settings.nodata,
            linear_light=settings.linear_light,
            find_borders=settings.find_borders,
        )
    if job.blur is None:
        problem = Problem(Image.of(pixels, settings=settings), settings)
        return _restored(job.task, problem), None
    reduced = preview.reduced(pixels[0], job.blur.cropped_at(*box.corner), settings)
    return preview.sketch(reduced), reduced


def _restored(task: Task, problem: Problem) -> Array:
    return ImageRun(task, problem).result().image[0]
