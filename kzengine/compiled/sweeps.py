"""Steps of the paper's algorithms that the interpreter would dominate."""

import numpy as np

from kzengine.compiled.jit import kernel
from kzengine.runtime.arrays import Array


@kernel
def sweep_rows(
    a: Array,
    b: Array,
    norms: Array,
    rows: Array,
    t: float,
    lam: float,
    z: Array,
    x: Array,
) -> None:
    """Sparse Kaczmarz steps on A x = b, one row each, in place."""
    for i in rows:
        if norms[i] == 0:
            continue
        row, predicted = a[i], 0.0
        for j in range(len(x)):
            predicted += row[j] * x[j]
        step = t * (b[i] - predicted) / norms[i]
        for j in range(len(x)):
            moved = z[j] + step * row[j]
            z[j] = moved
            x[j] = moved - min(max(moved, -lam), lam)


@kernel
def add_columns(
    taps: Array, source: Array, taken: Array, target: Array, given: Array
) -> None:
    """Add taps[s, t] source[s, taken[t, i]] to target[s, given[t, i]], for Fourier
    slices (slices, columns, frames).
    """
    for s in range(len(source)):
        for t in range(taps.shape[1]):
            tap = taps[s, t]
            if source.shape[2] == 1:  # spares one frame the set-up of a vector loop
                for i in range(taken.shape[1]):
                    target[s, given[t, i], 0] += tap * source[s, taken[t, i], 0]
                continue
            for i in range(taken.shape[1]):
                column, into = taken[t, i], given[t, i]
                for frame in range(source.shape[2]):
                    target[s, into, frame] += tap * source[s, column, frame]


@kernel
def sweep_sparse_rows(
    values: Array,
    columns: Array,
    starts: Array,
    b: Array,
    norms: Array,
    rows: Array,
    t: float,
    lam: float,
    z: Array,
    x: Array,
) -> None:
    """Do `sweep_rows` on a matrix in compressed sparse rows. With λ = 0, `z` and `x`
    may be one array.
    """
    for i in rows:
        if norms[i] == 0:
            continue
        entries = range(np.uint64(starts[i]), np.uint64(starts[i + 1]))
        predicted = 0.0
        for n in entries:
            predicted += values[n] * x[np.uint64(columns[n])]
        step = t * (b[i] - predicted) / norms[i]
        for n in entries:
            j = np.uint64(columns[n])
            moved = z[j] + step * values[n]
            z[j] = moved
            x[j] = moved - min(max(moved, -lam), lam)


@kernel
def exact_length(
    z: Array, x: Array, direction: Array, slope: float, lam: float
) -> float:
    """Return the τ at which ⟨d, soft(z + τd) − x⟩ reaches `slope`.

    That rises in straight pieces, so Newton's method finds it.
    """
    low, high, length = 0.0, np.inf, 0.0
    for _ in range(100):
        reached, rate, next_kink = 0.0, 0.0, np.inf
        for j in range(len(z)):
            d = direction[j]
            moved = z[j] + length * d
            reached += d * (moved - min(max(moved, -lam), lam) - x[j])
            rate += d * d * (abs(moved) > lam)
        if abs(reached - slope) <= 1e-9 * slope or high - low <= 1e-13 * length:
            break
        if reached < slope:
            low = length
        else:
            high = length
        if rate > 0:
            length += (slope - reached) / rate
        else:
            for j in range(len(z)):
                if direction[j] != 0:
                    next_kink = min(
                        next_kink, (lam * np.sign(direction[j]) - z[j]) / direction[j]
                    )
            length = max(next_kink, length) * (1 + 1e-9) + 1e-300
        if not low < length < high:
            length = (low + high) / 2 if high < np.inf else 2 * low
    return length
