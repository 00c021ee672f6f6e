"""A kernel of any shape, coarse to fine: sketch the sharp picture from its few strong
edges, then fit the kernel to it.

The sketch is an L0-gradient picture (Xu, Zheng and Jia, 2013).
"""

import math

import numpy as np
import scipy

from kzengine.arrays import Array
from kzengine.imaging.kernels import centred, trimmed
from kzengine.progress import checkpoint, report
from kzengine.systems.convolution import transfer_function
from kzengine.tasks.deblur.blind.scene import Scene

_RATIO = 2**0.5  # between scales
_PATCH = 352
_SHARE = 6  # a kernel spans at most this part of the picture's shorter side
_WIDEST = 71  # a kernel wider than this is found at a coarser scale, and enlarged
_GROWTH = 3  # room to grow on each side, at each scale
# The rest come from a coordinate search on 16 real and 6 generated shakes.
_ROUNDS = 7
_LAST_ROUNDS = 14
# The price of an edge falls, round by round.
_COARSE_LAM = 0.015
_FINE_LAM = 0.001
_LEAST_LAM = 2e-4
_DECAY = 1.2
_EDGE = 0.16  # an edge that the kernel is fitted to has a squared height of this many λ
# The fit's damping, and its pull on faint entries toward zero.
_RIDGE = 0.01
_SPARSE = 0.005
_HAZE = 0.02
_LAST_HAZE = 0.03
_SPECK = 0.03
_SPIKE = 2.5  # times the height that has half of the kernel's mass below it
_STEPS = 40


def freeform_kernel(scene: Scene) -> tuple[Array, float]:
    """The kernel, and how many times smaller than the picture's own scale it is."""
    widest = min(min(scene.size) / _SHARE, 300)
    levels = max(1, math.ceil(math.log(widest / 5, _RATIO)))
    kernel = np.pad([[0.5, 0.25], [0.25, 0.0]], (2, 1))
    for level in range(levels, -1, -1):
        reduction = _RATIO**level
        patch = _Patch(scene.patch(reduction, _PATCH), max(kernel.shape))
        lam = _FINE_LAM * (_COARSE_LAM / _FINE_LAM) ** min(1, level / min(levels, 7))
        for turn in range(_ROUNDS if level else _LAST_ROUNDS):
            fitted = patch.fit(
                kernel, patch.sketch(kernel, max(_LEAST_LAM, lam / _DECAY**turn))
            )
            kernel = _pruned(fitted, _HAZE)
            report(
                "Estimating the blur",
                0.95 * (1 - (level + 1 - turn / _ROUNDS) / (levels + 1)),
                kernel,
            )
        kernel = trimmed(centred(kernel))
        if not level or (max(kernel.shape) + 2 * _GROWTH) * _RATIO > _WIDEST:
            break
        kernel = _within(
            enlarged(np.pad(kernel, _GROWTH), _RATIO),
            math.ceil(widest / reduction * _RATIO / 2),
        )
    return trimmed(centred(_pruned(fitted, _LAST_HAZE))), reduction


def enlarged(kernel: Array, factor: float) -> Array:
    axes = (
        np.arange(-math.ceil(side // 2 * factor), math.ceil(side // 2 * factor) + 1)
        / factor
        + side // 2
        for side in kernel.shape
    )
    large = scipy.ndimage.map_coordinates(
        kernel, np.meshgrid(*axes, indexing="ij"), order=1, mode="grid-constant"
    )
    return large / large.sum()


def _within(kernel: Array, half: int) -> Array:
    cut = kernel[
        tuple(
            slice(max(0, side // 2 - half), side // 2 + half + 1)
            for side in kernel.shape
        )
    ]
    return cut / cut.sum() if cut.any() else kernel


def _height(kernel: Array) -> float:
    """Its peak, but for the one tall spike that a resting hand leaves, beside which all
    the rest would seem faint.
    """
    values = np.sort(kernel, axis=None)
    return float(
        min(
            values[-1],
            _SPIKE * values[np.searchsorted(np.cumsum(values), values.sum() / 2)],
        )
    )


def _pruned(kernel: Array, haze: float) -> Array:
    """Without the faint haze and the stray specks that noise leaves."""
    kernel = np.where(kernel > haze * _height(kernel), kernel, 0)
    labels, _ = scipy.ndimage.label(kernel, np.ones((3, 3)))
    masses = np.bincount(labels.ravel(), kernel.ravel())
    kernel = kernel * (masses >= _SPECK * masses.max())[labels]
    return kernel / kernel.sum()


class _Patch:
    """One scale's patch, in a periodic frame wide enough that no kernel reaches from
    one side to the other.
    """

    def __init__(self, patch: Array, side: int) -> None:
        self._shape = tuple(
            scipy.fft.next_fast_len(length + side, True) for length in patch.shape
        )
        padding = [
            (0, full - length)
            for full, length in zip(self._shape, patch.shape, strict=True)
        ]
        self._inside = np.pad(np.ones(patch.shape, bool), padding)
        # Near a clipped highlight the blur is not linear, so the kernel is not fitted
        # there.
        unclipped = scipy.ndimage.maximum_filter(patch, 3)[:-1, :-1] < 0.99
        self._usable = np.pad(
            unclipped | (unclipped.mean() < 0.7),
            [(0, after + 1) for _, after in padding],
        )
        for axis, (_, after) in enumerate(padding):
            patch = patch.swapaxes(0, axis)
            share = np.linspace(0, 1, after + 2, dtype=np.float32)[1:-1, None]
            patch = np.concatenate(
                [patch, patch[-1] * (1 - share) + patch[0] * share]
            ).swapaxes(0, axis)
        self._seen = self._sharp = np.ascontiguousarray(patch, np.float32)
        down = np.fft.fftfreq(self._shape[0])[:, None]
        across = np.fft.rfftfreq(self._shape[1])
        self._laplacian = (
            4 - 2 * np.cos(2 * np.pi * down) - 2 * np.cos(2 * np.pi * across)
        ).astype(np.float32)

    def sketch(self, kernel: Array, lam: float) -> Array:
        """The gradients of the X that minimises ‖k * X − seen‖² + λ (its count of
        edges), by quadratic splitting.
        """
        transfer = self._transfer(kernel)
        x = self._sharp
        filled = np.where(
            self._inside, self._seen, self._inverse(scipy.fft.rfft2(x) * transfer)
        )
        data = scipy.fft.rfft2(filled) * transfer.conj()
        power = np.abs(transfer) ** 2
        beta = 2 * lam
        while beta <= 2:
            checkpoint()
            down, across = _edges(x, lam / beta)
            pull = np.roll(down, 1, 0) - down + np.roll(across, 1, 1) - across
            x = self._inverse(
                (data + beta * scipy.fft.rfft2(pull))
                * (1 / (power + beta * self._laplacian))
            )
            beta *= 2
        self._sharp = x
        return _edges(x, _EDGE * lam)

    def fit(self, kernel: Array, edges: Array) -> Array:
        """The non-negative kernel that best turns these edges into the patch's, by
        accelerated projected gradients.
        """
        sharp = scipy.fft.rfft2(edges)
        half = [side // 2 for side in kernel.shape]
        seen = np.where(
            self._usable,
            _edges(self._seen, 0),
            self._inverse(sharp * self._transfer(kernel)),
        )
        target = _around_origin(
            self._inverse((sharp.conj() * scipy.fft.rfft2(seen)).sum(axis=0)), half
        )
        gram = _around_origin(
            self._inverse((sharp.conj() * sharp).sum(axis=0)), [2 * h for h in half]
        )
        gram[2 * half[0], 2 * half[1]] *= 1 + _RIDGE
        target = target - _SPARSE * target.max() * 0.03 / (
            0.03 + kernel / _height(kernel)
        )
        shape = tuple(scipy.fft.next_fast_len(side, True) for side in gram.shape)
        response = transfer_function(gram, shape).real
        step = 1 / max(float(response.max()), 1e-20)
        fitted = kernel
        ahead = kernel
        for turn in range(_STEPS):
            pull = scipy.fft.irfft2(scipy.fft.rfft2(ahead, shape) * response, shape)[
                : len(kernel), : kernel.shape[1]
            ]
            fitted, before = np.maximum(ahead + step * (target - pull), 0), fitted
            ahead = fitted + turn / (turn + 3) * (fitted - before)
        return fitted / fitted.sum() if fitted.any() else kernel

    def _transfer(self, kernel: Array) -> Array:
        return transfer_function(kernel.astype(np.float32), self._shape)

    def _inverse(self, spectrum: Array) -> Array:
        return scipy.fft.irfft2(spectrum, self._shape)


def _edges(picture: Array, least_square: float) -> Array:
    """The periodic gradient, down and across, where its squared length exceeds
    `least_square`.
    """
    gradient = np.stack([np.roll(picture, -1, axis) for axis in (0, 1)])
    gradient -= picture
    gradient *= gradient[0] ** 2 + gradient[1] ** 2 > least_square
    return gradient


def _around_origin(periodic: Array, half: list[int]) -> Array:
    rows, columns = (
        np.arange(-h, h + 1) % side
        for h, side in zip(half, periodic.shape, strict=True)
    )
    return periodic[np.ix_(rows, columns)].astype(float)
