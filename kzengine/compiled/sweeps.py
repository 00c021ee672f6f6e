"""Steps of the paper's algorithms that are too small to run in the interpreter."""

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
    y: Array,
) -> None:
    """Take a sparse Kaczmarz step on A x = b for each of `rows`, in place:

        z += t (bᵢ − ⟨aᵢ, x⟩) aᵢ / ‖aᵢ‖²
        x = soft_threshold(z, λ)

    `norms` holds the squared norms of the rows, and `t` is the stepsize. `y` is the
    dual variable, for which z = Aᵀy.
    """
    for i in rows:
        if norms[i] == 0:
            continue
        row, predicted = a[i], 0.0
        for j in range(len(x)):
            predicted += row[j] * x[j]
        step = t * (b[i] - predicted) / norms[i]
        y[i] += step
        for j in range(len(x)):
            new_z = z[j] + step * row[j]
            z[j] = new_z
            x[j] = new_z - min(max(new_z, -lam), lam)


@kernel
def add_columns(
    taps: Array, source: Array, reads: Array, target: Array, writes: Array
) -> None:
    """Add taps[s, t] source[s, reads[t, i]] to target[s, writes[t, i]].

    `source` and `target` are Fourier slices, as (slices, columns, frames). `reads` and
    `writes` hold the columns that each tap t reads and writes.
    """
    for s in range(len(source)):
        for t in range(taps.shape[1]):
            tap = taps[s, t]
            # A single frame skips the set-up of a vectorised loop.
            if source.shape[2] == 1:
                for i in range(reads.shape[1]):
                    target[s, writes[t, i], 0] += tap * source[s, reads[t, i], 0]
                continue
            for i in range(reads.shape[1]):
                column, into = reads[t, i], writes[t, i]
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
    y: Array,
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
        y[i] += step
        for n in entries:
            j = np.uint64(columns[n])
            new_z = z[j] + step * values[n]
            z[j] = new_z
            x[j] = new_z - min(max(new_z, -lam), lam)


@kernel
def exact_line_search(
    z: Array, x: Array, direction: Array, slope: float, lam: float
) -> float:
    """Return the step length τ of an exact line search along d: the root of

        ⟨d, soft_threshold(z + τd, λ) − x⟩ = slope

    The left side is piecewise linear and nondecreasing in τ. The root is found by
    Newton's method, safeguarded by bisection.
    """
    low, high, length = 0.0, np.inf, 0.0
    for _ in range(100):
        value, derivative, next_kink = 0.0, 0.0, np.inf
        for j in range(len(z)):
            d = direction[j]
            new_z = z[j] + length * d
            value += d * (new_z - min(max(new_z, -lam), lam) - x[j])
            derivative += d * d * (abs(new_z) > lam)
        if abs(value - slope) <= 1e-9 * slope or high - low <= 1e-13 * length:
            break
        if value < slope:
            low = length
        else:
            high = length
        if derivative > 0:
            length += (slope - value) / derivative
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
