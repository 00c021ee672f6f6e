"""The gradient steps of deconvolution with a sparse-gradient prior, with periodic
boundaries. Arrays are (planes, height, width).
"""

import numpy as np

from kzengine.compiled.jit import kernel
from kzengine.runtime.arrays import Array


@kernel
def shrink_gradient(
    x: Array, threshold: float, hard: bool, down: Array, across: Array
) -> None:
    """Write the thresholded forward differences of `x` to `down` and `across`.

    A gradient g shorter than the threshold θ becomes zero. A longer one is unchanged if
    `hard`, and is otherwise multiplied by the non-negative garrote, 1 − θ² / ‖g‖².
    """
    planes, height, width = x.shape
    cutoff = np.float32(threshold * threshold)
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
                gain = np.float32(1) if hard else np.float32(1) - cutoff / square
                gain = gain if square > cutoff else np.float32(0)
                to_down[j] = a * gain
                to_across[j] = b * gain


@kernel
def negative_divergence(down: Array, across: Array, out: Array) -> None:
    """Write the adjoint of the forward differences to `out`."""
    planes, height, width = out.shape
    for p in range(planes):
        for i in range(height):
            above, here, row, to = down[p, i - 1], down[p, i], across[p, i], out[p, i]
            to[0] = above[0] - here[0] + row[width - 1] - row[0]
            for j in range(1, width):
                to[j] = above[j] - here[j] + row[j - 1] - row[j]
