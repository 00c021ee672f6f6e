"""`deblur`, and the task behind it."""

import numpy as np
from numpy.typing import ArrayLike

from kzengine.arrays import Array
from kzengine.imaging.kernels import Blur, as_kernel, kernel_of
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.restoration import Result, result_of
from kzengine.plans import Stepper
from kzengine.sequences import SequenceLike
from kzengine.settings import ResolvedSettings, Settings, refusing_unknown_settings
from kzengine.tasks.base import Input, Job, Task
from kzengine.tasks.deblur import paper, photo


@refusing_unknown_settings
def deblur(
    image: ArrayLike,
    psf: ArrayLike,
    preset: str = "fast",
    frames: bool = False,
    *,
    lam: float | None = None,
    stepsize: float | None = None,
    batch: int | None = None,
    sequence: SequenceLike | None = None,
    max_iter: int | None = None,
    tol: float | None = None,
    noise: float | None = None,
    seed: int | None = None,
    reference: ArrayLike | None = None,
) -> Result:
    """Undo the convolution of a picture with a point spread function.

    Parameters
    ----------
    image : array_like
        (H, W) or (H, W, C), of any real type. The last of two or four channels is
        alpha. It is never changed.
    psf : array_like
        What a point of light looks like, in the picture's pixels. It is scaled to
        sum 1, and its centre is at index `size // 2` on each axis.
    preset : {"fast", "best", "paper"}, default "fast"
        The method: one of two for photographs, or the paper's.
    frames : bool, default False
        Whether `image` has a leading axis of frames.
    lam : float, optional
        A factor on the smoothing, by default 1. For "paper", the threshold on singular
        values, by default 0.1.
    stepsize : float, optional
        A factor on each correction, by default 1. For "paper", 0.6 of the largest that
        is safe.
    batch : int, optional
        The number of pixel columns that each step uses: by default all, and 80 for
        "paper".
    sequence : str, ControlSequence or iterable of int, default "cyclic"
        The order of the constraints, as for `solve`. It matters only if a batch is
        not all of them.
    max_iter : int, optional
        The most steps to take. The stages of "fast" and "best" stretch to fill them.
        By default each stage is one sweep, and "paper" takes up to 1,000 steps.
    tol : float, optional
        Stop when the relative change and residual are both this small. By default 0,
        which is never, and 1e-6 for "paper".
    noise : float, optional
        The standard deviation of the noise, where black is 0 and white is 1. By
        default it is estimated.
    seed : int, default 0
        Seeds the random sequences.
    reference : array_like, optional
        The true picture, shaped like `image`. With it the history holds PSNR and
        RelErr.

    Returns
    -------
    Result

    Examples
    --------
    >>> deblur(np.full((32, 32), 0.5), np.ones((3, 3))).image.round(3)[0, :3]
    array([0.5, 0.5, 0.5])
    """
    settings = Settings(lam, stepsize, batch, sequence, max_iter, tol, noise, seed)
    job = Job(DEBLUR, image, None, psf, preset, settings, reference, frames)
    return result_of(job.start())


class _Deblur(Task):
    name = "deblur"
    title = "Deblur"
    summary = "undo a blur"
    input = Input.BLUR
    presets = ("fast", "best", "paper")

    def start(self, job: Job) -> Stepper:
        source, kernel = _inputs(job)
        if job.preset == "paper":
            return paper.start(source, kernel, job.settings, job.reference)
        return photo.start(source, kernel, job.preset, job.settings, job.reference)

    def resolve(self, job: Job) -> ResolvedSettings:
        source, kernel = _inputs(job)
        if job.preset == "paper":
            return paper.resolve(source, kernel, job.settings)
        return photo.resolve(source, kernel, job.preset, job.settings)

    def reach(
        self, preset: str, blur: Blur | Array | None, size: tuple[int, ...]
    ) -> int | None:
        return 32 + max(np.shape(kernel_of(blur)))


def _inputs(job: Job) -> tuple[NormalizedImage, Array]:
    source = NormalizedImage(job.pixels, job.frames)
    size = source.shape[1:3]
    return source, as_kernel(kernel_of(job.blur), size if min(size) > 1 else None)


DEBLUR = _Deblur()
