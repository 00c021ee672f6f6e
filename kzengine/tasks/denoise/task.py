"""`denoise`, and the task behind it."""

from functools import partial

from numpy.typing import ArrayLike

from kzengine.arrays import Array
from kzengine.imaging.blurs import AnyBlur
from kzengine.imaging.camera_noise import CameraNoise, measure_noise
from kzengine.imaging.chunks import ChunkedRestoration, plan_chunks
from kzengine.imaging.layouts import Whole
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.plug_and_play import PlugAndPlayPrior
from kzengine.imaging.restoration import Restoration, Result, result_of
from kzengine.imaging.scene import ExtendedScene
from kzengine.imaging.splitting import HalfQuadraticSplitting, splitting_settings
from kzengine.imaging.untouched import Untouched
from kzengine.plans import Stepper
from kzengine.sequences import SequenceLike
from kzengine.settings import ResolvedSettings, Settings, refusing_unknown_settings
from kzengine.tasks.base import Input, Job, Task
from kzengine.tasks.denoise.recipes import RECIPES
from kzengine.tasks.denoise.system import NoisyColumns

_BYTES_A_VALUE = 16  # Z, X, the next X, and room for tiles


@refusing_unknown_settings
def denoise(
    image: ArrayLike,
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
    alpha: bool | None = None,
    nodata: float | None = None,
) -> Result:
    """Take the noise out of a picture. It is measured in the picture itself.

    Parameters
    ----------
    image : array_like
        (H, W) or (H, W, C), of any real type. The last of two or four channels is
        alpha. It is never changed.
    preset : {"fast", "best"}, default "fast"
        The method: "best" also compares similar patches, and takes several times as
        long.
    frames : bool, default False
        Whether `image` has a leading axis of frames, which then help each other.
    lam : float, default 1
        The strength. More is smoother; less keeps detail and noise.
    stepsize : float, default 1
        A factor on each correction toward the noisy picture.
    batch : int, optional
        The number of pixel columns that each step uses; by default all.
    sequence : str, ControlSequence or iterable of int, default "cyclic"
        The order of the constraints, as for `solve`. It matters only if a batch is not
        all of them.
    max_iter : int, optional
        The most steps to take. The stages stretch to fill them.
    tol : float, default 0
        Stop when the relative change and residual are both this small. 0 is never.
    noise : float, optional
        The standard deviation of the noise, where black is 0 and white is 1. By default
        it is measured; its spectrum always is.
    seed : int, default 0
        Seeds the random sequences.
    reference : array_like, optional
        The true picture, shaped like `image`. With it the history holds PSNR and
        RelErr.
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
    >>> import numpy as np
    >>> noisy = np.random.default_rng(0).normal(0.5, 0.05, (64, 64))
    >>> bool(denoise(noisy).image.std() < 0.01)
    True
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
        alpha=alpha,
        nodata=nodata,
    )
    return result_of(
        Job(DENOISE, image, None, None, preset, settings, reference, frames).start()
    )


class _Denoise(Task):
    name = "denoise"
    title = "Denoise"
    summary = "take out the camera's noise"
    input = Input.NOTHING
    presets = ("fast", "best")
    own_settings = ("alpha", "nodata")

    def start(self, job: Job) -> Stepper:
        source = NormalizedImage(job.pixels, job.frames, gaps=job.gaps)
        noise = measure_noise(source)
        if noise is None:
            return Untouched(
                source,
                job.settings,
                job.reference,
                "The picture is too small to show its noise, and was left as it is",
            )
        settings = _settings(source, noise, job)
        begin = partial(_start_chunk, noise, job.preset, settings)
        chunks = plan_chunks(source, _BYTES_A_VALUE * source.colour[0].size)
        if len(chunks) == 1:
            return begin(source, job.reference)
        return ChunkedRestoration(source, chunks, begin, job.reference)

    def resolve(self, job: Job) -> ResolvedSettings:
        source = NormalizedImage(job.pixels, job.frames, gaps=job.gaps)
        noise = measure_noise(source)
        settings = job.settings if noise is None else _settings(source, noise, job)
        return ResolvedSettings(settings, source.shape[2], None)

    def reach(
        self, preset: str, blur: AnyBlur | None, size: tuple[int, ...]
    ) -> int | None:
        return 256  # for flat blocks to measure the noise in


def _settings(source: NormalizedImage, noise: CameraNoise, job: Job) -> Settings:
    settings = job.settings.otherwise(noise=noise.deviation, accelerate=False)
    return splitting_settings(
        NoisyColumns(source), RECIPES[job.preset].phases(noise), settings
    )


def _start_chunk(
    noise: CameraNoise,
    preset: str,
    settings: Settings,
    source: NormalizedImage,
    reference: Array | None,
) -> Restoration:
    system = NoisyColumns(source)
    embedding = ExtendedScene(source, (0, 0), system.residual_in, source.pieces())
    strength = settings.lam**0.5 * settings.noise / noise.deviation
    method = HalfQuadraticSplitting(
        system,
        PlugAndPlayPrior(Whole(source.shape[0], source.shape[1:3], noise.colours)),
        RECIPES[preset].schedule(noise, strength),
        settings,
        embedding.embed(source.colour),
        embedding.truth(reference),
    )
    return Restoration(method, embedding)


DENOISE = _Denoise()
