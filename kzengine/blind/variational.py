"""A kernel of any shape, by variational Bayes on the picture's gradients (Levin et al., 2011; Wipf and Zhang, 2014).

A sharp picture's gradients are sparse. Each gets a Gaussian prior with a variance of its own, and the kernel is fitted
to their posterior, uncertainty included. Without the uncertainty the best fit would always be no blur at all.
"""

import numpy as np
import scipy

from kzengine.arrays import Array, inner, squared_norm
from kzengine.parallel import checkpoint
from kzengine.systems.convolution import transfer_function

P = dict(floor=1e-4, cg=8, start=1e-3, decay=1.15, ridge=1.0, prune=0.03, rounds=12, last=20, gmin=1e-7, keep=0.05, simplex=0, b0=2., bmax=5., kappa=2., edge=.01, gam=.01, v0=1e-4, lam0=4e-3, lam1=3e-4, ldec=1.1, l0=5, vb=0, vbs=1., l1=0., ard=0.)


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
        pads = [(0, full - length) for full, length in zip(self._shape, patch.shape)]
        self._inside = np.pad(np.ones(patch.shape, bool), pads)
        x = patch.astype(np.float32)
        for axis, (_, n) in enumerate(pads):
            x = x.swapaxes(0, axis)
            share = (np.arange(1, n + 1, dtype=np.float32) / (n + 1))[:, None]
            x = np.concatenate([x, x[-1] * (1 - share) + x[0] * share]).swapaxes(0, axis)
        self._patch = self._picture = np.ascontiguousarray(x)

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

    def sketch(self, kernel: Array, lam: float) -> None:
        """The few strong edges that explain the patch, by L0 smoothing (Xu et al., 2013)."""
        checkpoint()
        transfer = transfer_function(kernel.astype(np.float32), self._shape)
        power = transfer.real**2 + transfer.imag**2
        down, across = (2 - 2 * np.cos(2 * np.pi * f, dtype=np.float32) for f in (np.fft.fftfreq(self._shape[0]), np.fft.rfftfreq(self._shape[1])))
        laplacian = down[:, None] + across
        x = self._picture
        for _ in range(2):
            filled = np.where(self._inside, self._patch, self._inverse(scipy.fft.rfft2(x) * transfer))
            break
        data, beta = scipy.fft.rfft2(filled) * transfer.conj(), P["b0"] * lam
        while True:
            edges = np.stack([np.roll(x, -1, axis) - x for axis in (0, 1)])
            if beta > P["bmax"]: break
            edges *= edges[0] ** 2 + edges[1] ** 2 > lam / beta
            pull = np.roll(edges[0], 1, 0) - edges[0] + np.roll(edges[1], 1, 1) - edges[1]
            x = self._inverse((data + beta * scipy.fft.rfft2(pull)) / (power + beta * laplacian))
            beta *= P["kappa"]
        self._picture = x
        self._x = edges * (edges[0] ** 2 + edges[1] ** 2 > P["edge"] * lam)
        self._uncertainty = np.full_like(edges, P["gam"] / P["ridge"] * float((self._x**2).mean()))
        self._variance = edges**2 + np.float32(P["v0"])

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
        target = target - P["l1"] * target.max() - P["ard"] * target.max() * 0.03 / (0.03 + kernel / kernel.max())
        step, ahead = 1 / max(float(response.max()), 1e-20), kernel
        for turn in range(40):  # accelerated projected gradients
            pull = scipy.fft.irfft2(scipy.fft.rfft2(ahead, shape) * response, shape)[: len(kernel), : kernel.shape[1]]
            moved = ahead + step * (target - pull)
            kernel, before = _onto_simplex(moved) if P["simplex"] else np.maximum(moved,0), kernel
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


def _onto_simplex(values: Array) -> Array:
    """The nearest array that is non-negative and sums to 1."""
    falling = np.sort(values, axis=None)[::-1]
    return np.maximum(values - ((np.cumsum(falling) - 1) / np.arange(1, falling.size + 1)).max(), 0)


def _around_origin(periodic: Array, half: list[int]) -> Array:
    rows, columns = (np.arange(-h, h + 1) % side for h, side in zip(half, periodic.shape, strict=True))
    return periodic[np.ix_(rows, columns)].astype(float)


def refine(patch: Array, kernel: Array, rounds: int, lam: float) -> Array:
    gradients = Gradients(patch, max(kernel.shape))
    for turn in range(P["l0"]):
        gradients.sketch(kernel, max(P["lam1"], lam / P["ldec"] ** turn))
        kernel = pruned(gradients.fit(kernel))
    for turn in range(rounds):
        noise = max(P["floor"], P["start"] / P["decay"] ** turn)
        gradients.infer(kernel, noise)
        if turn > 1:
            kernel = gradients.fit(kernel)
    return kernel


def pruned(kernel: Array) -> Array:
    """Without the faint haze and the stray specks that noise leaves."""
    kernel = np.where(kernel > P["prune"] * kernel.max(), kernel, 0)
    labels, _ = scipy.ndimage.label(kernel, np.ones((3, 3)))
    masses = np.bincount(labels.ravel(), kernel.ravel())
    kernel = kernel * (masses >= P["keep"] * masses.max())[labels]
    return kernel / kernel.sum()
