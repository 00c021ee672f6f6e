"""`inpaint`, and the task behind it."""

from dataclasses import replace

import numpy as np
import scipy
from numpy.typing import ArrayLike

from kzengine.blur.base import Blur
from kzengine.image.image import Image
from kzengine.restoration.algorithm import ImageAlgorithm
from kzengine.restoration.inpaint.convex import ConvexInpainting
from kzengine.restoration.inpaint.paper import PaperInpainting
from kzengine.restoration.inpaint.photo import PhotoInpainting
from kzengine.restoration.problem import Problem
from kzengine.restoration.run import ImageRun, Result
from kzengine.restoration.task import Input, Task
from kzengine.sequences import SequenceLike
from kzengine.settings import Settings, refusing_unknown_settings

# Gaps this near to a hole are solved for with it, so that their placeholders do not leak
# into the fill.
_RIM = 24


@refusing_unknown_settings
def inpaint(
    image: ArrayLike,
    mask: ArrayLike,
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
    grain: float | None = None,
    alpha: bool | None = None,
    nodata: float | None = None,
) -> Result:
    """Fill in the missing pixels of a picture. All others come back bit for bit.

    Parameters
    ----------
    image : array_like
        (H, W) or (H, W, C), of any real type. The last of two or four channels is
        alpha. It is never changed.
    mask : array_like
        True where a pixel is missing: (H, W), or one for each frame. What lies under
        it has no effect, and may be NaN.
    preset : {"fast", "best", "convex", "paper"}, default "fast"
        The method: one of two for photographs, the paper's algorithm with a convex
        prior for photographs, or the paper's low rank. The settings of "convex" mean what
        those of "paper" do, and its λ is a threshold on Fourier coefficients.
    frames : bool, default False
        Whether `image` has a leading axis of frames.
    lam : float, optional
        A factor on the smoothing, by default 1. For "paper", the threshold on singular
        values, by default a few times the largest.
    stepsize : float, optional
        A factor on each correction: by default 1.3, and 1.9 for "paper".
    batch : int, optional
        The number of known pixels that each step uses; by default all.
    sequence : str, ControlSequence or iterable of int, default "cyclic"
        The order of the constraints, as for `solve`. It matters only if a batch is
        not all of them.
    max_iter : int, optional
        The most steps to take. The stages of "fast" and "best" stretch to fill them;
        by default they take 20 and 56 sweeps, and "paper" up to 1,000.
    tol : float, optional
        Stop when the relative change and residual are both this small. By default 0,
        which is never, and 1e-6 for "paper".
    noise : float, default 0
        The standard deviation of the noise, where black is 0 and white is 1; from 1
        on, in grey levels.
    seed : int, default 0
        Seeds the random sequences. Another seed gives another fill of a wide hole.
    reference : array_like, optional
        The true picture, shaped like `image`. With it the history holds PSNR and
        RelErr.
    accelerate : bool, optional
        Whether steps have momentum. By default "fast" and "best" have it, "paper" has
        none, and "convex" has unless `stepsize`, `batch` or `sequence` is given.
    grain : float, default 1
        How much of the grain around it a fill of "fast" or "best" gets, from 0 to 1. A
        clean picture has none to give.
    alpha : bool, optional
        Whether the last of two or four channels is transparency. By default it is,
        unless its values rule that out.
    nodata : float, optional
        A value that stands for a missing pixel, as NaN, transparency and a masked
        array's mask do. Such pixels have no effect, and come back as they were unless
        `mask` covers them.

    Returns
    -------
    Result

    Examples
    --------
    >>> torn = np.full((32, 32), 200, np.uint8)
    >>> torn[10:14] = 0
    >>> int(inpaint(torn, torn == 0).image[12, 5])
    200
    """
    settings = Settings.among(locals())
    pixels = Image.of(image, frames, settings, np.asarray(mask))
    problem = Problem(pixels, settings, preset, reference=reference)
    return ImageRun(INPAINT, problem).result()


class _Inpaint(Task):
    """Filling the pixels under a mask."""

    name = "inpaint"
    title = "Repair"
    summary = "fill in missing pixels"
    input = Input.MASK
    presets = ("fast", "best", "convex", "paper")
    own_settings = ("grain", "alpha", "nodata")

    def prepare(self, problem: Problem) -> Problem:
        image = problem.image
        if image.gaps is None:
            return problem
        is_near = scipy.ndimage.maximum_filter(image.holes, 2 * _RIM + 1, axes=(1, 2))
        mask = image.holes | (image.gaps & is_near)
        return replace(problem, image=replace(image, mask=mask))

    def choose_algorithm(self, problem: Problem) -> ImageAlgorithm:
        if problem.preset == "paper":
            return PaperInpainting(problem)
        if problem.preset == "convex":
            return ConvexInpainting(problem)
        return PhotoInpainting(problem)

    def reach(self, preset: str, blur: Blur, size: tuple[int, ...]) -> int | None:
        if preset == "convex":
            return (
                ConvexInpainting.block
            )  # no block that touches a hole extends further
        # A wider hole looks further for texture to copy.
        return None if preset == "paper" else min(960, 192 + 2 * min(size))


INPAINT = _Inpaint()
