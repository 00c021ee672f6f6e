"""The kernel step of blind deconvolution: a non-negative least-squares fit of the kernel,
given an estimate of the latent (sharp) image's gradient.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from kzengine.restoration.deblur.sparse_gradients import BlurredPatches, gradient_of
from kzengine.runtime.arrays import Array

_SPIKE = 2.5  # an entry above so many times the median height is a spike
_FAINT = 0.03  # the sparsity penalty acts on entries below this share of the peak
_WHITE_BACKGROUND = 0.3  # from this clipped share on, white is paper and no highlight
_STEPS = 30  # of projected gradient descent in one fit


@dataclass(frozen=True)
class KernelPrior:
    """How strongly the faint entries of a kernel are suppressed."""

    sparsity: float
    """The weight of a reweighted L1 penalty, as a share of the largest entry of the
    cross-correlation between the latent and the observed gradients."""
    least_entry: float
    """Entries below this share of the kernel's peak are dropped."""
    least_component: float
    """So are connected components below this share of the largest one's mass."""


class KernelFit:
    """A blurred grey patch, padded for kernels of up to `kernel_side` pixels.

    A gradient is (2, 1, height, width) over the FFT grid: down, and then across.
    """

    def __init__(self, patch: Array, is_clipped: Array, kernel_side: int) -> None:
        self.grid = BlurredPatches(patch[None], kernel_side)
        # Near a saturated highlight the blur is not linear.
        highlights = is_clipped & (is_clipped.mean() < _WHITE_BACKGROUND)
        height, width = patch.shape
        self.is_used = np.zeros(self.grid.observed.shape, bool)
        self.is_used[0, : height - 1, : width - 1] = ~highlights[:-1, :-1]
        self.gradient = gradient_of(self.grid.observed) * self.is_used

    def update(
        self, kernel: Array, latent_gradient: Array, ridge: float, sparsity: float
    ) -> Array:
        """Step toward the k ≥ 0 that minimises ‖k * ∇X − ∇B‖² + ridge ‖k‖².

        ∇B is `gradient`. Its unused pixels are filled in with what `kernel` predicts.
        `sparsity` is that of `KernelPrior`. The result sums to 1.
        """
        grid, radius = self.grid, np.array(kernel.shape) // 2
        latent = scipy.fft.rfft2(latent_gradient)
        predicted = grid.inverse(latent * grid.transfer(kernel[None]))
        observed = scipy.fft.rfft2(np.where(self.is_used, self.gradient, predicted))
        target = around_origin(latent.conj() * observed, grid.shape, radius)
        gram = around_origin(latent.real**2 + latent.imag**2, grid.shape, 2 * radius)
        gram[*2 * radius] += ridge
        l1_weights = _FAINT / (_FAINT + kernel / _robust_peak(kernel))
        target -= sparsity * target.max() * l1_weights
        return _non_negative_fit(gram, target, kernel.astype(np.float32))


def pruned(kernel: Array, prior: KernelPrior) -> Array:
    """Drop the faint entries and the small separate components that noise leaves."""
    kernel = np.where(kernel > prior.least_entry * _robust_peak(kernel), kernel, 0)
    labels, _ = scipy.ndimage.label(kernel, np.ones((3, 3)))
    masses = np.bincount(labels.ravel(), kernel.ravel())
    kernel = kernel * (masses >= prior.least_component * masses.max())[labels]
    return kernel / kernel.sum()


def capped(kernel: Array, cap: float = 1.0) -> Array:
    """Return the kernel with its entries capped at `cap` times the median height.

    A shaking camera rarely rests, so a tall peak is mostly a drift to the delta kernel.
    """
    kernel = np.minimum(kernel, cap * _median_height(kernel))
    return kernel / kernel.sum()


def around_origin(spectra: Array, shape: tuple[int, ...], radius: Array) -> Array:
    """Return the inverse FFT of the sum of half spectra, within `radius` of the origin."""
    rows, columns = (
        np.arange(-far, far + 1) % side for far, side in zip(radius, shape, strict=True)
    )
    total = spectra.reshape(-1, *spectra.shape[-2:]).sum(axis=0)
    near_rows = scipy.fft.ifft(total, axis=0)[rows]
    return scipy.fft.irfft(near_rows, shape[1])[:, columns]


def _non_negative_fit(gram: Array, target: Array, start: Array) -> Array:
    """Solve the normal equations gram * k = target for k ≥ 0, and scale k to sum 1.

    The method is projected gradient descent with Nesterov's momentum.
    """
    # For so small an array, products with DFT matrices are faster than calls of the FFT.
    down = _dft_matrix(len(start))
    across = _dft_matrix(start.shape[1])[: start.shape[1]].T
    response = scipy.fft.rfft2(scipy.fft.ifftshift(gram)).real
    stepsize = 1 / max(float(response.max()), 1e-20)
    response[:, 1:] *= 2  # for the conjugate half of the spectrum, which is left out
    response *= stepsize / gram.size
    up, back = down.conj().T, across.conj().T
    target = stepsize * target
    kernel = ahead = start
    for iteration in range(_STEPS):
        convolved = (up @ (down @ (ahead @ across) * response) @ back).real
        previous, kernel = kernel, np.maximum(ahead + target - convolved, 0)
        ahead = kernel + iteration / (iteration + 3) * (kernel - previous)
    mass = kernel.sum()
    return kernel / mass if mass > 0 else start


@cache
def _dft_matrix(side: int) -> Array:
    """Return the DFT matrix for `side` values that are zero-padded to 2 side − 1."""
    return scipy.fft.fft(np.eye(side, dtype=np.float32), 2 * side - 1, axis=0)


def _robust_peak(kernel: Array) -> float:
    """Return the kernel's peak, ignoring the spike that a resting camera leaves.

    Beside such a spike all other entries would count as faint.
    """
    return min(float(kernel.max()), _SPIKE * _median_height(kernel))


def _median_height(kernel: Array) -> float:
    """Return the value such that smaller entries hold half of the kernel's mass."""
    values = np.sort(kernel[kernel > 0])
    return float(values[np.searchsorted(np.cumsum(values), values.sum() / 2)])
