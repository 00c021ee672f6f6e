"""Combining denoisers, and applying them to an iterate tile by tile."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kzengine.denoisers.base import Denoiser
from kzengine.denoisers.layout import MARGIN, Layout
from kzengine.image.boxes import Box
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import parallel_map
from kzengine.runtime.progress import checkpoint

_SIDE = 384  # of a tile, which then stays in the processor's cache
# Added to the weights, so that pixels that no block covers keep their input.
_EPSILON = np.float32(1e-12)


Blend = Sequence[tuple[Denoiser, float]]
"""Denoisers, and the share that each has in the result."""


def blended(
    blend: Blend,
    tile: Array,
    *arguments: Any,
    part: Callable[[Array], Array] = np.asarray,
) -> Array:
    """Return the weighted mean of these denoisers' estimates, for a `part` of the tile.

    The other arguments are those of a `Denoiser`.
    """
    before = part(tile)
    result = np.zeros_like(before)
    for denoiser, share in blend:
        checkpoint()
        total, weight = map(part, denoiser(tile, *arguments))
        total += _EPSILON * before
        total *= share / (weight + _EPSILON)
        result += total
    return result


@dataclass(frozen=True)
class Cascade:
    """Denoisers of which each takes the result of the one before."""

    denoisers: Sequence[Denoiser]

    def __call__(
        self,
        tile: Array,
        wanted: Array,
        origin: tuple[int, int],
        sigma: float,
        iteration: int,
        pilot: Array | None = None,
    ) -> tuple[Array, Array]:
        for denoiser in self.denoisers:
            tile = blended(
                [(denoiser, 1.0)], tile, wanted, origin, sigma, iteration, pilot
            )
        return tile, np.ones_like(tile[:, :1])


def denoise_in_tiles(
    layout: Layout,
    z: Array,
    blend: Blend,
    sigma: float,
    stage: int,
    pilot: Array | None = None,
    out: Array | None = None,
) -> Array:
    """Return Z without noise of level `sigma`, computed tile by tile on all cores.

    The grid of blocks shifts with the `stage`.
    """
    x = layout.blank(z) if out is None else out
    if not sigma:
        x[...] = z
        return x

    def denoise_tile(tile: Box) -> None:
        window = layout.open(z, tile)
        origin = (tile.rows.start - MARGIN, tile.columns.start - MARGIN)
        guide = None if pilot is None else layout.open(pilot, tile).picture
        arguments = window.picture, window.wanted, origin, sigma, stage, guide
        window.store(x, blended(blend, *arguments, part=window.owned))

    parallel_map(denoise_tile, layout.tiles(_SIDE, stage))
    return x
