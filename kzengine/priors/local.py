"""The photo presets' prior: shrinkage in small neighbourhoods, tile by tile.

These shrinkages are not the prox of any convex function, so the paper's theorems do not cover them.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
import scipy

from kzengine.arrays import Array, inner, squared_distance
from kzengine.parallel import checkpoint, each
from kzengine.priors.base import Prior
from kzengine.tiles import Layout, Tile

STAND_IN_LAM = 0.02
_MEASURED_BLOCKS = 2048


class Shrinkage(Protocol):
    @property
    def margin(self) -> int:
        """How far around a tile it looks; a multiple of 8."""

    @property
    def side(self) -> int:
        """The side of a tile that takes a moment."""

    def __call__(
        self, tile: Array, wanted: Array, origin: tuple[int, int], sigma: float, turn: int
    ) -> tuple[Array, Array]:
        """A weighted sum of estimates of `tile`, which is (frames, channels, height, width), and their weight."""


class Local(Prior):
    """A blend of shrinkages at a threshold σ. The schedule sets both at each stage.

    For want of an f of its own it is measured by a stand-in, ½‖X‖² + 0.02 ‖UX‖₁ with U the 8 x 8 block DCT.
    """

    convex = False

    def __init__(self, layout: Layout, lam: float, colours: Array) -> None:
        """The rows of `colours` are an orthonormal basis for the channels, brightness first."""
        self.lam, self._layout, self._colours = lam, layout, colours.astype(np.float32)
        self.blend: Sequence[tuple[Shrinkage, float]] = ()
        self.sigma, self.turn = 0.0, 0

    def prox(self, z: Array) -> Array:
        if not (self.lam and self.blend):
            return z.copy()
        x, side = np.empty_like(z), min(shrinkage.side for shrinkage, _ in self.blend)
        each(lambda tile: self._layout.write(x, tile, self._shrink(z, tile)), self._layout.tiles(side, self.turn))
        return x

    def _shrink(self, z: Array, tile: Tile) -> Array:
        margin = max(shrinkage.margin for shrinkage, _ in self.blend)
        picture, wanted = self._layout.read(z, tile, margin)
        picture, origin = mix(self._colours, picture), (tile.rows.start - margin, tile.columns.start - margin)
        core = np.s_[..., margin:-margin, margin:-margin]
        blended = np.zeros_like(picture[core])
        for shrinkage, share in self.blend:
            checkpoint()
            total, weight = (part[core] for part in shrinkage(picture, wanted, origin, self.lam * self.sigma, self.turn))
            blended += share * np.divide(total, weight, out=picture[core].copy(), where=weight > 0)
        return mix(self._colours.T, blended)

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
        return scipy.fft.dctn(self._layout.sample(x, _MEASURED_BLOCKS), axes=(-2, -1), norm="ortho")


def mix(basis: Array, planes: Array) -> Array:
    """`basis` applied along the third axis from the end."""
    return (basis @ planes.reshape(*planes.shape[:-2], -1)).reshape(planes.shape)


def grid(origin: int, length: int, size: int, stride: int, shift: int, border: int = 0) -> Array:
    """Where blocks start along one axis of a tile. The grid belongs to the picture, so that tiles leave no seams."""
    return np.arange(border + (shift - origin - border) % stride, length - size - border + 1, stride)


def grid_shifts(turn: int, stride: int) -> tuple[int, int]:
    """Offsets that differ from stage to stage and spread evenly (the R2 sequence)."""
    return int(turn * 0.7548777 % 1 * stride), int(turn * 0.5698403 % 1 * stride)
