"""Singular value shrinkage of matrices and tensors.

Each operator multiplies the singular values s of some m x n matrices by the
non-negative garrote,

    max(0, 1 − λ² / s²),   λ = level (√m + √n),

where λ is the largest singular value of white noise with standard deviation `level`.
Soft thresholding, the prox of the nuclear norm, would also lower the large singular
values by λ, which biases the signal. Arrays have a leading axis of folds, which are
shrunk independently.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import combinations

import numpy as np
import scipy

from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint
from kzengine.tproduct import adjoints

# From this many rows on, subspace iteration is faster than a full decomposition.
_MIN_TRACKED_SIDE = 64
_OVERSAMPLING = 8  # the fewest singular vectors tracked beyond those above λ
_RELEARNING_INTERVAL = 3  # steps between updates of a learned transform


class Shrinkage(ABC):
    """A low-rank denoiser of an array z, for noise of standard deviation `level`."""

    name: str

    @abstractmethod
    def __call__(self, z: Array, level: float) -> Array: ...


class Unfoldings(Shrinkage):
    """The mean over all modes of the shrunk unfolding. A matrix needs only one."""

    def __init__(self, axes: int) -> None:
        self.name = "the SVD of the unfoldings" if axes > 2 else "the SVD"
        self._garrotes = [_Garrote() for _ in range(axes if axes > 2 else 1)]

    def __call__(self, z: Array, level: float) -> Array:
        total = np.zeros_like(z)
        for axis, garrote in enumerate(self._garrotes, 1):
            shrunk = garrote(_unfolded(z, axis), level)
            total += _folded(shrunk, axis, z.shape)
        total /= len(self._garrotes)
        return total


class TSvd(Shrinkage):
    """Shrinkage of the paper's t-SVD: of the matrix slices that span two axes, after a
    Fourier transform along the other axes, `tubes`.
    """

    def __init__(self, tubes: list[int], along: str) -> None:
        self.name = f"the t-SVD along {along}"
        self._tubes = [axis + 1 for axis in tubes]
        self._garrote = _Garrote()

    def __call__(self, z: Array, level: float) -> Array:
        spectrum = scipy.fft.rfftn(z, axes=self._tubes, norm="ortho")
        depths = [z.shape[axis] for axis in self._tubes]
        shrunk = self._shrink_slices(spectrum, level)
        return scipy.fft.irfftn(shrunk, depths, self._tubes, norm="ortho")

    def _shrink_slices(self, z: Array, level: float) -> Array:
        leading = range(1, len(self._tubes) + 1)
        slices = np.ascontiguousarray(np.moveaxis(z, self._tubes, leading))
        return np.moveaxis(self._garrote(slices, level), leading, self._tubes)


class LearnedTSvd(TSvd):
    """The t-SVD under a transform that is learned from the data (Song, Ng and Zhang,
    2020): along each axis, the singular vectors of that unfolding.
    """

    def __init__(self, tubes: list[int], along: str) -> None:
        super().__init__(tubes, along)
        self.name = f"a learned t-SVD along {along}"
        self._bases: list[Array] = []
        self._calls = 0

    def __call__(self, z: Array, level: float) -> Array:
        if not self._calls % _RELEARNING_INTERVAL or len(self._bases[0]) != len(z):
            self._bases = [_basis(_unfolded(z, axis)) for axis in self._tubes]
        self._calls += 1
        for axis, basis in zip(self._tubes, self._bases, strict=True):
            z = _mode_product(basis.mT, z, axis)
        z = self._shrink_slices(z, level)
        for axis, basis in zip(self._tubes, self._bases, strict=True):
            z = _mode_product(basis, z, axis)
        return z


def t_svds(names: list[int]) -> Iterator[Shrinkage]:
    """Yield the Fourier and the learned t-SVD for each pair of the last three axes.

    `names` holds the user's number for each axis.
    """
    axes = range(len(names))
    for pair in combinations(axes[-3:], 2) if len(names) > 2 else ():
        tubes = [axis for axis in axes if axis not in pair]
        listed = " and ".join(map(str, sorted(names[axis] for axis in tubes)))
        along = f"{'axis' if len(tubes) == 1 else 'axes'} {listed}"
        yield TSvd(tubes, along)
        yield LearnedTSvd(tubes, along)


class _Garrote:
    """Applies the garrote to a stack of matrices that change slowly between calls.

    The leading left singular vectors of one call warm-start the next.
    """

    def __init__(self) -> None:
        self._leading: Array | None = None

    def __call__(self, matrices: Array, level: float) -> Array:
        checkpoint()
        rows, columns = matrices.shape[-2:]
        if rows > columns:
            return self(matrices.mT, level).mT
        squared_lam = (level * (rows**0.5 + columns**0.5)) ** 2
        subspace = self._subspace(matrices)
        reduced = matrices if subspace is None else adjoints(subspace) @ matrices
        squares, vectors = np.linalg.eigh(reduced @ adjoints(reduced))
        rank = max(1, int((squares > squared_lam).sum(axis=-1).max()))
        gains = 1 - squared_lam / np.maximum(squares[..., None, -rank:], squared_lam)
        directions = vectors if subspace is None else subspace @ vectors
        self._leading = directions[..., -(2 * rank + _OVERSAMPLING) :].copy()
        if subspace is not None and rank + _OVERSAMPLING > subspace.shape[-1]:
            self._leading = None  # the rank exceeds the tracked subspace
        kept = directions[..., -rank:] * gains
        return kept @ (adjoints(vectors[..., -rank:]) @ reduced)

    def _subspace(self, matrices: Array) -> Array | None:
        """Return the leading singular subspace after one more step of subspace
        iteration, or None if a full decomposition is needed or is faster.
        """
        leading, rows = self._leading, matrices.shape[-2]
        if leading is None or leading.shape[:-1] != matrices.shape[:-1]:
            return None
        if rows < _MIN_TRACKED_SIDE or 3 * leading.shape[-1] > rows:
            return None
        return np.linalg.qr(matrices @ adjoints(adjoints(leading) @ matrices))[0]


def _unfolded(z: Array, axis: int) -> Array:
    return np.moveaxis(z, axis, 1).reshape(len(z), z.shape[axis], -1)


def _folded(unfolded: Array, axis: int, shape: tuple[int, ...]) -> Array:
    others = shape[1:axis] + shape[axis + 1 :]
    return np.moveaxis(unfolded.reshape(*unfolded.shape[:2], *others), 1, axis)


def _mode_product(matrices: Array, z: Array, axis: int) -> Array:
    return _folded(matrices @ _unfolded(z, axis), axis, z.shape)


def _basis(unfolded: Array) -> Array:
    """Return the left singular vectors of each fold's unfolding."""
    checkpoint()
    if unfolded.shape[1] > unfolded.shape[2]:
        return np.linalg.svd(unfolded, full_matrices=False)[0]
    return np.linalg.eigh(unfolded @ unfolded.mT)[1]
