"""Removal of the light that saturated highlights spread, before deblurring.

No scene between black and white explains the hard edges of a blurred, clipped highlight,
so a linear deconvolution rings there. Richardson-Lucy does not, since its scene is never
negative and may exceed white (Whyte et al., 2014). The blur of that excess over white is
subtracted from the image, which leaves the blur of an ordinary scene.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import scipy

from kzengine.algorithms.richardson_lucy import SaturatedData, SaturatedUpdate
from kzengine.blur.periodic import FFTGrid
from kzengine.image.boxes import Box
from kzengine.image.image import Image
from kzengine.image.saturation import CLIPPED
from kzengine.restoration.deblur.tiles import BlurTiles
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import parallel_map

# A clipped pixel is a highlight if a Wiener filter with this damping takes it above so
# many times white. That filter takes white paper beside ink to about 1.2.
_DAMPING, _OVERSHOOT = 0.01, 1.5
_STEPS, _MOMENTUM = 24, 0.8  # of Richardson-Lucy; tuned on simulated night photos
# Where highlights add this much to a pixel, its residual is mostly the kernel's error.
_GLARE = 0.04
_BLACK = np.float32(0.01)  # added to all values: a multiplicative update cannot leave 0


def without_excess_light(image: Image, tiles: BlurTiles) -> Image:
    """Return the image as it would be if nothing in the scene were brighter than white."""
    changes = parallel_map(partial(_corrected_tile, image, tiles), tiles.tiles)
    if not any(changes):
        return image
    colour = image.colour.copy()
    for tile, values in filter(None, changes):
        colour[tile.index] = values
    return replace(image, colour=colour)


def _corrected_tile(
    image: Image, tiles: BlurTiles, tile: Box
) -> tuple[Box, Array] | None:
    """Return the tile and its corrected values, or None if it has no highlights."""
    kernel = tiles.kernel(tile)
    side = max(kernel.shape)
    outer = tile.grown(3 * side // 2, tiles.size)
    planes = image.read_planes(outer)
    brightest = planes.max(axis=0)
    # A measurement's white is only its largest value, so require a flat top as well.
    is_clipped = brightest >= (CLIPPED if image.scale.is_photograph else 1)
    is_flat_top = is_clipped[1:, 1:] & is_clipped[:-1, 1:] & is_clipped[1:, :-1]
    if side == 1 or image.scale.extremes[1] > 1 or not is_flat_top.any():
        return None
    grid = FFTGrid(outer.size, side + 4)
    transfer = grid.transfer(kernel)
    wiener = transfer.conj() / (np.abs(transfer) ** 2 + _DAMPING)
    rough = grid.filtered(grid.padded(brightest), wiener)[grid.inside]
    highlights = Box.around((is_clipped & (rough > _OVERSHOOT))[None])
    if highlights is None:
        return None
    for plane in planes[:, *highlights.grown(2 * side, outer.size)]:
        plane[...] = _corrected_plane(plane, kernel)
    core = planes[:, *tile.within(outer)].transpose(1, 2, 0).clip(0, 1)
    return tile, image.scale.from_unit(core).astype(image.scale.dtype)


def _corrected_plane(plane: Array, kernel: Array) -> Array:
    """Return the plane less the blur of its scene's excess over white."""
    side = max(kernel.shape)
    grid = FFTGrid(plane.shape, side + 4)
    transfer, inside = grid.transfer(kernel), grid.inside
    observed = grid.padded(plane) + _BLACK
    is_clipped = observed >= CLIPPED + _BLACK
    # A dark ring round a highlight fits the data as well as a dimmer highlight does. So
    # near one, the scene may not fall below the local minimum of the data.
    floor = np.where(
        scipy.ndimage.maximum_filter(is_clipped, 2 * side),
        scipy.ndimage.minimum_filter(observed, 2 * side),
        _BLACK / 10,
    )
    data = SaturatedData(grid, inside, observed[inside], is_clipped[inside], _BLACK / 2)
    scene = SaturatedUpdate(observed, data, transfer, floor=floor).run(
        _STEPS, _MOMENTUM
    )
    excess = grid.filtered(np.maximum(scene - (1 + _BLACK), 0), transfer)
    predicted = grid.filtered(scene, transfer)
    residual_weight = np.clip(1 - excess / _GLARE, 0, 1)
    corrected = predicted - excess + residual_weight * (observed - predicted)
    return (corrected - _BLACK)[inside]
