"""Hiding known entries, as a hold-out set for cross-validating completion methods."""

import numpy as np

from kzengine.runtime.arrays import Array

_HIDDEN_SHARE = 0.1
# A small array gets several folds, to reach this many hidden entries in all.
_ENOUGH_HIDDEN = 1500
_MAX_FOLDS = 8
_MAX_DRAWS = 20


def hidden_entries(known: Array, rng: np.random.Generator) -> Array:
    """Return the mask of the hidden entries of each fold, as (folds, *shape).

    Their pattern imitates that of the missing entries. Whole missing fibres are far
    harder to predict than scattered entries, and favour other methods.
    """
    wanted = _HIDDEN_SHARE * np.count_nonzero(known)
    folds = int(np.clip(_ENOUGH_HIDDEN / wanted, 1, _MAX_FOLDS))
    missing = ~known
    run_axes = [axis for axis in range(known.ndim) if _comes_in_runs(missing, axis)]
    hidden = np.zeros((folds, *known.shape), bool)
    for fold in hidden:
        for _ in range(_MAX_DRAWS if run_axes else 0):
            if np.count_nonzero(fold) < wanted / 2:
                fold |= known & _shifted_gaps(missing, run_axes, rng)
        if not fold.any():
            fold |= known & (rng.random(known.shape, np.float32) < _HIDDEN_SHARE)
        _keep_slices_observed(fold, known)
    return hidden


def _comes_in_runs(missing: Array, axis: int) -> bool:
    """Tell whether a missing entry's neighbour along the axis is mostly missing too."""
    share = missing.mean()
    neighbours = np.mean(missing & np.roll(missing, 1, axis)) / share
    return bool(neighbours > (1 + share) / 2)


def _shifted_gaps(
    missing: Array, run_axes: list[int], rng: np.random.Generator
) -> Array:
    """Return a random subset of the missing entries, cyclically shifted. The subset
    keeps whole fibres along `run_axes`.
    """
    moved = np.roll(missing, rng.integers(missing.shape), range(missing.ndim))
    # If the gaps run along every axis, one axis is still needed for subsampling.
    whole = run_axes[-(missing.ndim - 1) :]
    shape = [1 if axis in whole else side for axis, side in enumerate(missing.shape)]
    return moved & (rng.random(shape) < _HIDDEN_SHARE / missing.mean())


def _keep_slices_observed(hidden: Array, known: Array) -> None:
    """Remove from `hidden`, in place, each slice that would have no known entry left."""
    for axis in range(known.ndim):
        others = tuple(other for other in range(known.ndim) if other != axis)
        hidden &= (known & ~hidden).any(others, keepdims=True)
