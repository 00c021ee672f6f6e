"""The photo presets' prior: denoisers, plugged in where the paper has a prox.

They are not the prox of any convex function, so the paper's theorems do not cover them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import scipy

from kzengine.denoisers.base import Denoiser
from kzengine.denoisers.layout import MARGIN, Layout
from kzengine.image.boxes import Box
from kzengine.priors.base import Prior
from kzengine.runtime.arrays import Array, inner, squared_distance
from kzengine.runtime.parallel import parallel_map
from kzengine.runtime.progress import checkpoint

STAND_IN_LAM = 0.02  # weighs the ℓ1 part of the plotted distance, and steers nothing
_MEASURED_BLOCKS = 512  # the sample that the stand-in's ℓ1 norm is taken from
_SIDE = 384  # of a tile, which then stays in the processor's cache
# The weight of the pixel as it was, which decides where no block reaches.
_TRACE = np.float32(1e-12)


Blend = Sequence[tuple[Denoiser, float]]
"""Denoisers, and the share that each has in the result."""


def blended(
    blend: Blend,
    tile: Array,
    *arguments: Any,
    part: Callable[[Array], Array] = np.asarray,
) -> Array:
    """Return a part of the tile as these denoisers see it, given the other arguments of
    a `Denoiser`.
    """
    before = part(tile)
    result = np.zeros_like(before)
    for denoiser, share in blend:
        checkpoint()
        total, weight = map(part, denoiser(tile, *arguments))
        total += _TRACE * before
        total *= share / (weight + _TRACE)
        result += total
    return result


@dataclass(frozen=True)
class InTurn:
    """Denoisers of which each takes the result of the one before."""

    denoisers: Sequence[Denoiser]

    def __call__(
        self,
        tile: Array,
        wanted: Array,
        origin: tuple[int, int],
        sigma: float,
        turn: int,
        pilot: Array | None = None,
    ) -> tuple[Array, Array]:
        for denoiser in self.denoisers:
            tile = blended([(denoiser, 1.0)], tile, wanted, origin, sigma, turn, pilot)
        return tile, np.ones_like(tile[:, :1])


class PlugAndPlayPrior:
    """Denoises an iterate tile by tile."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout

    def denoise(
        self,
        z: Array,
        blend: Blend,
        sigma: float,
        stage: int,
        pilot: Array | None = None,
        out: Array | None = None,
    ) -> Array:
        """Return Z without noise of level `sigma`.

        The grid of blocks shifts with the `stage`.
        """
        x = self.layout.blank(z) if out is None else out
        if not sigma:
            x[...] = z
            return x

        def denoise_tile(tile: Box) -> None:
            window = self.layout.open(z, tile)
            origin = (tile.rows.start - MARGIN, tile.columns.start - MARGIN)
            guide = None if pilot is None else self.layout.open(pilot, tile).picture
            arguments = window.picture, window.wanted, origin, sigma, stage, guide
            window.store(x, blended(blend, *arguments, part=window.owned))

        parallel_map(denoise_tile, self.layout.tiles(_SIDE, stage))
        return x


class StandInObjective(Prior):
    """½‖X‖² + 0.02 ‖UX‖₁, with U the 8 x 8 block DCT. It only measures a run whose
    denoisers have no f of their own.
    """

    convex = False

    def __init__(self, layout: Layout) -> None:
        self._layout = layout

    def prox(self, z: Array) -> Array:
        raise NotImplementedError(
            "the stand-in measures runs, and takes no part in their steps"
        )

    def penalty(self, x: Array) -> float:
        coefficients = self._coefficients(x)
        return (
            STAND_IN_LAM
            * float(np.abs(coefficients).sum())
            * x.size
            / coefficients.size
        )

    def bregman(
        self, x: Array, z: Array, y: Array, penalty: float | None = None
    ) -> float:
        """Return the stand-in's distance at the subgradient X + 0.02 Uᵀ sign(UX); its
        ℓ1 part is taken from a sample.
        """
        at_x = self._coefficients(x)
        at_y = self._coefficients(y)
        gap = inner(np.sign(at_y) - np.sign(at_x), at_y) * x.size / at_x.size
        return squared_distance(x, y) / 2 + STAND_IN_LAM * gap

    def _penalty_at_prox(self, x: Array, z: Array) -> float:
        return 0.0  # `bregman` has no use for it

    def _coefficients(self, x: Array) -> Array:
        blocks = self._layout.sample(x, _MEASURED_BLOCKS)
        return blocks.reshape(-1, blocks[0, 0].size) @ _block_dct(*blocks.shape[2:])


@cache
def _block_dct(height: int, width: int) -> Array:
    down, across = (
        scipy.fft.dct(np.eye(side, dtype=np.float32), norm="ortho")
        for side in (height, width)
    )
    return np.kron(down, across)
