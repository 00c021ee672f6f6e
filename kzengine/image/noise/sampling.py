"""Blocks from all over a picture that can show its noise."""

import numpy as np

from kzengine.image.boxes import spread
from kzengine.image.image import Image
from kzengine.runtime.arrays import Array

_FLAT = 0.15  # the share of a block, equal to its neighbours, that hides its noise
_CLEAN = 0.15  # in a clean picture, fewer of the blocks with detail have no flat part


def telling_blocks(
    source: Image, side: int, most: int, most_gaps: float = 0.0
) -> tuple[Array, Array]:
    """Return about `most` blocks as (count, colours, side, side), and the share of each
    that is known. Up to `most_gaps` of a block may be stand-ins.
    """
    if min(source.size) < side:
        return np.zeros((0, source.shape[3], side, side), np.float32), np.zeros(0)
    blocks, known, share = _sample(source, side, most, most_gaps)
    if 0 < share < 0.5:
        blocks, known, _ = _sample(source, side, int(most / max(0.1, share)), most_gaps)
    return blocks, known


def without_flat_parts(blocks: Array) -> Array:
    """Tell which of (count, colours, side, side) blocks have no flat part.

    A bar or a burnt-out sky says nothing about the noise beside it. But if nearly all
    detail lies among flat parts, as on a clean page, those are right: then all count.
    """
    corner = blocks[..., :-1, :-1]
    is_level = (corner == blocks[..., 1:, :-1]) & (corner == blocks[..., :-1, 1:])
    is_level &= corner == blocks[..., 1:, 1:]
    flat_share = is_level.all(axis=1).mean(axis=(1, 2))
    is_unflat = flat_share <= _FLAT
    is_clean = is_unflat.sum() <= _CLEAN * np.count_nonzero(flat_share < 1)
    return is_unflat | is_clean


def _sample(
    source: Image, side: int, most: int, most_gaps: float
) -> tuple[Array, Array, float]:
    """Return the telling blocks among `most`, how much of each is known, and their share."""

    def windows(stack: Array) -> Array:
        view = np.lib.stride_tricks.sliding_window_view(stack, (side, side), (1, 2))
        return view[:, :: side // 2, :: side // 2]

    grid = windows(source.colour).shape[:3]
    places = np.unravel_index(spread(int(np.prod(grid)), most), grid)
    with np.errstate(all="ignore"):  # anything may lie under the mask
        blocks = source.scale.to_unit(windows(source.colour)[places])
    known = np.ones(len(blocks), np.float32)
    if source.gaps is not None:
        known -= windows(source.gaps)[places].mean(axis=(1, 2))
    is_telling = known >= 1 - most_gaps
    if source.mask is not None:
        is_telling &= ~windows(source.mask)[places].any(axis=(1, 2))
    is_telling[is_telling] = without_flat_parts(blocks[is_telling])
    return blocks[is_telling], known[is_telling], float(is_telling.mean())
