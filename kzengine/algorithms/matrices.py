"""Shortcuts for systems whose A is a matrix: compiled sweeps, and a dense copy."""

from typing import TypeGuard

import numpy as np

from kzengine import compiled
from kzengine.runtime.arrays import Array
from kzengine.systems import Rows, System
from kzengine.systems.operator import Operator

_PROBES = 12


def can_sweep(system: System) -> TypeGuard[Rows]:
    """Tell whether `sweep` takes this system. A subclass may have other products."""
    return type(system) is Rows and system.data.ndim == 1


def sweep(
    system: Rows,
    data: Array,
    rows: Array,
    stepsize: float,
    lam: float,
    z: Array,
    x: Array,
    y: Array,
) -> None:
    """Take a sparse Kaczmarz step toward `data` with each row.

    Z, X and the dual variable Y, for which Z = AᵀY, are changed in place.
    """
    a, norms = system._a, system.norms
    state = data, norms, rows, stepsize, lam, z, x, y
    if isinstance(a, np.ndarray):
        compiled.sweeps.sweep_rows(a, *state)
    else:
        compiled.sweeps.sweep_sparse_rows(a.data, a.indices, a.indptr, *state)


def is_factorisable(system: System) -> TypeGuard[Rows | Operator]:
    """Tell whether A is a matrix whose dense SVD takes a second or two at most."""
    if not isinstance(system, Rows | Operator):
        return False
    rows, columns = system._a.shape
    return bool(rows * columns * max(min(rows, columns), 100) <= 1.2e9)


def dense(system: Rows | Operator) -> Array:
    """Return A as a dense matrix."""
    a = system._a
    if isinstance(system, Rows):
        return a if isinstance(a, np.ndarray) else a.toarray()
    rows, columns = a.shape
    if columns <= rows:
        return np.asarray(a @ np.eye(columns), float)
    return np.asarray(a.H @ np.eye(rows), float).T


def column_norms(system: System, weights: Array) -> Array:
    """Return the diagonal of AᵀWA, shaped to multiply X.

    Unless A's entries are at hand, random probes estimate it.
    """
    if not isinstance(system, Rows):
        rng = np.random.default_rng(0)
        probes = (rng.standard_normal(system.data.shape) for _ in range(_PROBES))
        images = (system.adjoint(weights**0.5 * probe) for probe in probes)
        return np.asarray(sum(np.abs(image) ** 2 for image in images)) / _PROBES
    a = system._a
    if isinstance(a, np.ndarray):
        squares = np.einsum("i,ij,ij->j", weights.ravel(), a, a)
    else:
        squares = weights.ravel() @ a.power(2)
    return squares.reshape(system.shape if system.data.ndim == 1 else (-1, 1))
