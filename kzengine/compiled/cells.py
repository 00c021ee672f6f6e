"""Copying pixels between an iterate of (pixels, channels) and a tile of (frames,
channels, pixels).

`indices` number the tile's pixels through all its frames. `colours` is an orthogonal
colour transform, from the iterate's channels to the tile's.
"""

import numpy as np

from kzengine.compiled.jit import kernel
from kzengine.runtime.arrays import Array


@kernel
def scatter(
    pixels: Array, sources: Array, colours: Array, indices: Array, tile: Array
) -> None:
    """Write the iterate's pixels `sources` into the tile, in transformed colours."""
    for n in range(len(indices)):
        frame, at = (
            divmod(indices[n], tile.shape[2]) if len(tile) > 1 else (0, indices[n])
        )
        for c in range(len(colours)):
            total = np.float32(0)
            for k in range(len(colours)):
                total += colours[c, k] * pixels[sources[n], k]
            tile[frame, c, at] = total


def gather(tile: Array, indices: Array) -> Array:
    """Return these pixels of the tile, as (channels, pixels)."""
    values = np.empty((tile.shape[1], len(indices)), np.float32)
    _gather(tile, indices, values)
    return values


@kernel
def _gather(tile: Array, indices: Array, values: Array) -> None:
    for n in range(len(indices)):
        frame, at = (
            divmod(indices[n], tile.shape[2]) if len(tile) > 1 else (0, indices[n])
        )
        for c in range(len(values)):
            values[c, n] = tile[frame, c, at]


@kernel
def store(values: Array, colours: Array, targets: Array, pixels: Array) -> None:
    """Write gathered values to the iterate's pixels `targets`, undoing the colour
    transform.
    """
    for n in range(len(targets)):
        for k in range(len(colours)):
            total = np.float32(0)
            for c in range(len(colours)):
                total += colours[c, k] * values[c, n]
            pixels[targets[n], k] = total
