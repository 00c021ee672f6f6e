"""Improving a kernel by variational Bayes (Levin et al., 2011; Wipf and Zhang, 2014).

Each sharp edge has a mean and a variance. The variances count against a narrow kernel,
which draws the search away from "no blur". The kernels come out rough, with false arms
along the scene's straight lines, so a sketch has to follow.
"""

import numpy as np

from kzengine.algorithms.conjugate_gradients import ConjugateGradients
from kzengine.estimation.psf.fitting import Caution, KernelFit, pruned
from kzengine.runtime.arrays import Array, squared_norm

_NOISE = (1.2, 0.9, 0.7, 0.55, 0.42, 0.4)  # assumed in each round, in typical edges
_STEPS = 6  # of conjugate gradients in each round
_CAUTION = Caution(sparsity=0.005, haze=0.05, speck=0.1)


def improved(fit: KernelFit, kernel: Array) -> Array:
    frame = fit.frame
    typical = squared_norm(fit.seen_edges) / max(1, 2 * int(fit.usable.sum()))
    if not typical:
        return kernel
    mean = fit.seen_edges
    prior_variance = np.full_like(frame.seen, typical / squared_norm(kernel) ** 0.5)
    for turn, noise in enumerate(_NOISE):
        noise_variance = typical * noise**2
        penalty = noise_variance / prior_variance
        steps = _STEPS if turn else 2 * _STEPS
        mean = _posterior_mean(fit, kernel, penalty, mean, steps)
        variance = noise_variance / (squared_norm(kernel) + penalty)
        # Down and across share one variance, as the two parts of one edge.
        prior_variance = (mean**2).mean(axis=0) + variance
        ridge = len(mean) * float(variance[fit.usable].sum())
        kernel = fit.improved(kernel, mean, ridge, _CAUTION.sparsity)
    return pruned(kernel, _CAUTION)


def _posterior_mean(
    fit: KernelFit, kernel: Array, penalty: Array, start: Array, steps: int
) -> Array:
    """Step toward the edges that minimise ‖k * edges − seen‖² + Σ penalty edges²."""
    filtered = fit.frame.filtered
    transfer = fit.frame.transfer(kernel[None])
    power = transfer.real**2 + transfer.imag**2
    residual = (fit.seen_edges - filtered(start, transfer)) * fit.usable
    pull = filtered(residual, transfer.conj()) - penalty * start
    # The penalties span many orders of magnitude, which the diagonal evens out.
    diagonal = 2 * squared_norm(kernel) + penalty
    search = ConjugateGradients(
        lambda edges: filtered(edges, power) + penalty * edges,
        pull,
        lambda remainder: remainder / diagonal,
    )
    return start + search.solved(steps)
