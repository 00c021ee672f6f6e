"""One round of the search: sketch the sharp picture from its few strong edges, then fit
the kernel to the sketch.

The sketch is an L0-gradient picture (Xu, Zheng and Jia, 2013).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from kzengine.arrays import Array
from kzengine.imaging.gradient_prior import PeriodicPatches, edges_of

_RATE = 2.5
_RIDGE = 0.01  # the fit's damping
_SPIKE = 2.5  # times the height that has half of the kernel's mass below it
_STEPS = 30


@dataclass(frozen=True)
class Caution:
    """How much a round distrusts what is faint.

    `benchmarks/tune_blind.py` compares choices.
    """

    edge: float
    """An edge that the kernel is fitted to has a squared height of this many λ."""
    sparsity: float
    """The fit's pull on faint entries toward zero."""
    haze: float
    """Entries below this share of the kernel's height are dropped."""
    speck: float
    """And so are separate parts with less than this share of the largest one's mass."""


class KernelFit:
    """Patches of one scale, and the sharp sketch of them that each round improves."""

    def __init__(
        self, patches: Array, clipped: Array, kernel_side: int, caution: Caution
    ) -> None:
        self._caution = caution
        self._patches = PeriodicPatches(patches, kernel_side)
        self._sharp = self._patches.seen
        self._seen_edges = edges_of(self._patches.seen)
        # Near a clipped highlight the blur is not linear, so the kernel is not fitted
        # there.
        self._unusable = np.ones(self._sharp.shape, bool)
        height, width = self._patches.size
        self._unusable[:, : height - 1, : width - 1] = clipped[:, :-1, :-1] & (
            clipped.mean() < 0.3
        )

    def improve(self, kernels: Array, lam: float) -> Array:
        """Better kernels, one a patch. `lam` is the price of an edge in the sketch."""
        patches = self._patches
        transfer = patches.transfer(kernels)
        self._sharp = patches.deconvolve(transfer, lam, self._sharp, True, _RATE)
        sharp = scipy.fft.rfft2(
            edges_of(self._sharp, (self._caution.edge * lam) ** 0.5)
        )
        seen = np.where(
            self._unusable, patches.inverse(sharp * transfer), self._seen_edges
        )
        half = [side // 2 for side in kernels.shape[1:]]
        target = _around_origin(
            (sharp.conj() * scipy.fft.rfft2(seen)).sum(axis=0), patches.shape, half
        )
        gram = _around_origin(
            (sharp.real**2 + sharp.imag**2).sum(axis=0),
            patches.shape,
            [2 * h for h in half],
        )
        gram[:, 2 * half[0], 2 * half[1]] *= 1 + _RIDGE
        faintness = 0.03 / (0.03 + kernels / _each(height_of, kernels))
        target -= self._caution.sparsity * _each(np.max, target) * faintness
        return _non_negative_fit(gram, target, kernels.astype(np.float32))


def _non_negative_fit(gram: Array, target: Array, start: Array) -> Array:
    """The kernels that best solve gram * k = target, by accelerated projected
    gradients.
    """
    _, height, width = start.shape
    shape = [scipy.fft.next_fast_len(side, True) for side in gram.shape[1:]]
    wide = np.zeros((len(gram), *shape), np.float32)
    wide[:, : gram.shape[1], : gram.shape[2]] = gram
    response = scipy.fft.rfft2(np.roll(wide, (1 - height, 1 - width), (1, 2))).real
    step = 1 / np.maximum(_each(np.max, response), 1e-20)
    fitted = ahead = start
    for turn in range(_STEPS):
        pull = scipy.fft.irfft2(scipy.fft.rfft2(ahead, shape) * response, shape)[
            :, :height, :width
        ]
        before = fitted
        fitted = np.maximum(ahead + step * (target - pull), 0)
        ahead = fitted + turn / (turn + 3) * (fitted - before)
    mass = _each(np.sum, fitted)
    return np.where(mass > 0, fitted / np.maximum(mass, 1e-20), start)


def height_of(kernel: Array) -> float:
    """Its peak, but for the one tall spike that a resting hand leaves, beside which all
    the rest would seem faint.
    """
    values = np.sort(kernel[kernel > 0])
    return float(
        min(
            values[-1],
            _SPIKE * values[np.searchsorted(np.cumsum(values), values.sum() / 2)],
        )
    )


def pruned(kernel: Array, caution: Caution) -> Array:
    """Without the faint haze and the stray specks that noise leaves."""
    kernel = np.where(kernel > caution.haze * height_of(kernel), kernel, 0)
    labels, _ = scipy.ndimage.label(kernel, np.ones((3,) * kernel.ndim))
    masses = np.bincount(labels.ravel(), kernel.ravel())
    kernel = kernel * (masses >= caution.speck * masses.max())[labels]
    return kernel / kernel.sum()


def _each(measure: Callable[[Array], Any], planes: Array) -> Array:
    return np.array([measure(plane) for plane in planes], np.float32)[:, None, None]


def _around_origin(spectra: Array, shape: tuple[int, ...], half: list[int]) -> Array:
    """The inverse transform, only within `half` of the origin."""
    rows, columns = (
        np.arange(-h, h + 1) % side for h, side in zip(half, shape, strict=True)
    )
    return scipy.fft.irfft(scipy.fft.ifft(spectra, axis=1)[:, rows], shape[1])[
        ..., columns
    ]
