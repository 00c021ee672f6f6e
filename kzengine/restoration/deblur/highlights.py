"""Lamps and glints far brighter than white. No scene within range explains their hard
edges, so they would ring.

Richardson-Lucy finds them without rings, since its scene is never negative and may pass
white (Whyte et al., 2014). Their light beyond white is then taken out of the picture,
and deblurring has an ordinary scene to find.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import scipy

from kzengine.algorithms.richardson_lucy import SaturatedData, SaturatedUpdate
from kzengine.blur.periodic import PeriodicFrame
from kzengine.image.boxes import Box
from kzengine.image.image import Image
from kzengine.image.scale import CLIPPED
from kzengine.restoration.deblur.tiles import BlurTiles
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import parallel_map

_OVERSHOOT = 1.5  # times white; a rough inverse takes ink on white paper to about 1.2
_DAMPING = 0.01  # of that inverse
_STEPS = 24  # of Richardson-Lucy
_MOMENTUM = 0.8  # tuned on simulated night photos
# Where the lamps add this much to a pixel, the kernel's error drowns what else it says.
_GLARE = 0.04
_BLACK = np.float32(0.01)  # added to all values, since a pixel of 0 would stay so


def without_excess_light(source: Image, tiles: BlurTiles) -> Image:
    """Return the picture as it would be if nothing were brighter than white."""
    changes = parallel_map(partial(_tamed, source, tiles), tiles.tiles)
    if not any(changes):
        return source
    colour = source.colour.copy()
    for tile, values in filter(None, changes):
        colour[tile.index] = values
    return replace(source, colour=colour)


def _tamed(source: Image, tiles: BlurTiles, tile: Box) -> tuple[Box, Array] | None:
    kernel = tiles.kernel(tile)
    side = max(kernel.shape)
    outer = tile.grown(3 * side // 2, tiles.size)
    picture = source.read_planes(outer)
    # Where white is only the largest value, a peak is not clipped unless its top is
    # flat.
    clipped = picture.max(axis=0) >= (CLIPPED if source.scale.is_photograph else 1)
    is_flat_top = clipped[1:, 1:] & clipped[:-1, 1:] & clipped[1:, :-1]
    if side == 1 or source.scale.extremes[1] > 1 or not is_flat_top.any():
        return None
    frame = PeriodicFrame(outer.size, side + 4)
    transfer = frame.transfer(kernel)
    inverse = transfer.conj() / (np.abs(transfer) ** 2 + _DAMPING)
    rough = frame.filtered(frame.bridged(picture.max(axis=0)), inverse)[frame.inside]
    lamps = Box.around((clipped & (rough > _OVERSHOOT))[None])
    if lamps is None:
        return None
    for plane in picture[:, *lamps.grown(2 * side, outer.size)]:
        plane[...] = _within_range(plane, kernel)
    core = picture[:, *tile.within(outer)].transpose(1, 2, 0).clip(0, 1)
    return tile, source.scale.from_unit(core).astype(source.scale.dtype)


def _within_range(plane: Array, kernel: Array) -> Array:
    side = max(kernel.shape)
    frame = PeriodicFrame(plane.shape, side + 4)
    transfer = frame.transfer(kernel)
    blurred = partial(frame.filtered, response=transfer)
    seen = frame.bridged(plane) + _BLACK
    clipped = seen >= CLIPPED + _BLACK
    # Beside a lamp the data cannot tell a dark ring from a dimmer lamp, so none is
    # allowed.
    darkest = np.where(
        scipy.ndimage.maximum_filter(clipped, 2 * side),
        scipy.ndimage.minimum_filter(seen, 2 * side),
        _BLACK / 10,
    )
    inside = frame.inside
    data = SaturatedData(frame, inside, seen[inside], clipped[inside], _BLACK / 2)
    scene = SaturatedUpdate(seen, data, transfer, floor=darkest).run(_STEPS, _MOMENTUM)
    excess = blurred(np.maximum(scene - (1 + _BLACK), 0))
    modelled = blurred(scene)
    trust = np.clip(1 - excess / _GLARE, 0, 1)
    return (modelled - excess + trust * (seen - modelled) - _BLACK)[frame.inside]
