"""Kernel estimation from light streaks at night (after Hu, Cho, Wang and Yang, 2014).

Each small light source leaves a copy of the kernel. The most typical streak is the first
estimate, and blind Richardson-Lucy refines it.
"""

from typing import NamedTuple

import numpy as np
import scipy

from kzengine.algorithms.richardson_lucy import (
    RichardsonLucyUpdate,
    SaturatedData,
    SaturatedUpdate,
)
from kzengine.blur.kernels import as_kernel, centred, cosine_similarity, trimmed
from kzengine.blur.periodic import FFTGrid
from kzengine.estimation.psf.kernel_fit import around_origin, capped
from kzengine.image.saturation import CLIPPED_JPEG_LINEAR
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint

_THICKEST = 9  # pixels; anything thicker is background
_SHORTEST, _LONGEST = 7, 90  # pixels that a streak spans
_THRESHOLDS = (0.03, 0.08, 0.2, 0.45)  # above the background, as shares of white
_MOST_STREAKS = 60  # that are compared
_MARGIN = 3  # pixels around a streak, in which its isolation is measured
_STREAK_POWER = 1.5  # thins a streak, which its source makes wider than the kernel
_SIMILAR = 0.75  # the cosine similarity from which two streaks match
_FEWEST_MATCHING = 3  # streaks that must match before one is used

# The settings of blind Richardson-Lucy, tuned on simulated night photos.
_ITERATIONS = 18
_SCENE_STEPS, _KERNEL_STEPS = 8, 5  # in each iteration
_MOMENTUM, _KERNEL_STEPSIZE = 0.8, 2.0
# Cap the peaks at so many median heights in all but the last iterations, or the estimate
# collapses to a delta kernel.
_CAP, _UNCAPPED_ITERATIONS = 1.5, 3
_KERNEL_POWER = 1.03  # thins the kernel in each iteration
# A multiplicative update cannot leave 0. So this share of its peak is added to the first
# kernel, and this share of white to the image.
_KERNEL_OFFSET, _BLACK = 0.003, 2e-3
_BRIGHTEST = 50.0  # times white


class _Streak(NamedTuple):
    """A thin, bright connected component."""

    kernel: Array
    isolation: float
    """Its mean brightness over that of its surroundings."""
    centre: Array


def typical_streak(linear: Array) -> Array | None:
    """Return the streak that best matches the others, as a kernel; None if too few match.

    `linear` is a grey image in linear light whose white is 1. Repeated bars and slats
    match each other too, so the result is only a candidate.
    """
    top_hat = linear - scipy.ndimage.grey_opening(linear, _THICKEST)
    found = [streak for level in _THRESHOLDS for streak in _streaks(top_hat, level)]
    streaks: list[_Streak] = []
    for streak in sorted(found, key=lambda one: -one.isolation):
        is_apart = (np.abs(streak.centre - one.centre).max() > 4 for one in streaks)
        if len(streaks) < _MOST_STREAKS and all(is_apart):
            streaks.append(streak)
    similarity = np.zeros((len(streaks), len(streaks)))
    for i, j in zip(*np.triu_indices(len(streaks), 1), strict=True):
        one, other = streaks[i].kernel, streaks[j].kernel
        if np.abs(np.subtract(one.shape, other.shape)).max() <= 2 + max(one.shape) / 4:
            similarity[i, j] = similarity[j, i] = cosine_similarity(one, other)
    similarity *= similarity > _SIMILAR
    if not streaks or np.count_nonzero(similarity, axis=1).max() < _FEWEST_MATCHING - 1:
        return None
    # A long streak is less likely to match another by chance.
    lengths = np.array([max(one.kernel.shape) for one in streaks])
    best = int(np.argmax(np.sort(similarity)[:, -5:].sum(axis=1) * lengths**0.5))
    thin = streaks[best].kernel ** _STREAK_POWER
    return as_kernel(trimmed(thin / thin.sum()))


def _streaks(top_hat: Array, threshold: float) -> list[_Streak]:
    """Return the connected components above `threshold` that have a streak's length."""
    checkpoint()
    labels, _ = scipy.ndimage.label(top_hat > threshold, np.ones((3, 3)))
    streaks = []
    for label, box in enumerate(scipy.ndimage.find_objects(labels), 1):
        length = max(span.stop - span.start for span in box)
        if _SHORTEST <= length <= _LONGEST and min(s.start for s in box) >= _MARGIN:
            around = tuple(slice(s.start - _MARGIN, s.stop + _MARGIN) for s in box)
            is_own = scipy.ndimage.binary_dilation(labels[around] == label)
            own, rest = top_hat[around] * is_own, top_hat[around][~is_own]
            isolation = float(own.sum() / is_own.sum() / (rest.mean() + 0.005))
            centre = np.array([(span.start + span.stop) / 2 for span in box])
            kernel = as_kernel(centred(own / own.sum()))
            streaks.append(_Streak(kernel, isolation, centre))
    return streaks


def refine(linear: Array, kernel: Array) -> Array:
    """Refine a kernel, within its shape, by blind Richardson-Lucy (Fish et al., 1995).

    The updates of the scene and of the kernel alternate. Clipped pixels are lower bounds,
    so highlights may exceed white, where an L0 latent image would have the wrong edges.
    `linear` is a grey patch in linear light whose white is 1.
    """
    grid = FFTGrid(linear.shape, kernel.shape)
    scene = grid.padded(linear) + np.float32(_BLACK)
    is_clipped = scene[grid.inside] > CLIPPED_JPEG_LINEAR
    data = SaturatedData(grid, grid.inside, scene[grid.inside], is_clipped, _BLACK / 2)
    unclipped = scipy.fft.rfft2((~is_clipped).astype(np.float32), grid.shape)
    kernel = (kernel + _KERNEL_OFFSET * kernel.max()).astype(np.float32)
    for remaining in reversed(range(_ITERATIONS)):
        kernel /= kernel.sum()
        scene = SaturatedUpdate(
            scene,
            data,
            grid.transfer(kernel),
            floor=_BLACK / 2,
            ceiling=_BRIGHTEST,
            correction_limits=(-0.7, 2),
            is_geometric=True,
        ).run(_SCENE_STEPS, _MOMENTUM)
        update = _KernelUpdate(kernel, data, scene, unclipped)
        kernel = update.run(_KERNEL_STEPS, _MOMENTUM, _KERNEL_STEPSIZE) ** _KERNEL_POWER
        if remaining >= _UNCAPPED_ITERATIONS:
            kernel = capped(kernel, _CAP)
    return kernel / kernel.sum()


class _KernelUpdate(RichardsonLucyUpdate):
    """The update of the kernel, in which H convolves with a fixed scene.

    `unclipped` is the spectrum of the mask of the pixels that count toward Hᵀ1.
    """

    def __init__(
        self, kernel: Array, data: SaturatedData, scene: Array, unclipped: Array
    ) -> None:
        super().__init__(
            kernel, floor=1e-7, correction_limits=(-0.4, 2), is_geometric=True
        )
        self._data, self._spectrum = data, scipy.fft.rfft2(scene)
        self._conjugate = self._spectrum.conj()
        self._normaliser = self._on_support(self._conjugate * unclipped).clip(_BLACK)

    def relative_residual(self, x: Array) -> Array:
        grid = self._data.grid
        blurred = grid.inverse(self._spectrum * grid.transfer(x))
        return self._data.relative_residual(blurred)

    def adjoint(self, y: Array) -> Array:
        return self._on_support(self._conjugate * scipy.fft.rfft2(y)) / self._normaliser

    def _on_support(self, spectrum: Array) -> Array:
        """Return the inverse FFT of a cross-spectrum, over the kernel's support."""
        return around_origin(
            spectrum, self._data.grid.shape, np.array(self.x.shape) // 2
        )
