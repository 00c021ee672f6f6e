"""`deblur`, and the task behind it."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from kzengine.arrays import Array
from kzengine.imaging.blurs import (
    AnyBlur,
    BlurModel,
    EstimatedBlur,
    StackBlur,
    kernel_of,
    model_of,
)
from kzengine.imaging.camera_shake import CameraShake
from kzengine.imaging.kernels import as_kernel
from kzengine.imaging.measured_psf import given_blur
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.restoration import Result, result_of
from kzengine.imaging.untouched import Untouched
from kzengine.plans import Stepper
from kzengine.sequences import SequenceLike
from kzengine.settings import ResolvedSettings, Settings, refusing_unknown_settings
from kzengine.tasks.base import Input, Job, Task
from kzengine.tasks.deblur import convex, paper, photo
from kzengine.tasks.deblur.blind.estimate import NO_BLUR, find_blur
from kzengine.tasks.deblur.photons import preset as counted
from kzengine.tasks.deblur.photons.recognising import has_photon_noise, is_sparse
from kzengine.tasks.deblur.recipes import RECIPES

# What an estimated blur gets unless told otherwise.
_HALO = 0.3
_GRAIN = 0.5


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
        `message` says so.
    preset : {"fast", "best", "convex", "paper"}, default "fast"
        The method: one of two for photographs, the paper's loop with a convex prior
        for photographs, or the paper's own. The settings of "convex" mean what those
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
        The standard deviation of the noise, where black is 0 and white is 1. By
        default it is estimated.
    seed : int, default 0
        Seeds the random sequences.
    reference : array_like, optional
        The true picture, shaped like `image`. With it the history holds PSNR and
        RelErr.
    accelerate : bool, optional
        Whether steps may have momentum. By default "paper" has none, and "convex"
        has unless `stepsize`, `batch` or `sequence` is given.
    linear_light : bool, optional
        Undo sRGB's curve first, as a camera's blur calls for. By default False; for
        "auto", whichever gives the better picture.
    halo : float, optional
        How firmly "fast" and "best" hold down ripples beside edges, from 0 to 1. By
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

    Returns
    -------
    Result

    Examples
    --------
    >>> deblur(np.full((32, 32), 0.5), np.ones((3, 3))).image.round(3)[0, :3]
    array([0.5, 0.5, 0.5])
    """
    settings = Settings(
        lam,
        stepsize,
        batch,
        sequence,
        max_iter,
        tol,
        noise,
        seed,
        accelerate,
        linear_light,
        halo,
        grain,
        photons,
        alpha,
        nodata,
    )
    job = Job(DEBLUR, image, None, psf, preset, settings, reference, frames)
    finding = ""
    if isinstance(psf, str):
        if psf != "auto":
            raise ValueError(f'psf must be an array of numbers or "auto", not {psf!r}')
        estimate = find_blur(image, frames)
        job = replace(job, blur=estimate.blur)
        finding = estimate.message + " "
    else:
        blur, notes = given_blur(psf, frames)
        job = replace(job, blur=blur)
        finding = "".join(note + " " for note in notes)
    result = result_of(job.start())
    used = (
        job.blur.kernels.squeeze()
        if isinstance(job.blur, StackBlur)
        else as_kernel(kernel_of(job.blur))
    )
    return replace(result, message=finding + result.message, psf=used)


class _Deblur(Task):
    name = "deblur"
    title = "Deblur"
    summary = "undo a blur"
    input = Input.BLUR
    presets = ("fast", "best", "convex", "paper")
    own_settings = ("linear_light", "halo", "grain", "photons", "alpha", "nodata")

    def start(self, job: Job) -> Stepper:
        source, model, settings = _inputs(job)
        if job.blur is NO_BLUR:
            return Untouched(source, settings, job.reference)
        if (kernel := _kernel_for_counting(job, source, model)) is not None:
            return counted.start(
                source, kernel, job.preset, job.settings, job.reference
            )
        if job.preset == "paper":
            return paper.start(source, kernel_of(model), settings, job.reference)
        if job.preset == "convex":
            return convex.start(source, model, settings, job.reference)
        return photo.start(source, model, job.preset, settings, job.reference)

    def resolve(self, job: Job) -> ResolvedSettings:
        source, model, settings = _inputs(job)
        if _kernel_for_counting(job, source, model) is not None:
            return counted.resolve(source, job.preset, job.settings)
        if job.preset == "paper":
            return paper.resolve(source, kernel_of(model), settings)
        if job.preset == "convex":
            return convex.resolve(source, model, settings)
        return photo.resolve(source, model, job.preset, settings)

    def reach(
        self, preset: str, blur: AnyBlur | None, size: tuple[int, ...]
    ) -> int | None:
        return 32 + max(np.shape(kernel_of(blur)))


def _inputs(job: Job) -> tuple[NormalizedImage, BlurModel, Settings]:
    source = NormalizedImage(job.pixels, job.frames, gaps=job.gaps)
    size = source.shape[1:3]
    model = model_of(job.blur)
    if not isinstance(model, CameraShake):
        model = as_kernel(
            model, size if min(size) > 1 and not _spans_slices(job) else None
        )
    settings = settings_for(job.blur, job.preset, job.settings)
    if job.preset in RECIPES and settings.photons is None:
        settings = replace(
            settings, photons=not settings.linear_light and has_photon_noise(source)
        )
    return source, model, settings


def _spans_slices(job: Job) -> bool:
    return isinstance(job.blur, StackBlur) and len(job.blur.kernels) > 1


def _kernel_for_counting(
    job: Job, source: NormalizedImage, model: BlurModel
) -> Array | None:
    """With three axes, if this is a volume or points of light."""
    if _spans_slices(job):
        if job.preset not in RECIPES:
            raise ValueError(
                f"the {job.preset} preset blurs each frame alone; use fast or best "
                "with a 3-D PSF"
            )
        return job.blur.kernels[..., 0]
    suits = (
        job.preset in RECIPES
        and job.settings.photons is not False
        and source.shape[3] == 1
    )
    if (
        suits
        and isinstance(model, np.ndarray)
        and model.size > 1
        and model.min() >= 0
        and is_sparse(source)
    ):
        return model[None]
    return None


def settings_for(blur: object, preset: str, settings: Settings) -> Settings:
    """With the automatic values that follow from how well the blur is known."""
    settings = settings.otherwise(
        linear_light=isinstance(blur, EstimatedBlur) and blur.linear_light
    )
    if preset not in RECIPES:
        return settings
    is_estimated = isinstance(blur, EstimatedBlur)
    return settings.otherwise(halo=_HALO * is_estimated, grain=_GRAIN * is_estimated)


DEBLUR = _Deblur()
