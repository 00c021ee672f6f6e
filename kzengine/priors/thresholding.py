"""Singular value thresholding, by the cheapest method that is accurate for the matrix.

It uses the eigenvectors of the Gram matrix ZᴴZ, or a full SVD where that would lose too
much precision. For a large matrix of low rank, subspace iteration updates the leading
eigenvectors from the previous call, and a certificate proves that none was missed.
"""

import numpy as np
import scipy

from kzengine.runtime.arrays import Array, squared_distance, squared_norm
from kzengine.runtime.parallel import parallel_map, spans
from kzengine.tproduct import adjoints, threshold_slices

# The Gram matrix amplifies rounding errors about σ₁/λ times. Past this ratio the SVD is used.
_MAX_GRAM_RATIO = 1e6
# From this many columns on, an eigendecomposition costs more than tracking the subspace.
_LARGE = 48
_OVERSAMPLING = 4  # the singular vectors that are tracked beyond those above λ
_TOLERANCE = 1e-10  # the relative residual at which subspace iteration has converged


class Thresholder:
    """Singular value thresholding of a stack of matrices that changes little between calls.

    It keeps the leading right singular subspace of each large matrix as a warm start.
    """

    def __init__(self) -> None:
        self._subspaces: dict[int, Array] = {}
        # For each matrix, its last certified residual and a bound on that one's 2-norm.
        self._certified: dict[int, tuple[Array, float]] = {}

    def __call__(self, slices: Array, lams: Array) -> Array:
        """Lower the singular values of each `slices[k]` by `lams[k]`, down to zero."""
        count, rows, columns = slices.shape
        if rows < columns:
            return np.ascontiguousarray(
                self(slices.swapaxes(1, 2), lams).swapaxes(1, 2)
            )
        if columns < _LARGE:
            return _threshold_small(slices, lams)
        if count > 2 and columns < 2 * _LARGE:
            # Subspace tracking holds the GIL, and at this size would use only one core.
            parts = parallel_map(
                lambda part: _threshold_small(slices[part], lams[part]), spans(count, 4)
            )
            return np.concatenate(parts)
        if count == 1:
            return self._threshold_large(0, slices[0], lams[0])[None]
        return np.stack(
            parallel_map(
                lambda k: self._threshold_large(k, slices[k], lams[k]), range(count)
            )
        )

    def _threshold_large(self, key: int, z: Array, lam: float) -> Array:
        """Threshold one tall matrix as ZV (1 − λ/σ) Vᴴ, over the singular values σ > λ."""
        energy = squared_norm(z.ravel("K"))
        if energy <= lam**2:
            return np.zeros_like(z)
        if not energy < (_MAX_GRAM_RATIO * lam) ** 2:
            return threshold_slices(z, lam)
        start = self._subspaces.pop(key, None)
        if (
            start is not None
            and (len(start), start.dtype) == (z.shape[1], z.dtype)
            and (found := _subspace_iteration(z, start, lam))
        ):
            squares, v, zv = found
            below = len(squares) - int(np.count_nonzero(squares > lam**2))
            if below >= _OVERSAMPLING:
                vh = np.ascontiguousarray(adjoints(v[:, below:]))
                next_value = abs(squares[below - 1]) ** 0.5
                if self._certify(key, z - zv[:, below:] @ vh, lam, next_value):
                    self._subspaces[key] = v
                    return (zv[:, below:] * (1 - lam / np.sqrt(squares[below:]))) @ vh
        squares, v = np.linalg.eigh(adjoints(z) @ z)
        rank = int(np.count_nonzero(squares > lam**2))
        if 6 * (rank + _OVERSAMPLING) <= z.shape[1]:
            self._subspaces[key] = v[:, -(rank + _OVERSAMPLING) :].copy()
        kept = slice(len(squares) - rank, None)
        return (
            z @ v[:, kept] * (1 - lam / np.sqrt(squares[kept])) @ adjoints(v[:, kept])
        )

    def _certify(self, key: int, residual: Array, lam: float, estimate: float) -> bool:
        """Tell whether the residual's 2-norm is provably below λ, so that the subspace holds
        every singular value above λ. `estimate` is an estimate of that norm.
        """
        previous, bound = self._certified.get(key, (residual, np.inf))
        if (
            previous.shape == residual.shape
            and bound + squared_distance(residual, previous) ** 0.5 < lam
        ):
            return True  # Weyl's inequality: ‖R‖₂ ≤ ‖R′‖₂ + ‖R − R′‖
        gram = adjoints(residual) @ residual
        # Try a tighter bound first, which leaves Weyl's inequality some slack next time.
        for bound in (estimate + (lam - estimate) / 4, lam):
            # b²I − RᴴR is positive definite exactly when ‖R‖₂ < b.
            try:
                np.linalg.cholesky(bound**2 * np.eye(len(gram)) - gram)
            except np.linalg.LinAlgError:
                continue
            self._certified[key] = residual, bound
            return True
        return False


def _subspace_iteration(
    z: Array, v: Array, lam: float
) -> tuple[Array, Array, Array] | None:
    """Refine the eigenvectors V of ZᴴZ by subspace iteration with Rayleigh-Ritz steps.

    Returns the eigenvalues in rising order, V and ZV, or None if the eigenpairs above λ²
    do not converge.
    """
    # At this size NumPy's wrappers cost five times what LAPACK does.
    names = ("geqrf", "orgqr", "heev" if np.iscomplexobj(z) else "syev")
    geqrf, orgqr, eigh = scipy.linalg.get_lapack_funcs(names, (z,))
    zh = adjoints(z)
    gram_v = zh @ (z @ v)
    for _ in range(8):
        v = orgqr(*geqrf(gram_v)[:2])[0]
        zv = z @ v
        squares, rotation, _ = eigh(adjoints(zv) @ zv)
        v, zv = v @ rotation, zv @ rotation
        gram_v = zh @ zv
        residual = (gram_v - v * squares)[:, squares > lam**2]
        if squared_norm(residual) <= (_TOLERANCE * squares[-1]) ** 2:
            return squares, v, zv
    return None


def _threshold_small(slices: Array, lams: Array) -> Array:
    """Threshold a stack of tall matrices at once, through their Gram matrices."""
    lams = lams[:, None]
    if slices.shape[2] == 1:  # a vector's one singular value is its length
        lengths = np.sqrt(np.vecdot(slices[:, :, 0], slices[:, :, 0]).real)[:, None]
        return slices * _shrinkage(lengths, lams)[:, :, None]
    squares, v = np.linalg.eigh(adjoints(slices) @ slices)
    factors = _shrinkage(np.sqrt(np.abs(squares)), lams)
    shrunk = slices @ ((v * factors[:, None, :]) @ adjoints(v))
    if (needs_svd := squares[:, -1] > (_MAX_GRAM_RATIO * lams[:, 0]) ** 2).any():
        shrunk[needs_svd] = threshold_slices(slices[needs_svd], lams[needs_svd])
    return shrunk


def _shrinkage(values: Array, lams: Array) -> Array:
    """Return max(σ − λ, 0) / σ, the factor that soft-thresholds each singular value."""
    return np.maximum(values - lams, 0) / np.maximum(values, np.finfo(float).tiny)
