"""The methods that the paper compares itself with.

Linearized Bregman is the loop itself with a full batch.
"""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
import scipy

from kzengine.algorithms.records import Record, next_record
from kzengine.algorithms.stopping import StopReason
from kzengine.image.measures import psnr, relerr
from kzengine.priors.sparse import soft_threshold
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint
from kzengine.settings import Settings
from kzengine.systems.convolution import transfer_function

Denoiser = Callable[[Array, float], Array]


@dataclass(frozen=True, eq=False)
class BaselineJob:
    iterates: Callable[[], Iterator[Array]]
    """The starting point, and then each step's answer."""
    reference: Array
    settings: Settings = field(default_factory=Settings)

    def start(self) -> "_Baseline":
        return _Baseline(self)


class _Baseline:
    """Only RelErr and PSNR are recorded: these methods have no subgradient, and so no
    Bregman distance.
    """

    notes = ()

    def __init__(self, job: BaselineJob) -> None:
        self._truth = job.reference
        self._iterates = job.iterates()
        self._seconds = 0.0
        self.resolved = job.settings
        self.planned_steps = job.settings.max_iter or 1
        self.answer = next(self._iterates).reshape(self._truth.shape)
        self.iteration = 0
        self.stop_reason: StopReason | None = None
        self.history: list[Record] = []
        self._record()

    @property
    def answer_iteration(self) -> int:
        return self.iteration

    @property
    def message(self) -> str:
        return (
            f"{(self.stop_reason or StopReason.STOPPED).phrase} after "
            f"{self.iteration:,} iterations"
        )

    def step(self, count: int = 1) -> None:
        last = self.planned_steps
        for _ in range(count):
            if self.stop_reason:
                return
            checkpoint()
            started = time.perf_counter()
            self.answer = next(self._iterates).reshape(self._truth.shape)
            self.iteration = self.iteration + 1
            self._seconds += time.perf_counter() - started
            if self.iteration == next_record(self.history[-1].iteration, last):
                self._record()
            if self.iteration == last:
                self.stop_reason = StopReason.FINISHED

    def cancel(self) -> None:
        self.stop_reason = self.stop_reason or StopReason.STOPPED

    def _record(self) -> None:
        errors = (
            relerr(self.answer, self._truth),
            psnr(self.answer, self._truth) if self._truth.ndim == 4 else None,
        )
        self.history.append(
            Record(self.iteration, self._seconds, math.nan, math.nan, math.nan, *errors)
        )


def admm(a: Array, b: Array, lam: float, rho1: float, rho2: float) -> Iterator[Array]:
    """Minimise ½‖x‖² + λ‖w‖₁ subject to Ax = b and w = x. The x-step inverts the
    smaller matrix (Woodbury), once.
    """
    x, w, u2 = np.zeros((3, a.shape[1]))
    u1 = np.zeros(len(a))
    yield w
    fold_back = np.linalg.solve((1 + rho2) / rho1 * np.eye(len(a)) + a @ a.T, a)
    while True:
        pull = (w - u2) * (rho2 / (1 + rho2))
        x = pull + (b - u1 - a @ pull) @ fold_back
        w = soft_threshold(x + u2, lam / rho2)
        u1 = u1 + a @ x - b
        u2 = u2 + x - w
        yield w


def tv_inpainting(image: Array, mask: Array) -> Iterator[Array]:
    """Return the least anisotropic total variation that keeps the known pixels, by
    Chambolle and Pock's method.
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

    What lies past the frame is refilled from the estimate.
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
    from skimage.restoration import denoise_tv_chambolle

    return denoise_tv_chambolle(image, weight=sigma)


def non_local_means(image: Array, sigma: float) -> Array:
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
