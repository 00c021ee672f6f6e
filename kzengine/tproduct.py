"""The t-product algebra of real N1 x N2 x N3 tensors (section 2.2 of the paper)."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from kzengine.runtime.arrays import Array, real_array
from kzengine.settings import PARAMETERS

__all__ = [
    "bcirc",
    "fold",
    "identity",
    "threshold",
    "tnn",
    "tprod",
    "transpose",
    "tsvd",
    "tubal_rank",
    "unfold",
]


def spectrum(tensor: Array) -> Array:
    """Return the Fourier slices 0 to N3 // 2, slice index first.

    The others are their conjugates.
    """
    return np.ascontiguousarray(scipy.fft.rfft(tensor, axis=2).transpose(2, 0, 1))


def from_spectrum(slices: Array, depth: int) -> Array:
    """Return the tensor with N3 = `depth` whose `spectrum` is `slices`."""
    return scipy.fft.irfft(slices.transpose(1, 2, 0), depth, axis=2)


def slice_shares(depth: int) -> Array:
    """Return Parseval's weights: ‖X‖² is the sum of share times ‖slice‖² over the half
    spectrum.
    """
    index = np.arange(depth // 2 + 1)
    return np.where((index == 0) | (2 * index == depth), 1.0, 2.0) / depth


def adjoints(slices: Array) -> Array:
    """Return the conjugate transpose of each matrix in a stack."""
    return slices.conj().swapaxes(-1, -2)


def tprod(a: ArrayLike, b: ArrayLike) -> Array:
    """Return A * B = fold(bcirc(A) unfold(B)), computed slice by slice in the Fourier
    domain.

    Parameters
    ----------
    a : array_like
        A real N1 x N2 x N3 tensor.
    b : array_like
        A real N2 x K x N3 tensor.
    """
    a = real_array("a", a, (3,))
    b = real_array("b", b, (3,))
    if (a.shape[1], a.shape[2]) != (b.shape[0], b.shape[2]):
        raise ValueError(f"a of shape {a.shape} cannot multiply b of shape {b.shape}")
    return from_spectrum(spectrum(a) @ spectrum(b), a.shape[2])


def transpose(a: ArrayLike) -> Array:
    """Return the tensor transpose: each frontal slice transposed, and the order of slices
    2 to N3 reversed.

    Parameters
    ----------
    a : array_like
        A real N1 x N2 x N3 tensor.
    """
    return np.roll(real_array("a", a, (3,)).transpose(1, 0, 2)[:, :, ::-1], 1, axis=2)


def identity(size: int, depth: int) -> Array:
    """Return the identity of the t-product: its first frontal slice is the identity
    matrix, and the others are zero.

    Parameters
    ----------
    size : int
        The side of each frontal slice.
    depth : int
        The number of frontal slices, N3.
    """
    return np.eye(size)[:, :, None] * (np.arange(depth) == 0)


def unfold(a: ArrayLike) -> Array:
    """Return the frontal slices, one above the other.

    Parameters
    ----------
    a : array_like
        A real N1 x N2 x N3 tensor.
    """
    return np.concatenate(real_array("a", a, (3,)).transpose(2, 0, 1))


def fold(matrix: ArrayLike, depth: int) -> Array:
    """Return the inverse of `unfold`.

    Parameters
    ----------
    matrix : array_like
        Frontal slices, one above the other.
    depth : int
        The number of frontal slices, N3.
    """
    matrix = real_array("matrix", matrix, (2,))
    if depth < 1 or len(matrix) % depth:
        raise ValueError(
            f"a matrix of {len(matrix)} rows does not fold into depth {depth}"
        )
    return np.stack(np.split(matrix, depth), axis=2)


def bcirc(a: ArrayLike) -> Array:
    """Return the block-circulant matrix. It is N3 times the size of A: for teaching and
    testing, never for solving.

    Parameters
    ----------
    a : array_like
        A real N1 x N2 x N3 tensor.
    """
    a = real_array("a", a, (3,))
    return np.hstack([unfold(np.roll(a, shift, axis=2)) for shift in range(a.shape[2])])


def tsvd(a: ArrayLike) -> tuple[Array, Array, Array]:
    """Return the thin t-SVD: U, S and V with A = U * S * Vᵀ (Kilmer and Martin, 2011).

    Parameters
    ----------
    a : array_like
        A real N1 x N2 x N3 tensor.
    """
    a = real_array("a", a, (3,))
    depth = a.shape[2]
    # The inverse transform keeps only the real part of self-conjugate slices, so their
    # factors must be real.
    slices = [s.real if 2 * k % depth == 0 else s for k, s in enumerate(spectrum(a))]
    svds = [np.linalg.svd(one, full_matrices=False) for one in slices]
    u, s, vh = map(np.stack, zip(*svds, strict=True))
    diagonal = s[:, :, None] * np.eye(s.shape[1])
    return (
        from_spectrum(u, depth),
        from_spectrum(diagonal, depth),
        from_spectrum(adjoints(vh), depth),
    )


def singular_values(a: Array) -> Array:
    """Return the singular values of each slice of the half spectrum, one row for each."""
    # Compute the singular vectors too, because only then does NumPy release the GIL.
    return np.linalg.svd(spectrum(a), full_matrices=False)[1]


def tubal_rank(a: ArrayLike, tol: float = 1e-10) -> int:
    """Return the number of singular tubes above `tol` times the largest.

    Parameters
    ----------
    a : array_like
        A real N1 x N2 x N3 tensor.
    tol : float, default 1e-10
        Smaller tubes, relative to the largest, count as zero.
    """
    largest = singular_values(real_array("a", a, (3,))).max(axis=0)
    return int(np.count_nonzero(largest > tol * largest[0]))


def tnn(a: ArrayLike) -> float:
    """Return the tensor nuclear norm: the mean nuclear norm of the Fourier slices.

    The paper takes their sum, but thresholding by λ is the prox of λ times the mean.

    Parameters
    ----------
    a : array_like
        A real N1 x N2 x N3 tensor.
    """
    a = real_array("a", a, (3,))
    return float(slice_shares(a.shape[2]) @ singular_values(a).sum(axis=1))


def threshold(a: ArrayLike, lam: float) -> Array:
    """Return the singular tube thresholding of A, which is the prox of λ times `tnn`.

    Parameters
    ----------
    a : array_like
        A real N1 x N2 x N3 tensor.
    lam : float
        The amount by which each singular value of each Fourier slice is lowered, in the
        units of `a`.
    """
    a = real_array("a", a, (3,))
    lam = PARAMETERS["lam"].check(lam)
    return from_spectrum(threshold_slices(spectrum(a), lam), a.shape[2])


def threshold_slices(slices: Array, lam: float | Array) -> Array:
    """Soft-threshold the singular values of each matrix in a stack, by a full SVD."""
    u, s, vh = np.linalg.svd(slices, full_matrices=False)
    return (u * np.maximum(s - lam, 0)[..., None, :]) @ vh
