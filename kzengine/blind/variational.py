"""A kernel of any shape, by variational Bayes on the picture's gradients (Levin et al., 2011; Wipf and Zhang, 2014).

A sharp picture's gradients are sparse. Each gets a Gaussian prior with a variance of its own, and the kernel is fitted
to their posterior, uncertainty included. Without the uncertainty the best fit would always be no blur at all.
"""

import numpy as np
import scipy

from kzengine.arrays import Array, inner, squared_norm
from kzengine.parallel import checkpoint
from kzengine.systems.convolution import transfer_function

P = dict(floor=1e-4, cg=8, start=1e-3, decay=1.15, ridge=1.0, prune=0.03, rounds=12, last=20, gmin=1e-7, keep=0.05)


class Gradients:
    """The sharp gradients behind one grey patch, for kernels up to `side` pixels across."""

    def __init__(self, patch: Array, side: int) -> None:
        seen = np.stack([np.diff(patch, axis=0)[:, :-1], np.diff(patch, axis=1)[:-1]]).astype(np.float32)
        self._shape = tuple(scipy.fft.next_fast_len(length + side, True) for length in seen.shape[1:])
        padding = [(0, 0), *((0, full - length) for full, length in zip(self._shape, seen.shape[1:], strict=True))]
        # Near a clipped highlight the blur is not linear; those pixels count as unknown, like those past the edge.
        usable = scipy.ndimage.maximum_filter(patch, 3)[:-1, :-1] < 0.99
        usable = usable if usable.mean() > 0.7 else np.ones_like(usable)
        self._seen, self._known = np.pad(seen, padding), np.pad(usable[None], padding)
        self._x = self._seen.copy()
        self._variance = self._x**2 + np.float32(1e-2)
        self._uncertainty = np.zeros_like(self._x)
        self._filled = self._seen

    def infer(self, kernel: Array, noise: float) -> None:
        """One update of the posterior under this kernel. `noise` is a variance."""
        checkpoint()
        transfer = transfer_function(kernel.astype(np.float32), self._shape)
        power, spectrum = transfer.real**2 + transfer.imag**2, scipy.fft.rfft2(self._x)
        self._filled = np.where(self._known, self._seen, self._inverse(spectrum * transfer))
        stiffness = np.float32(noise) / self._variance
        inverse_diagonal = 1 / (stiffness + np.float32(squared_norm(kernel)))
        remainder = self._inverse(scipy.fft.rfft2(self._filled) * transfer.conj() - spectrum * power)
        remainder -= stiffness * self._x
        direction = inverse_diagonal * remainder
        size = inner(remainder, direction)
        for _ in range(P["cg"]):  # preconditioned conjugate gradients
            if not size > 1e-20:
                break
            image = self._inverse(scipy.fft.rfft2(direction) * power) + stiffness * direction
            step = size / inner(direction, image)
            self._x += step * direction
            remainder -= step * image
            scaled = inverse_diagonal * remainder
            size, before = inner(remainder, scaled), size
            direction = scaled + (size / before) * direction
        self._uncertainty = np.float32(noise) * inverse_diagonal
        self._variance = self._x**2 + self._uncertainty + np.float32(P["gmin"])

    def fit(self, kernel: Array) -> Array:
        """The non-negative kernel that best explains the patch under the posterior, starting from `kernel`."""
        sharp, half = scipy.fft.rfft2(self._x), [side // 2 for side in kernel.shape]
        predicted = self._inverse(sharp * transfer_function(kernel.astype(np.float32), self._shape))
        filled = scipy.fft.rfft2(np.where(self._known, self._seen, predicted))
        target = _around_origin(self._inverse((sharp.conj() * filled).sum(axis=0)), half)
        gram = _around_origin(self._inverse((sharp.conj() * sharp).sum(axis=0)), [2 * h for h in half])
        gram[2 * half[0], 2 * half[1]] += P["ridge"] * float((self._uncertainty * self._known).sum())
        shape = tuple(scipy.fft.next_fast_len(side, True) for side in gram.shape)
        response = transfer_function(gram, shape).real
        step, ahead = 1 / max(float(response.max()), 1e-20), kernel
        for turn in range(40):  # accelerated projected gradients
            pull = scipy.fft.irfft2(scipy.fft.rfft2(ahead, shape) * response, shape)[: len(kernel), : kernel.shape[1]]
            kernel, before = np.maximum(ahead + step * (target - pull), 0), kernel
            ahead = kernel + turn / (turn + 3) * (kernel - before)
        return kernel / kernel.sum() if kernel.any() else np.full(kernel.shape, 1 / kernel.size)

    def cost(self, kernel: Array, noise: float) -> float:
        """The free energy a pixel, after inference. The lower, the better this kernel explains the patch."""
        predicted = self._inverse(scipy.fft.rfft2(self._x) * transfer_function(kernel.astype(np.float32), self._shape))
        terms = (self._seen - predicted) ** 2 / noise + self._x**2 / self._variance
        terms += np.log1p(self._variance * np.float32(squared_norm(kernel) / noise))
        return float((terms * self._known).sum(dtype=float) / self._known.sum() / 2)

    def _inverse(self, spectrum: Array) -> Array:
        return scipy.fft.irfft2(spectrum, self._shape)


def _around_origin(periodic: Array, half: list[int]) -> Array:
    rows, columns = (np.arange(-h, h + 1) % side for h, side in zip(half, periodic.shape, strict=True))
    return periodic[np.ix_(rows, columns)].astype(float)


def refine(patch: Array, kernel: Array, rounds: int) -> Array:
    gradients = Gradients(patch, max(kernel.shape))
    for turn in range(rounds):
        noise = max(P["floor"], P["start"] / P["decay"] ** turn)
        gradients.infer(kernel, noise)
        if turn:
            kernel = gradients.fit(kernel)
    return kernel


def pruned(kernel: Array) -> Array:
    """Without the faint haze and the stray specks that noise leaves."""
    kernel = np.where(kernel > P["prune"] * kernel.max(), kernel, 0)
    labels, _ = scipy.ndimage.label(kernel, np.ones((3, 3)))
    masses = np.bincount(labels.ravel(), kernel.ravel())
    kernel = kernel * (masses >= P["keep"] * masses.max())[labels]
    return kernel / kernel.sum()
