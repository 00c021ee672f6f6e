"""Steps of the paper's algorithms that the interpreter would dominate."""

from kzengine.arrays import Array
from kzengine.compiled.jit import kernel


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
    """target[s, given[t, i]] += taps[s, t] source[s, taken[t, i]], for Fourier slices
    (slices, columns, frames).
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
