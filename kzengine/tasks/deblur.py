"""`deblur`, and the task behind it."""

from dataclasses import replace

from numpy.typing import ArrayLike

from kzengine.blur.base import NO_BLUR, Blur
from kzengine.blur.measured import given_blur
from kzengine.estimation.psf.estimate import find_blur
from kzengine.image.image import Image
from kzengine.restoration.algorithm import ImageAlgorithm, Unchanged
from kzengine.restoration.deblur.presets import deblurring
from kzengine.restoration.problem import Problem
from kzengine.restoration.run import ImageRun, Result
from kzengine.restoration.task import Input, Task
from kzengine.sequences import SequenceLike
from kzengine.settings import PHOTO_PRESETS, Settings, refusing_unknown_settings


@refusing_unknown_settings
def deblur(
    image: ArrayLike,
    psf: ArrayLike | str,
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
    accelerate: bool | None = None,
    linear_light: bool | None = None,
    halo: float | None = None,
    grain: float | None = None,
    photons: bool | None = None,
    alpha: bool | None = None,
    nodata: float | None = None,
    find_borders: bool | None = None,
    circular: bool = False,
) -> Result:
    """Undo the convolution of a picture with a point spread function.

    Parameters
    ----------
    image : array_like
        (H, W) or (H, W, C), of any real type. The last of two or four channels is
        alpha. It is never changed.
    psf : array_like or "auto"
        What a point of light looks like, in the picture's pixels. It is scaled to sum
        1, and its centre is at index `size // 2` on each axis. "auto" finds the blur,
        which may vary across the picture. If nothing that it tries is clearly better,
        the picture comes back as it is. With `frames`, a PSF of (slices, height, width)
        blurs across them. A further axis gives each channel its own. A camera's offset
        under a measured PSF is taken off, and a centre at the corner is moved;
        `message` and `notes` say so.
    preset : {"fast", "best", "convex", "paper"}, default "fast"
        The method: one of two for photographs, the paper's algorithm with a convex
        prior for photographs, or the paper's own. The settings of "convex" mean what those
        of "paper" do, and its λ is a threshold on Fourier coefficients.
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
        The standard deviation of the noise, where black is 0 and white is 1; from 1
        on, in grey levels. By default it is estimated.
    seed : int, default 0
        Seeds the random sequences.
    reference : array_like, optional
        The true picture, shaped like `image`. With it the history holds PSNR and
        RelErr.
    accelerate : bool, optional
        Whether steps may have momentum. By default "fast" and "best" have, "paper" has
        not, and "convex" has unless `stepsize`, `batch` or `sequence` is given.
    linear_light : bool, optional
        Whether the blur acted in linear light, before a camera's tone curve, as it does in a
        photograph. By default False; for "auto", whichever scores better.
    halo : float, optional
        How firmly "fast" and "best" suppress ringing beside edges, from 0 to 1. By
        default 0, and 0.3 for "auto".
    grain : float, optional
        How much of the picture's grain they keep, from 0 to 1. By default 0, and 0.5
        for "auto".
    photons : bool, optional
        Whether "fast" and "best" take the noise to grow with the light, as when photons
        are counted. By default that is recognised.
    alpha : bool, optional
        Whether the last of two or four channels is transparency. By default it is,
        unless its values rule that out.
    nodata : float, optional
        A value that stands for a missing pixel, as NaN, transparency and a masked
        array's mask do. Such pixels have no effect, and come back as they were.
    find_borders : bool, optional
        Whether a flat border, padding or stamp that meets the picture more sharply
        than the blur allows is left out, and comes back as it was. By default it is,
        but never for "paper" or a circular blur.
    circular : bool, default False
        Whether the blur wrapped around the picture's edges, as in the paper's model. A
        noise-free picture then makes a consistent system. A camera's blur never wraps,
        and the Poisson deconvolution of stacks and stars does not use this.

    Returns
    -------
    Result

    Examples
    --------
    >>> import numpy as np
    >>> deblur(np.full((32, 32), 0.5), np.ones((3, 3))).image.round(3)[0, :3]
    array([0.5, 0.5, 0.5])
    """
    settings = Settings.among(locals())
    DEBLUR.check_preset(preset)
    pixels = Image.of(image, frames, settings)
    if not isinstance(psf, str):
        blur, notes = given_blur(psf, frames)
        findings = notes
    elif psf == "auto":
        estimate = find_blur(pixels, settings)
        blur, notes, findings = estimate.blur, [], [estimate.message]
    else:
        raise ValueError(f'psf must be an array of numbers or "auto", not {psf!r}')
    if circular:
        blur = replace(blur, period=pixels.size)
    problem = Problem(pixels, settings, preset, blur, reference=reference)
    result = ImageRun(DEBLUR, problem).result()
    return replace(
        result,
        message=" ".join([*findings, result.message]),
        psf=blur.kernel().copy() if blur.psf().ndim == 2 else blur.psf().squeeze(),
        notes=(*notes, *result.notes),
    )


class _Deblur(Task):
    """Undoing a known blur."""

    name = "deblur"
    title = "Deblur"
    summary = "undo a blur"
    input = Input.BLUR
    presets = ("fast", "best", "convex", "paper")
    own_settings = (
        "linear_light",
        "halo",
        "grain",
        "photons",
        "find_borders",
        "alpha",
        "nodata",
    )

    def prepare(self, problem: Problem) -> Problem:
        """Check that the blur fits, and leave out what was added after it."""
        blur = problem.blur
        settings = problem.settings.otherwise(linear_light=blur.linear_light)
        problem = replace(problem, settings=settings)
        if blur == NO_BLUR:
            return problem
        _check_fit(blur, problem.image.size, problem.preset)
        if settings.find_borders is False or problem.preset == "paper":
            return problem
        if blur.is_circular_on(problem.image.size):
            return problem  # a flat area that wraps around would be taken for a border
        image, box = problem.image.without_borders(
            blur.kernel_in_focus(), bool(settings.linear_light)
        )
        return replace(problem, image=image, blur=blur.cropped_at(*box.corner))

    def choose_algorithm(self, problem: Problem) -> ImageAlgorithm:
        if problem.blur == NO_BLUR:
            return Unchanged(problem, "The picture was left as it is")
        return deblurring(problem)

    def reach(self, preset: str, blur: Blur, size: tuple[int, ...]) -> int | None:
        return 32 + max(blur.kernel().shape)


def _check_fit(blur: Blur, size: tuple[int, ...], preset: str) -> None:
    if blur.spans_slices and preset not in PHOTO_PRESETS:
        raise ValueError(
            "the convex and paper presets blur each frame alone; use fast or best with "
            "a 3-D PSF"
        )
    height, width = blur.kernel().shape
    is_larger = height > (size[0] | 1) or width > (size[1] | 1)
    if is_larger and min(size) > 1 and not (blur.spans_slices or blur.varies):
        raise ValueError(
            f"psf is {width} x {height}, larger than the {size[1]} x {size[0]} picture"
        )


DEBLUR = _Deblur()
