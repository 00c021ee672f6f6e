"""`denoise`, and the task behind it."""

from dataclasses import replace
from itertools import pairwise

from numpy.typing import ArrayLike

from kzengine.blur.base import Blur
from kzengine.image.image import Image
from kzengine.image.noise.white import white_noise
from kzengine.restoration.algorithm import ImageAlgorithm
from kzengine.restoration.denoise.photo import denoising
from kzengine.restoration.denoise.stuck import with_stuck_pixels_filled
from kzengine.restoration.problem import Problem
from kzengine.restoration.run import ImageRun, Result
from kzengine.restoration.task import Input, Task
from kzengine.runtime.progress import checkpoint
from kzengine.sequences import SequenceLike
from kzengine.settings import Settings, refusing_unknown_settings

_ALIKE = 1.3  # frames whose noise is within this factor are denoised together
_BLOCKS_PER_FRAME = 2000
_FLOOR = 0.001  # added to each level, so that faint ones count as equal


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
    accelerate: bool | None = None,
    alpha: bool | None = None,
    nodata: float | None = None,
) -> Result:
    """Take the noise out of a picture. It is measured in the picture itself.

    A picture without noise comes back as it was. Lone pixels that are stuck at black or
    white are filled. The result's message and notes say so.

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
        The standard deviation of the noise, where black is 0 and white is 1; from 1
        on, in grey levels. By default it is measured; its spectrum always is.
    seed : int, default 0
        Seeds the random sequences.
    reference : array_like, optional
        The true picture, shaped like `image`. With it the history holds PSNR and
        RelErr.
    accelerate : bool, optional
        Denoising has no momentum. It is taken so that a result's `settings` can be
        passed back in.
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
    settings = Settings.among(locals())
    pixels = Image.of(image, frames, settings)
    problem = Problem(pixels, settings, preset, reference=reference)
    return ImageRun(DENOISE, problem).result()


class _Denoise(Task):
    """Removing noise, which is measured in the picture."""

    name = "denoise"
    title = "Denoise"
    summary = "take out the camera's noise"
    input = Input.NOTHING
    presets = ("fast", "best")
    own_settings = ("alpha", "nodata")

    def reach(self, preset: str, blur: Blur, size: tuple[int, ...]) -> int | None:
        return 256  # for smooth blocks to measure the noise in

    def prepare(self, problem: Problem) -> Problem:
        image, count = with_stuck_pixels_filled(problem.image)
        noun = "pixels were" if count > 1 else "pixel was"
        notes = [f"{count:,} stuck or dead {noun} filled."] if count else []
        return replace(problem, image=image, notes=(*problem.notes, *notes))

    def choose_algorithm(self, problem: Problem) -> ImageAlgorithm:
        return denoising(problem)

    def segments(self, image: Image) -> list[slice]:
        """Cut the frames wherever their level of noise changes."""
        count = image.shape[0]
        starts = [0]
        levels: list[float] = []
        for frame in range(count if count > 1 else 0):
            checkpoint()
            alone = image.in_frames(slice(frame, frame + 1))
            if (noise := white_noise(alone, _BLOCKS_PER_FRAME)) is None:
                continue
            levels.append(noise.deviation + _FLOOR)
            if max(levels) > _ALIKE * min(levels):
                starts.append(frame)
                levels = levels[-1:]
        return [slice(*ends) for ends in pairwise([*starts, count])]


DENOISE = _Denoise()
