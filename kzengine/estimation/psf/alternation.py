"""Two ways to refine a kernel at one scale. Both alternate between the latent (sharp)
image and the kernel.
"""

from dataclasses import dataclass

import numpy as np

from kzengine.algorithms.conjugate_gradients import ConjugateGradients
from kzengine.blur.kernels import centred, trimmed
from kzengine.estimation.psf.kernel_fit import KernelFit, KernelPrior, pruned
from kzengine.estimation.psf.sharpness import gradient_magnitude
from kzengine.restoration.deblur.sparse_gradients import BlurredPatches, gradient_of
from kzengine.runtime.arrays import Array, squared_norm

_RATE = 2.5  # the growth of the splitting's penalty in each of its steps
_RIDGE = 0.01  # the weight of ‖k‖², as a share of the latent gradient's energy
# The regularisation weight λ falls by this factor in each iteration, down to a floor below
# which the latent image would keep noise.
_DECAY, _LEAST_LAM = 1.2, 2e-4
_COST_LAM, _COST_RATE = 4e-4, 3.0  # for the deconvolution in `sparsity_cost`
# Added before the logarithm, so invisible gradients do not count.
_FAINT_GRADIENT = 0.01
_STRONG_WEIGHT = 0.41  # of the strong gradients in that cost; fitted on real shake

# The noise that each iteration of variational Bayes assumes, over the observed gradient's
# root mean square.
_NOISE = (1.2, 0.9, 0.7, 0.55, 0.42, 0.4)
_CG_STEPS = 6  # of conjugate gradients in each iteration
_BAYES_PRIOR = KernelPrior(sparsity=0.005, least_entry=0.05, least_component=0.1)


@dataclass(frozen=True)
class L0Alternation:
    """Alternating minimisation under an L0 prior on the gradient (Xu, Zheng and Jia, 2013).

    The latent image keeps only a few strong edges, and the kernel is fitted to map those
    to the blurred ones. The kernels come out clean, but in dense texture or text the latent
    image may converge to the blurred image itself.
    """

    iterations: int
    threshold: float
    """The kernel is fitted to gradients whose square is above this many times λ."""
    prior: KernelPrior

    def refine(self, fit: KernelFit, kernel: Array, first_lam: float) -> Array:
        """Return the refined kernel, centred and trimmed. λ falls from `first_lam`."""
        latent = fit.grid.observed
        for iteration in range(self.iterations):
            lam = max(_LEAST_LAM, first_lam / _DECAY**iteration)
            transfer = fit.grid.transfer(kernel[None])
            latent = fit.grid.deconvolve(transfer, lam, latent, hard=True, rate=_RATE)
            gradient = gradient_of(latent, (self.threshold * lam) ** 0.5)
            ridge = _RIDGE * squared_norm(gradient)
            kernel = fit.update(kernel, gradient, ridge, self.prior.sparsity)
            kernel = pruned(kernel, self.prior)
        return trimmed(centred(kernel))


def variational_bayes(fit: KernelFit, kernel: Array) -> Array:
    """Refine a kernel by variational Bayes (Levin et al., 2011; Wipf and Zhang, 2014).

    Each pixel of the latent gradient has a posterior mean and variance. The variances add
    a penalty on ‖k‖², which steers the estimate away from the delta kernel. The kernels
    come out noisy, with spurious branches along the scene's straight lines, so an
    `L0Alternation` has to follow.
    """
    mean_square = squared_norm(fit.gradient) / max(1, 2 * int(fit.is_used.sum()))
    if not mean_square:
        return kernel
    mean = fit.gradient
    prior_variance = np.full_like(
        fit.grid.observed, mean_square / squared_norm(kernel) ** 0.5
    )
    for iteration, noise in enumerate(_NOISE):
        noise_variance = mean_square * noise**2
        penalty = noise_variance / prior_variance
        steps = _CG_STEPS if iteration else 2 * _CG_STEPS
        mean = _posterior_mean(fit, kernel, penalty, mean, steps)
        variance = noise_variance / (squared_norm(kernel) + penalty)
        # The gradient's two components share one variance.
        prior_variance = (mean**2).mean(axis=0) + variance
        ridge = len(mean) * float(variance[fit.is_used].sum())
        kernel = fit.update(kernel, mean, ridge, _BAYES_PRIOR.sparsity)
    return pruned(kernel, _BAYES_PRIOR)


def _posterior_mean(
    fit: KernelFit, kernel: Array, penalty: Array, start: Array, steps: int
) -> Array:
    """Step toward the G that minimises ‖k * G − ∇B‖² + Σ penalty G², by conjugate gradients."""
    filtered = fit.grid.filtered
    transfer = fit.grid.transfer(kernel[None])
    power = transfer.real**2 + transfer.imag**2
    residual = (fit.gradient - filtered(start, transfer)) * fit.is_used
    # The penalties span many orders of magnitude, so precondition with the diagonal.
    diagonal = 2 * squared_norm(kernel) + penalty
    solver = ConjugateGradients(
        lambda gradient: filtered(gradient, power) + penalty * gradient,
        filtered(residual, transfer.conj()) - penalty * start,
        lambda vector: vector / diagonal,
    )
    return start + solver.solved(steps)


def sparsity_cost(patch: Array, kernel: Array) -> float:
    """Return how far a quick deconvolution of the patch is from having a sparse gradient.

    The cost is the log of the gradient's geometric mean, less a share of the log of the
    smoothed gradient's root mean square. Remaining blur raises it, and so does ringing.
    """
    grid = BlurredPatches(patch[None], max(kernel.shape) + 8)
    transfer = grid.transfer(kernel[None])
    result = grid.deconvolve(
        transfer, _COST_LAM, grid.observed, hard=False, rate=_COST_RATE, refills=5
    )[grid.inside]
    fine, broad = (gradient_magnitude(result, s)[:, 2:-2, 2:-2] for s in (0, 1.5))
    typical = np.log(fine + _FAINT_GRADIENT).mean()
    strong = np.log(np.mean(broad**2) + 1e-12) / 2
    return float(typical - _STRONG_WEIGHT * strong)
