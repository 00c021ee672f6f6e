"""The photo presets' prior: shrinkage in small neighbourhoods, tile by tile.

These shrinkages are not the prox of any convex function, so the paper's theorems do not cover them.
"""

from collections.abc import Sequence
from functools import cache
from typing import Protocol

import numpy as np
import scipy

from kzengine.arrays import Array, inner, squared_distance
from kzengine.parallel import checkpoint, each
from kzengine.priors.base import Prior
from kzengine.tiles import MARGIN, Layout, Tile

STAND_IN_LAM = 0.02
_MEASURED_BLOCKS = 512
_SIDE = 384
_TRACE = np.float32(1e-12)  # the weight of the pixel as it was, which decides where no block reaches


class Shrinkage(Protocol):
    def __call__(
        self, tile: Array, wanted: Array, origin: tuple[int, int], sigma: float, turn: int
    ) -> tuple[Array, Array]:
        """A weighted sum of estimates of `tile`, which is (frames, channels, height, width), and their weight.

        The weight has one channel.
        """


class Local(Prior):
    """A blend of shrinkages at a threshold σ. The schedule sets both at each stage.

    For want of an f of its own it is measured by a stand-in, ½‖X‖² + 0.02 ‖UX‖₁ with U the 8 x 8 block DCT.
    """

    convex = False

    def __init__(self, layout: Layout, lam: float) -> None:
        self.lam, self._layout = lam, layout
        self.blend: Sequence[tuple[Shrinkage, float]] = ()
        self.sigma, self.turn = 0.0, 0

    def prox(self, z: Array) -> Array:
        if not (self.lam and self.blend):
            return z.copy()
        x = self._layout.blank(z)
        each(lambda tile: self._shrink(z, x, tile), self._layout.tiles(_SIDE, self.turn))
        return x

    def _shrink(self, z: Array, x: Array, tile: Tile) -> None:
        window, origin = self._layout.open(z, tile), (tile.rows.start - MARGIN, tile.columns.start - MARGIN)
        before = window.owned(window.picture)
        blended = np.zeros_like(before)
        for shrinkage, share in self.blend:
            checkpoint()
            sums = shrinkage(window.picture, window.wanted, origin, self.lam * self.sigma, self.turn)
            total, weight = map(window.owned, sums)
            blended += share * (total + _TRACE * before) / (weight + _TRACE)
        window.store(x, blended)

    def penalty(self, x: Array) -> float:
        coefficients = self._coefficients(x)
        return STAND_IN_LAM * float(np.abs(coefficients).sum()) * x.size / coefficients.size

    def bregman(self, x: Array, z: Array, y: Array, penalty: float | None = None) -> float:
        """The stand-in's distance at the subgradient X + 0.02 Uᵀ sign(UX); its ℓ1 part is taken from a sample."""
        at_x, at_y = self._coefficients(x), self._coefficients(y)
        gap = inner(np.sign(at_y) - np.sign(at_x), at_y) * x.size / at_x.size
        return squared_distance(x, y) / 2 + STAND_IN_LAM * gap

    def _penalty_at_prox(self, x: Array, z: Array) -> float:
        return 0.0  # `bregman` has no use for it

    def _coefficients(self, x: Array) -> Array:
        blocks = self._layout.sample(x, _MEASURED_BLOCKS)
        return blocks.reshape(-1, blocks[0, 0].size) @ _block_dct(*blocks.shape[2:])


@cache
def _block_dct(height: int, width: int) -> Array:
    down, across = (scipy.fft.dct(np.eye(side, dtype=np.float32), norm="ortho") for side in (height, width))
    return np.kron(down, across)


@cache
def sine_window(size: int) -> Array:
    """Of size x size pixels, with zeros on its right up to a multiple of eight, as the compiled kernels need."""
    line = np.sin(np.pi * (np.arange(size) + 0.5) / size)
    return np.pad(np.outer(line, line), ((0, 0), (0, -size % 8))).astype(np.float32)


def grid(origin: int, length: int, size: int, stride: int, shift: int, border: int = 0) -> Array:
    """Where blocks start along one axis of a tile. The grid belongs to the picture, so that tiles leave no seams."""
    return np.arange(border + (shift - origin - border) % stride, length - size - border + 1, stride)


def grid_shifts(turn: int, stride: int) -> tuple[int, int]:
    """Offsets that differ from stage to stage and spread evenly (the R2 sequence)."""
    return int(turn * 0.7548777 % 1 * stride), int(turn * 0.5698403 % 1 * stride)
