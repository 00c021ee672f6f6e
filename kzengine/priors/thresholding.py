"""Singular value thresholding by the cheapest route that is provably right for the
matrices at hand.
"""

import numpy as np
import scipy

from kzengine.runtime.arrays import Array, squared_distance, squared_norm
from kzengine.runtime.parallel import parallel_map, spans
from kzengine.tproduct import adjoints, threshold_slices

# A Gram matrix loses about σ₁/λ roundings, so past this ratio the SVD is used.
_GRAM_RANGE = 1e6
# From this side on, one decomposition costs more than the bookkeeping that may avoid
# it.
_LARGE = 48
_SPARE = 4  # directions tracked beyond those above λ
_ACCURACY = 1e-10  # the relative residual at which an eigenvector has settled


class Thresholder:
    """Thresholds a stack of matrices again and again, remembering the leading subspace
    of large ones.
    """

    def __init__(self) -> None:
        self._subspaces: dict[int, Array] = {}
        self._proven: dict[int, tuple[Array, float]] = {}

    def __call__(self, slices: Array, lams: Array) -> Array:
        if slices.shape[1] < slices.shape[2]:
            return np.ascontiguousarray(
                self(slices.swapaxes(1, 2), lams).swapaxes(1, 2)
            )
        if slices.shape[2] < _LARGE:
            return _threshold_small(slices, lams)
        if len(slices) > 2 and slices.shape[2] < 2 * _LARGE:
            # That bookkeeping holds the GIL, and at this size would leave all cores but
            # one idle.
            parts = spans(len(slices), 4)
            return np.concatenate(
                parallel_map(
                    lambda part: _threshold_small(slices[part], lams[part]), parts
                )
            )
        if len(slices) == 1:
            return self._threshold_large(0, slices[0], lams[0])[None]
        return np.stack(
            parallel_map(
                lambda k: self._threshold_large(k, slices[k], lams[k]),
                range(len(slices)),
            )
        )

    def _threshold_large(self, key: int, z: Array, lam: float) -> Array:
        energy = squared_norm(z.ravel("K"))
        if energy <= lam**2:
            return np.zeros_like(z)
        if not energy < (_GRAM_RANGE * lam) ** 2:
            return threshold_slices(z, lam)
        guess = self._subspaces.pop(key, None)
        if (
            guess is not None
            and (len(guess), guess.dtype) == (z.shape[1], z.dtype)
            and (found := _refine(z, guess, lam))
        ):
            squares, basis, image = found
            rank = int(np.count_nonzero(squares > lam**2))
            kept = slice(len(squares) - rank, None)
            spare = len(squares) - rank
            if spare >= _SPARE:
                directions = np.ascontiguousarray(adjoints(basis[:, kept]))
                if self._is_below(
                    key,
                    z - image[:, kept] @ directions,
                    lam,
                    abs(squares[spare - 1]) ** 0.5,
                ):
                    self._subspaces[key] = basis
                    return (
                        image[:, kept] * (1 - lam / np.sqrt(squares[kept]))
                    ) @ directions
        squares, vectors = np.linalg.eigh(adjoints(z) @ z)
        rank = int(np.count_nonzero(squares > lam**2))
        if 6 * (rank + _SPARE) <= z.shape[1]:
            self._subspaces[key] = vectors[:, -(rank + _SPARE) :].copy()
        kept = slice(len(squares) - rank, None)
        return (z @ vectors[:, kept] * (1 - lam / np.sqrt(squares[kept]))) @ adjoints(
            vectors[:, kept]
        )

    def _is_below(self, key: int, rest: Array, lam: float, estimate: float) -> bool:
        """Proof that no singular value of `rest` reaches λ, so that the subspace has
        missed none.
        """
        proven, bound = self._proven.get(key, (rest, np.inf))
        if (
            proven.shape == rest.shape
            and bound + squared_distance(rest, proven) ** 0.5 < lam
        ):
            return True  # Weyl: a singular value moves no further than its matrix
        gram = adjoints(rest) @ rest
        for bound in (estimate + (lam - estimate) / 4, lam):
            # B²I − RᴴR is positive definite exactly when every singular value of R is
            # below b.
            try:
                np.linalg.cholesky(bound**2 * np.eye(len(gram)) - gram)
            except np.linalg.LinAlgError:
                continue
            self._proven[key] = rest, bound
            return True
        return False


def _refine(z: Array, basis: Array, lam: float) -> tuple[Array, Array, Array] | None:
    """Return eigenvalues and eigenvectors V of ZᴴZ by subspace iteration, and ZV; or
    None if those above λ² do not settle.
    """
    # At this size NumPy's wrappers cost five times what LAPACK does.
    names = ("geqrf", "orgqr", "heev" if np.iscomplexobj(z) else "syev")
    factor, expand, eigh = scipy.linalg.get_lapack_funcs(names, (z,))
    transposed = adjoints(z)
    pulled = transposed @ (z @ basis)
    for _ in range(8):
        basis = expand(*factor(pulled)[:2])[0]
        image = z @ basis
        squares, rotation, _ = eigh(adjoints(image) @ image)
        basis = basis @ rotation
        image = image @ rotation
        pulled = transposed @ image
        if (
            squared_norm((pulled - basis * squares)[:, squares > lam**2])
            <= (_ACCURACY * squares[-1]) ** 2
        ):
            return squares, basis, image
    return None


def _threshold_small(slices: Array, lams: Array) -> Array:
    lams = lams[:, None]
    if slices.shape[2] == 1:  # a vector's one singular value is its length
        lengths = np.sqrt(np.vecdot(slices[:, :, 0], slices[:, :, 0]).real)[:, None]
        return slices * _gains(lengths, lams)[:, :, None]
    grams = adjoints(slices) @ slices
    squares, vectors = np.linalg.eigh(grams)
    shrunk = slices @ (
        (vectors * _gains(np.sqrt(np.abs(squares)), lams)[:, None, :])
        @ adjoints(vectors)
    )
    if (wide := squares[:, -1] > (_GRAM_RANGE * lams[:, 0]) ** 2).any():
        shrunk[wide] = threshold_slices(slices[wide], lams[wide])
    return shrunk


def _gains(values: Array, lams: Array) -> Array:
    return np.maximum(values - lams, 0) / np.maximum(values, np.finfo(float).tiny)
