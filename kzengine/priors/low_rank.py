"""Low-rank priors: the nuclear norm, and the tensor nuclear norm."""

import numpy as np

from kzengine import tproduct
from kzengine.priors.base import Norm
from kzengine.priors.thresholding import Thresholder
from kzengine.runtime.arrays import Array


def as_tensor(x: Array) -> Array:
    """Reshape X to three axes. A vector or a matrix gets depth 1, and all axes after the
    second are flattened into the tubes.
    """
    return x.reshape(len(x), x.shape[1] if x.ndim > 1 else 1, -1)


class Nuclear(Norm):
    """h(X) = λ times the nuclear norm of a matrix, or the tensor nuclear norm (TNN) of
    a tensor.

    Its prox lowers every singular value of every Fourier slice by λ, down to zero.

    Parameters
    ----------
    lam : float
        The weight λ, at least 0, in the units of X.
    """

    _norm = "TNN(X)"

    def __init__(self, lam: float) -> None:
        super().__init__(lam)
        self._threshold = Thresholder()

    def penalty(self, x: Array) -> float:
        return self.lam * tproduct.tnn(as_tensor(x))

    def prox(self, z: Array) -> Array:
        tensor = as_tensor(z)
        depth = tensor.shape[2]
        lams = np.full(depth // 2 + 1, self.lam)
        if depth == 1:
            return self._threshold(tensor[None, :, :, 0], lams).reshape(z.shape)
        slices = self._threshold(tproduct.spectrum(tensor), lams)
        x = tproduct.from_spectrum(slices, depth)
        return np.ascontiguousarray(x).reshape(z.shape)

    def _subgradient(self, x: Array) -> Array:
        tensor = as_tensor(x)
        u, values, vh = np.linalg.svd(tproduct.spectrum(tensor), full_matrices=False)
        directions = (u * (values > 1e-12 * values.max())[:, None]) @ vh
        return x + self.lam * tproduct.from_spectrum(
            directions, tensor.shape[2]
        ).reshape(x.shape)


class SliceNuclear(Norm):
    """`Nuclear` for a tensor held as Fourier slices, each multiplied by its scale."""

    def __init__(self, lam: float, scales: Array) -> None:
        super().__init__(lam)
        self._lams = self.lam * scales
        self._threshold = Thresholder()

    def penalty(self, x: Array) -> float:
        return float(self._lams @ np.linalg.svd(x, full_matrices=False)[1].sum(axis=1))

    def prox(self, z: Array) -> Array:
        return self._threshold(z, self._lams)
