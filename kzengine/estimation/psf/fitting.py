"""The kernel that best explains a blurred patch, given a guess at its sharp edges."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from kzengine.restoration.deblur.sparse_gradients import BlurredPatches, edges_of
from kzengine.runtime.arrays import Array

_SPIKE = 2.5  # an entry above so many times the median height is a spike
_FAINT = 0.03  # entries below this share of the height feel the pull toward zero
_MOSTLY_PAPER = 0.3  # with this share clipped, the white is a ground and no highlight
_STEPS = 30  # of projected gradients in one fit


@dataclass(frozen=True)
class Caution:
    """How much a fit distrusts the faint parts of a kernel."""

    sparsity: float
    """The pull on faint entries toward zero."""
    haze: float
    """Entries below this share of the kernel's height are dropped."""
    speck: float
    """And so are separate parts with less than this share of the largest one's mass."""


class KernelFit:
    """A grey patch, framed for kernels of up to `kernel_side` pixels.

    Edges are (2, 1, height, width) over the frame: the gradient down and across.
    """

    def __init__(self, patch: Array, clipped: Array, kernel_side: int) -> None:
        self.frame = BlurredPatches(patch[None], kernel_side)
        # Near a clipped highlight the blur is not linear.
        highlights = clipped & (clipped.mean() < _MOSTLY_PAPER)
        height, width = patch.shape
        self.usable = np.zeros(self.frame.seen.shape, bool)
        self.usable[0, : height - 1, : width - 1] = ~highlights[:-1, :-1]
        self.seen_edges = edges_of(self.frame.seen) * self.usable

    def improved(
        self, kernel: Array, sharp_edges: Array, ridge: float, sparsity: float
    ) -> Array:
        """Step toward the k ≥ 0 that minimises ‖k * sharp_edges − seen‖² + ridge ‖k‖².

        `sparsity` is that of `Caution`.
        """
        frame = self.frame
        sharp = scipy.fft.rfft2(sharp_edges)
        modelled = frame.inverse(sharp * frame.transfer(kernel[None]))
        seen = scipy.fft.rfft2(np.where(self.usable, self.seen_edges, modelled))
        reach = np.array(kernel.shape) // 2
        target = around_origin(sharp.conj() * seen, frame.shape, reach)
        gram = around_origin(sharp.real**2 + sharp.imag**2, frame.shape, 2 * reach)
        gram[*2 * reach] += ridge
        faintness = _FAINT / (_FAINT + kernel / _height_of(kernel))
        target -= sparsity * target.max() * faintness
        return _non_negative_fit(gram, target, kernel.astype(np.float32))


def pruned(kernel: Array, caution: Caution) -> Array:
    """Drop the faint haze and the stray specks that noise leaves."""
    kernel = np.where(kernel > caution.haze * _height_of(kernel), kernel, 0)
    labels, _ = scipy.ndimage.label(kernel, np.ones((3, 3)))
    masses = np.bincount(labels.ravel(), kernel.ravel())
    kernel = kernel * (masses >= caution.speck * masses.max())[labels]
    return kernel / kernel.sum()


def levelled(kernel: Array, cap: float = 1.0) -> Array:
    """Return the kernel with its peaks capped at so many median heights, since a shake
    rarely dwells on a point.
    """
    kernel = np.minimum(kernel, cap * _median_height(kernel))
    return kernel / kernel.sum()


def _non_negative_fit(gram: Array, target: Array, start: Array) -> Array:
    """Find the kernel that best solves gram * k = target, by accelerated projected
    gradients.
    """
    # For so small an array, matrices transform it faster than calls of the FFT do.
    down = _fourier_matrix(len(start))
    across = _fourier_matrix(start.shape[1])[: start.shape[1]].T
    response = scipy.fft.rfft2(scipy.fft.ifftshift(gram)).real
    step = 1 / max(float(response.max()), 1e-20)
    response[:, 1:] *= 2  # the half spectrum stands for its mirror image too
    response *= step / gram.size
    up, back = down.conj().T, across.conj().T
    target = step * target
    fitted = ahead = start
    for turn in range(_STEPS):
        pull = (up @ (down @ (ahead @ across) * response) @ back).real
        before = fitted
        fitted = np.maximum(ahead + target - pull, 0)
        ahead = fitted + turn / (turn + 3) * (fitted - before)
    mass = fitted.sum()
    return fitted / mass if mass > 0 else start


@cache
def _fourier_matrix(side: int) -> Array:
    """Return the matrix that transforms so many values, padded to 2 side − 1."""
    return scipy.fft.fft(np.eye(side, dtype=np.float32), 2 * side - 1, axis=0)


def _height_of(kernel: Array) -> float:
    """Return its peak, but for the one tall spike that a resting hand leaves, beside which all
    the rest would seem faint.
    """
    return min(float(kernel.max()), _SPIKE * _median_height(kernel))


def _median_height(kernel: Array) -> float:
    """Return the height below which half of its mass lies."""
    values = np.sort(kernel[kernel > 0])
    return float(values[np.searchsorted(np.cumsum(values), values.sum() / 2)])


def around_origin(spectra: Array, shape: tuple[int, ...], reach: Array) -> Array:
    """Return the inverse transform of their sum, only within `reach` of the origin."""
    rows, columns = (
        np.arange(-far, far + 1) % side for far, side in zip(reach, shape, strict=True)
    )
    total = spectra.reshape(-1, *spectra.shape[-2:]).sum(axis=0)
    near_rows = scipy.fft.ifft(total, axis=0)[rows]
    return scipy.fft.irfft(near_rows, shape[1])[:, columns]
