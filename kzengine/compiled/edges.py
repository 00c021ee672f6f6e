"""The gradient steps of deconvolution with a sparse gradient, on periodic planes."""

import numpy as np

from kzengine.compiled.jit import kernel
from kzengine.runtime.arrays import Array


@kernel
def shrink_gradient(
    x: Array, floor: float, hard: bool, down: Array, across: Array
) -> None:
    """Return the gradient of each plane of `x`, without what is shorter than `floor`.

    A soft threshold also shortens the rest, by less the longer it is.
    """
    planes, height, width = x.shape
    least = np.float32(floor * floor)
    for p in range(planes):
        for i in range(height):
            row, below = x[p, i], x[p, (i + 1) % height]
            to_down, to_across = down[p, i], across[p, i]
            for j in range(width - 1):
                to_across[j] = row[j + 1] - row[j]
            to_across[width - 1] = row[0] - row[width - 1]
            for j in range(width):
                a, b = below[j] - row[j], to_across[j]
                square = a * a + b * b
                kept = np.float32(1) if hard else np.float32(1) - least / square
                kept = kept if square > least else np.float32(0)
                to_down[j] = a * kept
                to_across[j] = b * kept


@kernel
def negative_divergence(down: Array, across: Array, out: Array) -> None:
    """Return the adjoint of the gradient."""
    planes, height, width = out.shape
    for p in range(planes):
        for i in range(height):
            above, here, row, to = down[p, i - 1], down[p, i], across[p, i], out[p, i]
            to[0] = above[0] - here[0] + row[width - 1] - row[0]
            for j in range(1, width):
                to[j] = above[j] - here[j] + row[j - 1] - row[j]
