"""Lamps and glints far brighter than white.

No scene within range explains their hard edges, so they would ring.
"""

from copy import copy
from itertools import product

import numpy as np
import scipy

from kzengine.arrays import Array
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.photo_blur import CLIPPED
from kzengine.imaging.tiles import Tile, spans
from kzengine.parallel import parallel_map
from kzengine.systems.convolution import transfer_function

_OVERSHOOT = 1.5  # times white; a rough inverse takes ink on white paper to about 1.2
_DAMPING = 0.01
# A picture with more such light than this is overexposed as a whole, and is better off
# deblurred.
_MOST = 0.25


def with_highlights_tamed(source: NormalizedImage, kernel: Array) -> NormalizedImage:
    """The picture blurred once more around such lights, so that deblurring gives them
    back as they were taken.
    """
    frames, height, width, _ = source.shape
    cuts = (spans(side, max(512, 8 * max(kernel.shape))) for side in (height, width))
    tiles = [
        Tile(slice(frame, frame + 1), *box)
        for frame, *box in product(range(frames), *cuts)
    ]
    changes = [
        change
        for change in parallel_map(lambda tile: _tame(source, kernel, tile), tiles)
        if change
    ]
    if (
        not changes
        or sum(area for _, _, area in changes) > _MOST * frames * height * width
    ):
        return source
    tamed = copy(source)
    tamed.colour = source.colour.copy()
    for tile, values, _ in changes:
        tamed.colour[tile.index] = values
    return tamed


def _tame(
    source: NormalizedImage, kernel: Array, tile: Tile
) -> tuple[Tile, Array, float] | None:
    side = max(kernel.shape)
    outer = tile.grown(3 * side, source.shape[1:3])
    picture = source.read(outer)[0]
    brightest = np.maximum.reduce([*np.moveaxis(picture, 2, 0)])
    # Where white is only the largest value, a peak is not clipped unless its top is
    # flat.
    clipped = brightest >= (CLIPPED if source.bounded else 1)
    if side == 1 or not (clipped[1:, 1:] & clipped[:-1, 1:] & clipped[1:, :-1]).any():
        return None
    shape = tuple(
        scipy.fft.next_fast_len(length + 2 * side, True) for length in brightest.shape
    )
    transfer = transfer_function(kernel.astype(np.float32), shape)

    def filtered(plane: Array, response: Array) -> Array:
        padding = [
            (side, full - side - length)
            for full, length in zip(shape, plane.shape, strict=True)
        ]
        whole = scipy.fft.irfft2(
            scipy.fft.rfft2(np.pad(plane, padding, "edge")) * response, shape
        )
        return whole[side : side + plane.shape[0], side : side + plane.shape[1]]

    sharpened = filtered(
        brightest, transfer.conj() / (np.abs(transfer) ** 2 + _DAMPING)
    )
    if not (lights := clipped & (sharpened > _OVERSHOOT)).any():
        return None
    glow = clipped & scipy.ndimage.maximum_filter(lights, 2 * side + 1)
    share = (2 - scipy.ndimage.distance_transform_edt(~glow) / (side / 2)).clip(0, 1)
    for plane in np.moveaxis(picture, 2, 0):
        plane += share * (filtered(plane, transfer) - plane)
    top = tile.rows.start - outer.rows.start
    left = tile.columns.start - outer.columns.start
    core = np.s_[top : top + tile.height, left : left + tile.width]
    return (
        tile,
        source.from_unit(picture[core].clip(0, 1)).astype(source.colour.dtype),
        float(share[core].sum()),
    )
