"""What a denoiser is, and the window and grid of their blocks."""

from functools import cache
from typing import Protocol

import numpy as np

from kzengine.runtime.arrays import Array


class Denoiser(Protocol):
    def __call__(
        self,
        tile: Array,
        wanted: Array,
        origin: tuple[int, int],
        sigma: float,
        turn: int,
        pilot: Array | None = None,
    ) -> tuple[Array, Array]:
        """Return a weighted sum of estimates of `tile`, which is (frames, channels,
        height, width), and their weight.

        The weight has one channel. A `pilot` is an earlier estimate, from which the
        denoiser learns what is signal.
        """


@cache
def sine_window(size: int) -> Array:
    """Return the window of size x size pixels, with zeros on its right up to a multiple
    of eight, as the compiled kernels need.
    """
    line = np.sin(np.pi * (np.arange(size) + 0.5) / size)
    return np.pad(np.outer(line, line), ((0, 0), (0, -size % 8))).astype(np.float32)


def grid(
    origin: int, length: int, size: int, stride: int, shift: int, border: int = 0
) -> Array:
    """Return where blocks start along one axis of a tile.

    The grid belongs to the picture, so that tiles leave no seams.
    """
    return np.arange(
        border + (shift - origin - border) % stride, length - size - border + 1, stride
    )


def grid_shifts(turn: int, stride: int) -> tuple[int, int]:
    """Return offsets that differ between stages and spread evenly (the R2 sequence)."""
    return int(turn * 0.7548777 % 1 * stride), int(turn * 0.5698403 % 1 * stride)


def mix(basis: Array, planes: Array) -> Array:
    """Apply `basis` along the third axis from the end."""
    return (basis @ planes.reshape(*planes.shape[:-2], -1)).reshape(planes.shape)
