"""Steps of the paper's algorithms that the interpreter would dominate."""

import numpy as np

from kzengine.arrays import Array
from kzengine.compiled.jit import kernel


@kernel
def sweep_rows(a: Array, b: Array, norms: Array, rows: Array, t: float, lam: float, z: Array, x: Array) -> None:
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
def convolve_columns(taps: Array, x: Array, sources: Array) -> Array:
    """out[i, s] = Σₜ taps[s, t] x[s, sources[i, t]] for Fourier slices x of shape (slices, columns, frames)."""
    out = np.empty((len(sources), len(x), x.shape[2]), x.dtype)
    for s in range(len(x)):
        for i in range(len(sources)):
            for frame in range(x.shape[2]):
                total = 0j
                for t in range(taps.shape[1]):
                    total += taps[s, t] * x[s, sources[i, t], frame]
                out[i, s, frame] = total
    return out


@kernel
def spread_columns(taps: Array, y: Array, sources: Array, out: Array) -> None:
    """Add the adjoint of `convolve_columns`, applied to y, to out."""
    for s in range(len(out)):
        for t in range(taps.shape[1]):
            tap = taps[s, t].conjugate()
            for i in range(len(sources)):
                column = sources[i, t]
                for frame in range(out.shape[2]):
                    out[s, column, frame] += tap * y[i, s, frame]
