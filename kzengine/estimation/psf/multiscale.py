"""Coarse-to-fine estimation of a non-parametric kernel.

There are several searches, because each of them fails on different images.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from operator import call

import numpy as np
import scipy

from kzengine.algorithms.richardson_lucy import RichardsonLucyUpdate
from kzengine.blur.kernels import centred, cosine_similarity, resized, trimmed
from kzengine.estimation.psf import light_streaks
from kzengine.estimation.psf.alternation import (
    L0Alternation,
    sparsity_cost,
    variational_bayes,
)
from kzengine.estimation.psf.grey import GreyPyramid, linearised
from kzengine.estimation.psf.kernel_fit import KernelFit, KernelPrior, capped, pruned
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import parallel_map
from kzengine.runtime.progress import report

_SAME_KERNEL = 0.97  # the cosine similarity from which two kernels count as one
_SCALE_RATIO = 2**0.5  # between neighbouring scales
_IMAGE_OVER_KERNEL = 4.5  # the least ratio of the image's shorter side to a kernel's
_WIDEST = 85  # pixels; a wider kernel is estimated at a coarser scale, and upsampled
_GROWTH = 3  # pixels by which a kernel may grow on each side, at each scale
# The side of the patch that each stage works on.
_BEAM_PATCH, _VARIATIONAL_PATCH, _FINAL_PATCH, _STREAK_PATCH = 416, 320, 768, 384
_STREAK_SCALE = 1600  # the longer side of the image in which light streaks are sought
_COARSE_LAM, _FINE_LAM = 0.015, 0.001  # the regularisation weight falls between these
_BEAM = L0Alternation(6, threshold=0.7, prior=KernelPrior(0.01, 0.02, 0.06))
_AFTER_BAYES = L0Alternation(5, threshold=0.3, prior=KernelPrior(0.005, 0.02, 0.06))
_FINAL = L0Alternation(8, threshold=0.4, prior=KernelPrior(0.005, 0.02, 0.02))
_INTRINSIC_SIGMA = 0.5  # pixels; the Gaussian blur of a sharp photograph's edges
_FINE_LEVELS = 2  # at so many of the finest scales, a kernel is only refined
_INITIAL_KERNEL = np.pad([[0.5, 0.25], [0.25, 0.0]], (3, 2))


@dataclass(frozen=True, eq=False)
class ScaledKernel:
    """A kernel that was estimated on the image downsampled by the factor `reduction`."""

    kernel: Array
    reduction: float

    def at(self, reduction: float) -> Array:
        """Return the kernel resampled for another reduction; 1 is the full image's."""
        return trimmed(resized(self.kernel, self.reduction / reduction))

    @property
    def is_too_wide(self) -> bool:
        """Whether it could outgrow `_WIDEST` at the next scale."""
        return (max(self.kernel.shape) + 2 * _GROWTH) * _SCALE_RATIO > _WIDEST


@dataclass(frozen=True)
class _Scale:
    """One level of the coarse-to-fine schedule."""

    level: int
    """0 is the full resolution."""
    lam: float
    """The regularisation weight of the L0 prior."""
    widest: float
    """The most that a kernel may span, in pixels of the full resolution."""
    progress: float
    """The share of the search that is done after this level."""

    @property
    def reduction(self) -> float:
        return _SCALE_RATIO**self.level

    def upsampled(self, found: ScaledKernel) -> Array:
        """Return a kernel of the previous scale at this one, padded so that it can grow."""
        kernel = resized(
            np.pad(found.kernel, _GROWTH), found.reduction / self.reduction
        )
        radius = max(4, math.ceil(self.widest / self.reduction / 2))
        rows, columns = (
            slice(max(0, side // 2 - radius), side // 2 + radius + 1)
            for side in kernel.shape
        )
        cropped = kernel[rows, columns]
        return cropped / cropped.sum() if cropped.any() else kernel


def is_distinct(kernel: Array, others: Iterable[Array]) -> bool:
    """Tell whether a kernel differs from all the others by more than a shift and noise."""
    return all(cosine_similarity(kernel, other) < _SAME_KERNEL for other in others)


def initial_kernels(grey: GreyPyramid) -> list[ScaledKernel]:
    """Run the beam search and two variational searches."""
    return _in_parallel(
        partial(_beam_search, grey),
        partial(_variational_search, grey),
        partial(_variational_search, grey, cap_peaks=True),
    )


def restarted_kernels(grey: GreyPyramid) -> list[ScaledKernel]:
    """Search again from finer scales. On a hard image the first scale decides the result."""
    return _in_parallel(
        partial(_variational_search, grey, skipped_scales=1, progress=(0.55, 0.7)),
        partial(_variational_search, grey, skipped_scales=2, cap_peaks=True),
    )


def linear_light_kernels(linear: GreyPyramid) -> list[ScaledKernel]:
    """Search in linear light.

    After a camera's tone curve the blur is not a convolution, so the searches on the
    encoded values may collapse to a delta kernel.
    """
    return _in_parallel(
        partial(_variational_search, linear, progress=(0.4, 0.55)),
        partial(_variational_search, linear, skipped_scales=3, cap_peaks=True),
    )


def kernel_from_streaks(channel: GreyPyramid) -> ScaledKernel | None:
    """Estimate the kernel from the light streaks in a colour channel, if it has any."""
    reduction = max(1.0, max(channel.size) / _STREAK_SCALE)

    def linear_patch(side: int) -> Array:
        return linearised(channel.patch(reduction, side)[0] / np.float32(channel.gain))

    kernel = light_streaks.typical_streak(linear_patch(_STREAK_SCALE))
    if kernel is None:
        return None
    kernel = light_streaks.refine(linear_patch(_STREAK_PATCH), np.pad(kernel, _GROWTH))
    return ScaledKernel(trimmed(centred(pruned(kernel, _FINAL.prior))), reduction)


def refine(grey: GreyPyramid, found: ScaledKernel) -> ScaledKernel:
    """Fit the kernel again on a larger patch, and keep more of its faint components."""
    reduction = max(1.0, found.reduction / _SCALE_RATIO)
    start = np.pad(found.at(reduction), _GROWTH)
    fit = KernelFit(*grey.patch(reduction, _FINAL_PATCH), max(start.shape))
    return ScaledKernel(_FINAL.refine(fit, start, _FINE_LAM), reduction)


@dataclass
class _GaussianUpdate(RichardsonLucyUpdate):
    """Richardson-Lucy for an array that the intrinsic blur has acted on."""

    observed: Array

    def relative_residual(self, x: Array) -> Array:
        # A Gaussian filter is its own adjoint.
        return self.observed / (self.adjoint(x) + 1e-12) - 1

    def adjoint(self, y: Array) -> Array:
        return scipy.ndimage.gaussian_filter(y, _INTRINSIC_SIGMA, mode="constant")


def without_intrinsic_blur(kernel: Array) -> Array:
    """Deconvolve a kernel by the slight blur that even a sharp photograph has.

    An L0 latent image has ideal step edges, so its kernel includes that blur. Removing
    it from the photograph would look oversharpened.
    """
    kernel = np.pad(kernel, 2)
    thin = _GaussianUpdate(kernel, observed=kernel).run(10)
    return trimmed(thin / thin.sum())


def _in_parallel(*searches: Callable[[], list[ScaledKernel]]) -> list[ScaledKernel]:
    return [kernel for kernels in parallel_map(call, searches) for kernel in kernels]


def _scales(grey: GreyPyramid) -> list[_Scale]:
    """Return the schedule, from the scale at which the widest kernel fits the initial one."""
    widest = min(min(grey.size) / _IMAGE_OVER_KERNEL, 300)
    levels = max(1, math.ceil(math.log(widest / len(_INITIAL_KERNEL), _SCALE_RATIO)))
    scales = []
    for level in range(levels, -1, -1):
        coarseness = min(1, level / min(levels, 7))
        lam = _FINE_LAM * (_COARSE_LAM / _FINE_LAM) ** coarseness
        scales.append(_Scale(level, lam, widest, (1 - level / (levels + 1)) ** 3))
    return scales


def _beam_search(grey: GreyPyramid) -> list[ScaledKernel]:
    """Run the L0 alternation on a beam of kernels, which is pruned by `sparsity_cost`.

    A new kernel joins at every coarse scale, since no one first scale suits all images.
    """
    beam: list[ScaledKernel] = []
    finished: list[ScaledKernel] = []
    for scale in _scales(grey):
        starts = [scale.upsampled(found) for found in beam]
        if scale.level >= _FINE_LEVELS or not starts:
            starts.append(_INITIAL_KERNEL)
        patch, is_clipped = grey.patch(scale.reduction, _BEAM_PATCH)
        costs = {}
        for start in starts:
            fit = KernelFit(patch, is_clipped, max(start.shape))
            kernel = _BEAM.refine(fit, start, scale.lam)
            costs[ScaledKernel(kernel, scale.reduction)] = sparsity_cost(patch, kernel)
        width = 3 if max(patch.shape) < _BEAM_PATCH / 2 else 2
        beam = []
        for found in sorted(costs, key=costs.__getitem__):
            if len(beam) < width and is_distinct(
                found.kernel, [b.kernel for b in beam]
            ):
                beam.append(found)
        report("Estimating the blur", 0.4 * scale.progress, beam[0].kernel)
        finished += [found for found in beam if not scale.level or found.is_too_wide]
        beam = [found for found in beam if not found.is_too_wide]
        if not beam:
            break
    return finished


def _variational_search(
    grey: GreyPyramid,
    skipped_scales: int = 0,
    cap_peaks: bool = False,
    progress: tuple[float, float] | None = None,
) -> list[ScaledKernel]:
    """Take one kernel through the scales, by variational Bayes and then the L0 alternation.

    It is compared with no other on the way, since at coarse scales the true kernel may
    score worse than a delta. `cap_peaks` counters a collapse to a delta, but also flattens
    the true peak of a resting camera. Progress is reported within the range `progress`.
    """
    scales = _scales(grey)
    found = None
    for scale in scales[min(skipped_scales, len(scales) - 1) :]:
        kernel = _INITIAL_KERNEL if found is None else scale.upsampled(found)
        patch, is_clipped = grey.patch(scale.reduction, _VARIATIONAL_PATCH)
        fit = KernelFit(patch, is_clipped, max(kernel.shape))
        if scale.level >= _FINE_LEVELS:
            if cap_peaks and found:
                kernel = capped(kernel)
            kernel = variational_bayes(fit, kernel)
        found = ScaledKernel(
            _AFTER_BAYES.refine(fit, kernel, scale.lam), scale.reduction
        )
        if progress:
            done = float(np.interp(scale.progress, (0, 1), progress))
            report("Estimating the blur", done, found.kernel)
        if found.is_too_wide:
            break
    return [found] if found else []
