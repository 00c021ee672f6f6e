"""The interface of a denoiser, and the window and grid that block denoisers share."""

from functools import cache
from typing import Protocol

import numpy as np

from kzengine.runtime.arrays import Array


class Denoiser(Protocol):
    """Denoises one tile by aggregating the estimates from overlapping blocks."""

    def __call__(
        self,
        tile: Array,
        wanted: Array,
        origin: tuple[int, int],
        sigma: float,
        iteration: int,
        pilot: Array | None = None,
        /,
    ) -> tuple[Array, Array]:
        """Return the weighted sum of the estimates, and the sum of their weights.

        `tile` is (frames, channels, height, width), and the weights have one channel.
        `wanted`, (frames, height, width), marks the pixels that need an estimate. `origin`
        is the tile's top row and left column in the picture, and `sigma` the noise's standard
        deviation. The grid of blocks shifts with the `iteration`. A `pilot` is an earlier
        estimate, from which the denoiser takes the signal's statistics.
        """


@cache
def sine_window(size: int) -> Array:
    """Return the size x size sine window, padded on the right with zeros to a multiple of
    eight columns, as the compiled kernels need.
    """
    line = np.sin(np.pi * (np.arange(size) + 0.5) / size)
    return np.pad(np.outer(line, line), ((0, 0), (0, -size % 8))).astype(np.float32)


@cache
def conjugate_pairs(size: int) -> tuple[Array, Array]:
    """Return a block's conjugate pairs of frequencies, as rows (u, v, −u, −v), and each
    pair's magnitude in cycles a block.
    """
    from kzengine.compiled.fft import SIZES

    if size not in SIZES:
        raise ValueError(f"a block's size must be one of {SIZES}, not {size}")
    both = ((u, v, -u % size, -v % size) for u, v in np.ndindex(size, size))
    pairs = np.array([pair for pair in both if pair[:2] <= pair[2:]])
    return pairs, np.hypot(*np.minimum(pairs[:, :2], pairs[:, 2:]).T)


def grid(
    origin: int, length: int, size: int, stride: int, shift: int, border: int = 0
) -> Array:
    """Return where blocks start along one axis of a tile.

    The grid is fixed to the picture, in which the tile starts at `origin`, so that tiles
    leave no seams. Blocks keep `border` pixels clear of the tile's ends.
    """
    return np.arange(
        border + (shift - origin - border) % stride, length - size - border + 1, stride
    )


def grid_shifts(iteration: int, stride: int) -> tuple[int, int]:
    """Return an iteration's shifts of the grid, for cycle spinning.

    They follow the R2 low-discrepancy sequence, so that they cover the stride evenly.
    """
    down, right = iteration * 0.7548777 % 1, iteration * 0.5698403 % 1
    return int(down * stride), int(right * stride)


def change_basis(basis: Array, planes: Array) -> Array:
    """Multiply by the matrix `basis` along the third axis from the end, usually the channels."""
    return (basis @ planes.reshape(*planes.shape[:-2], -1)).reshape(planes.shape)
