"""The methods that the paper compares itself with.

Linearized Bregman is regularized Kaczmarz with a full batch.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from kzengine.algorithms.base import Algorithm
from kzengine.algorithms.job import Job
from kzengine.algorithms.records import Record
from kzengine.algorithms.run import Run
from kzengine.algorithms.stopping import StopReason
from kzengine.document.job import EditJob
from kzengine.image.boxes import Box
from kzengine.image.measures import psnr, relerr
from kzengine.linear.solve import LinearJob
from kzengine.priors.sparse import soft_threshold
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings
from kzengine.systems.convolution import transfer_function

Denoiser = Callable[[Array, float], Array]


@dataclass(frozen=True, eq=False, kw_only=True)
class _BaselineJob(Job):
    """A job's problem under another method than the paper's, for comparison."""

    method: str
    iterates: Callable[[], Iterator[Array]]
    """Gives the starting point, and then each step's answer."""
    is_baseline = True

    @classmethod
    def like(
        cls, job: Job, method: str, iterates: Callable[[], Iterator[Array]], steps: int
    ) -> Self:
        """Return the baseline that takes so many steps on the problem of `job`."""
        fields = vars(job) | {"settings": Settings(max_iter=steps)}
        return cls(method=method, iterates=iterates, **fields)

    def start(self, dtype: np.dtype | None = None) -> Run:
        return Run(_Baseline(self))

    def choices(self) -> dict[str, str | None]:
        return {}


@dataclass(frozen=True, eq=False, kw_only=True)
class LinearBaseline(_BaselineJob, LinearJob):
    """A baseline on a linear system."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ImageBaseline(_BaselineJob, EditJob):
    """A baseline on a picture. Its answer is all of the picture."""

    @property
    def box(self) -> Box:
        return Box.whole(self.picture.size)


class _Baseline(Algorithm):
    """Only RelErr and PSNR are recorded: these methods have no subgradient, and so no
    Bregman distance.
    """

    def __init__(self, job: _BaselineJob) -> None:
        self.name = job.method
        self.settings = job.settings
        self.is_on_image = job.is_on_image
        self._job = job

    def start(self) -> None:
        self._iterates = self._job.iterates()
        self._x = next(self._iterates)

    def step(self, count: int) -> None:
        self._x = next(self._iterates)
        self.iteration += 1

    def measure(self) -> Record:
        pair = self.answer, self._job.reference
        decibels = psnr(*pair) if self.is_on_image else None
        nan = math.nan
        return Record(
            self.iteration, 0.0, nan, nan, nan, relerr(*pair), decibels, self.iteration
        )

    def check_stop(self, record: Record) -> StopReason | None:
        return StopReason.FINISHED if self.iteration == self.planned_steps else None

    @property
    def answer(self) -> Array:
        return self._x.reshape(self._job.reference.shape)


def admm(a: Array, b: Array, lam: float, rho1: float, rho2: float) -> Iterator[Array]:
    """Yield the iterates of ADMM for min ½‖x‖² + λ‖w‖₁ subject to Ax = b and w = x.

    By the Woodbury identity, the x-step needs only one m x m factorisation.
    """
    x, w, u2 = np.zeros((3, a.shape[1]))
    u1 = np.zeros(len(a))
    yield w
    gain = np.linalg.solve((1 + rho2) / rho1 * np.eye(len(a)) + a @ a.T, a)
    while True:
        centre = (w - u2) * (rho2 / (1 + rho2))
        x = centre + (b - u1 - a @ centre) @ gain
        w = soft_threshold(x + u2, lam / rho2)
        u1 = u1 + a @ x - b
        u2 = u2 + x - w
        yield w


def tv_inpainting(image: Array, mask: Array) -> Iterator[Array]:
    """Yield the iterates of Chambolle and Pock's (2011) method, toward the least anisotropic
    total variation that keeps the known pixels.
    """
    x = ahead = np.where(mask, image[~mask].mean(), image)
    duals = np.zeros((2, *image.shape))
    step = 8**-0.5
    while True:
        yield x
        for axis, dual in enumerate(duals):
            dual[...] = np.clip(
                dual + step * np.diff(ahead, axis=axis, append=ahead.take([-1], axis)),
                -1,
                1,
            )
        divergence = sum(
            np.diff(dual, axis=axis, prepend=0) for axis, dual in enumerate(duals)
        )
        x, before = np.where(mask, x + step * divergence, image), x
        ahead = 2 * x - before


def plug_and_play(
    blurred: Array, psf: Array, denoise: Denoiser, sigma: float, rho: float
) -> Iterator[Array]:
    """ADMM for deconvolution with a denoiser as its prior.

    The unobserved boundary is refilled from the estimate at each step.
    """
    margin = max(14, *psf.shape)
    inside = np.s_[margin:-margin, margin:-margin]
    v = np.pad(blurred, margin, "symmetric")
    transfer = transfer_function(psf, v.shape)
    u = np.zeros_like(v)
    x = v
    while True:
        yield v[inside].clip(0, 1)
        prior = rho * scipy.fft.rfft2(v - u)
        for _ in range(5):
            seen = scipy.fft.irfft2(transfer * scipy.fft.rfft2(x), v.shape)
            seen[inside] = blurred
            x = scipy.fft.irfft2(
                (transfer.conj() * scipy.fft.rfft2(seen) + prior)
                / (abs(transfer) ** 2 + rho),
                v.shape,
            )
        v = denoise(x + u, sigma)
        u += x - v


def total_variation(image: Array, sigma: float) -> Array:
    """Denoise by total variation (Chambolle, 2004)."""
    from skimage.restoration import denoise_tv_chambolle

    return denoise_tv_chambolle(image, weight=sigma)


def non_local_means(image: Array, sigma: float) -> Array:
    """Denoise by non-local means (Buades et al., 2005)."""
    from skimage.restoration import denoise_nl_means

    return denoise_nl_means(image, patch_size=5, patch_distance=6, h=sigma)


def block_matching(image: Array, sigma: float) -> Array:
    """Denoise by BM3D. Its package is not free for all uses, and so is never installed
    with this one.
    """
    if not hasattr(np, "trapz"):
        # Bm3d still calls it by the name that NumPy has dropped.
        vars(np)["trapz"] = np.trapezoid
    import bm3d

    return bm3d.bm3d(image, sigma, stage_arg=bm3d.BM3DStages.HARD_THRESHOLDING)
