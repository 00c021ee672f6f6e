"""Hiding known entries, so that a method can be judged by how it predicts them."""

import numpy as np

from kzengine.runtime.arrays import Array

_SHARE = 0.1
_ENOUGH = 1500  # hidden entries; a small array is tried in several folds to reach them
_MOST_FOLDS = 8
_TRIES = 20


def hidden_entries(known: Array, rng: np.random.Generator) -> Array:
    """Return the entries to hide in each fold: (folds, *shape).

    They fall as the missing ones do. Whole fibres that are gone are far harder to predict
    than scattered entries, and favour other methods.
    """
    wanted = _SHARE * np.count_nonzero(known)
    folds = int(np.clip(_ENOUGH / wanted, 1, _MOST_FOLDS))
    missing = ~known
    runs = [axis for axis in range(known.ndim) if _comes_in_runs(missing, axis)]
    hidden = np.zeros((folds, *known.shape), bool)
    for fold in hidden:
        for _ in range(_TRIES * bool(runs)):
            if np.count_nonzero(fold) < wanted / 2:
                fold |= known & _like(missing, runs, rng)
        if not fold.any():
            fold |= known & (rng.random(known.shape, np.float32) < _SHARE)
        _spare_last_entries(fold, known)
    return hidden


def _comes_in_runs(missing: Array, axis: int) -> bool:
    """Tell whether a missing entry's neighbour along the axis is mostly missing too."""
    share = missing.mean()
    neighbours = np.mean(missing & np.roll(missing, 1, axis)) / share
    return bool(neighbours > (1 + share) / 2)


def _like(missing: Array, runs: list[int], rng: np.random.Generator) -> Array:
    """Return some of the gaps, moved elsewhere, and whole along the axes of their runs."""
    moved = np.roll(missing, rng.integers(missing.shape), range(missing.ndim))
    # Where they run along every axis, they have to be cut along one.
    whole = runs[-(missing.ndim - 1) :]
    shape = [1 if axis in whole else side for axis, side in enumerate(missing.shape)]
    return moved & (rng.random(shape) < _SHARE / missing.mean())


def _spare_last_entries(hidden: Array, known: Array) -> None:
    """Give back, in place, the entries of each slice that would have none left."""
    for axis in range(known.ndim):
        others = tuple(other for other in range(known.ndim) if other != axis)
        hidden &= (known & ~hidden).any(others, keepdims=True)
