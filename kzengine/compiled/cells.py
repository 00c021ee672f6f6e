"""Moving pixels between an iterate of (pixels, channels) and a tile of (frames,
channels, pixels).

A place counts the tile's pixels through all its frames.
"""

import numpy as np

from kzengine.compiled.jit import kernel
from kzengine.runtime.arrays import Array


@kernel
def scatter(
    pixels: Array, sources: Array, colours: Array, places: Array, tile: Array
) -> None:
    for n in range(len(places)):
        frame, at = (
            divmod(places[n], tile.shape[2]) if len(tile) > 1 else (0, places[n])
        )
        for c in range(len(colours)):
            total = np.float32(0)
            for k in range(len(colours)):
                total += colours[c, k] * pixels[sources[n], k]
            tile[frame, c, at] = total


def gather(tile: Array, places: Array) -> Array:
    values = np.empty((tile.shape[1], len(places)), np.float32)
    _gather(tile, places, values)
    return values


@kernel
def _gather(tile: Array, places: Array, values: Array) -> None:
    for n in range(len(places)):
        frame, at = (
            divmod(places[n], tile.shape[2]) if len(tile) > 1 else (0, places[n])
        )
        for c in range(len(values)):
            values[c, n] = tile[frame, c, at]


@kernel
def store(values: Array, colours: Array, targets: Array, pixels: Array) -> None:
    for n in range(len(targets)):
        for k in range(len(colours)):
            total = np.float32(0)
            for c in range(len(colours)):
                total += colours[c, k] * values[c, n]
            pixels[targets[n], k] = total
