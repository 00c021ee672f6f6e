"""Singular value thresholding by the cheapest route that is provably right for the matrices at hand."""

import numpy as np

from kzengine.arrays import Array, squared_norm
from kzengine.parallel import each
from kzengine.tproduct import adjoints, threshold_slices

_GRAM_RANGE = 1e5  # a Gram matrix loses about σ₁/λ roundings, so past this ratio the SVD is used
_LARGE = 48  # from this side on, one decomposition costs more than the bookkeeping that may avoid it
_SPARE = 4  # directions tracked beyond those above λ
_ACCURACY = 1e-11


class Thresholder:
    """Thresholds a stack of matrices again and again, remembering the leading subspace of large ones."""

    def __init__(self) -> None:
        self._subspaces: dict[int, Array] = {}

    def __call__(self, slices: Array, lams: Array) -> Array:
        if slices.shape[1] < slices.shape[2]:
            return np.ascontiguousarray(self(slices.swapaxes(1, 2), lams).swapaxes(1, 2))
        if slices.shape[2] < _LARGE:
            return _threshold_small(slices, lams)
        if len(slices) == 1:
            return self._threshold_large(0, slices[0], lams[0])[None]
        return np.stack(each(lambda k: self._threshold_large(k, slices[k], lams[k]), range(len(slices))))

    def _threshold_large(self, key: int, z: Array, lam: float) -> Array:
        energy = squared_norm(z.ravel("K"))
        if energy <= lam**2:
            return np.zeros_like(z)
        if not energy < (_GRAM_RANGE * lam) ** 2:
            return threshold_slices(z, lam)
        guess = self._subspaces.pop(key, None)
        found = _refine(z, guess, lam, energy) if guess is not None and len(guess) == z.shape[1] else None
        squares, vectors = found or np.linalg.eigh(adjoints(z) @ z)
        rank = int(np.count_nonzero(squares > lam**2))
        if 6 * (rank + _SPARE) <= z.shape[1]:
            self._subspaces[key] = vectors[:, -(rank + _SPARE) :]
        kept = slice(len(squares) - rank, None)
        return (z @ vectors[:, kept] * (1 - lam / np.sqrt(squares[kept]))) @ adjoints(vectors[:, kept])


def _refine(z: Array, basis: Array, lam: float, energy: float) -> tuple[Array, Array] | None:
    """The eigenpairs of ZᴴZ above λ² by subspace iteration, or None unless it is certain that none is missed."""
    if basis.dtype != z.dtype:
        return None
    pulled = adjoints(z) @ (z @ basis)
    for _ in range(8):
        basis = np.linalg.qr(pulled)[0]
        image = z @ basis
        squares, rotation = np.linalg.eigh(adjoints(image) @ image)
        basis, image = basis @ rotation, image @ rotation
        pulled = adjoints(z) @ image
        kept = squares > lam**2
        if squared_norm((pulled - basis * squares)[:, kept]) <= (_ACCURACY * squares[-1]) ** 2:
            break
    else:
        return None
    if energy - squares[kept].sum() <= lam**2:
        return squares, basis
    rest = z - image[:, kept] @ adjoints(basis[:, kept])
    try:  # λ²I − RᴴR is positive definite exactly when no singular value of the rest reaches λ
        np.linalg.cholesky(lam**2 * np.eye(z.shape[1]) - adjoints(rest) @ rest)
    except np.linalg.LinAlgError:
        return None
    return squares, basis


def _threshold_small(slices: Array, lams: Array) -> Array:
    lams = lams[:, None]
    if slices.shape[2] == 1:  # a vector's one singular value is its length
        lengths = np.sqrt(np.vecdot(slices[:, :, 0], slices[:, :, 0]).real)[:, None]
        return slices * _gains(lengths, lams)[:, :, None]
    grams = adjoints(slices) @ slices
    if not (np.einsum("kii->k", grams).real < (_GRAM_RANGE * lams[:, 0]) ** 2).all():
        return threshold_slices(slices, lams)
    squares, vectors = np.linalg.eigh(grams)
    return slices @ ((vectors * _gains(np.sqrt(np.abs(squares)), lams)[:, None, :]) @ adjoints(vectors))


def _gains(values: Array, lams: Array) -> Array:
    return np.maximum(values - lams, 0) / np.maximum(values, np.finfo(float).tiny)
