"""Sampling the blocks of a picture in which its noise can be measured."""

import numpy as np

from kzengine.image.boxes import stratified_indices
from kzengine.image.image import Image
from kzengine.runtime.arrays import Array

# A block is partly flat if more than this share of its 2 x 2 windows is constant.
_MAX_FLAT_SHARE = 0.15
# A picture is noise-free if at most this share of its non-constant blocks has no flat part.
_NOISE_FREE_SHARE = 0.15


def sample_blocks(
    image: Image, side: int, count: int, max_gap_share: float = 0.0
) -> tuple[Array, Array]:
    """Return about `count` blocks as (blocks, colours, side, side), and the share of each
    block's pixels that are not gaps.

    Blocks that touch the mask, have a flat part or have more than `max_gap_share` of gaps
    are rejected. If most are, a larger sample is drawn.
    """
    if min(image.size) < side:
        return np.zeros((0, image.shape[3], side, side), np.float32), np.zeros(0)
    blocks, known, accepted = _sample(image, side, count, max_gap_share)
    if 0 < accepted < 0.5:
        blocks, known, _ = _sample(
            image, side, int(count / max(0.1, accepted)), max_gap_share
        )
    return blocks, known


def without_flat_parts(blocks: Array) -> Array:
    """Tell which of (count, colours, side, side) blocks have no flat part.

    A border or a saturated sky says nothing about the noise elsewhere. But if nearly all
    detail lies among flat parts, as on a clean page, the picture is noise-free, and every
    block is accepted.
    """
    corner = blocks[..., :-1, :-1]
    is_constant = (corner == blocks[..., 1:, :-1]) & (corner == blocks[..., :-1, 1:])
    is_constant &= corner == blocks[..., 1:, 1:]
    flat_share = is_constant.all(axis=1).mean(axis=(1, 2))
    is_varied = flat_share <= _MAX_FLAT_SHARE
    is_clean = is_varied.sum() <= _NOISE_FREE_SHARE * np.count_nonzero(flat_share < 1)
    return is_varied | is_clean


def _sample(
    image: Image, side: int, count: int, max_gap_share: float
) -> tuple[Array, Array, float]:
    """Draw `count` blocks. Return those that are accepted, the known share of each, and
    the acceptance rate.
    """

    def windows(stack: Array) -> Array:
        view = np.lib.stride_tricks.sliding_window_view(stack, (side, side), (1, 2))
        return view[:, :: side // 2, :: side // 2]

    grid = windows(image.colour).shape[:3]
    drawn = np.unravel_index(stratified_indices(int(np.prod(grid)), count), grid)
    with np.errstate(all="ignore"):  # masked pixels may hold NaN or infinity
        blocks = image.scale.to_unit(windows(image.colour)[drawn])
    known = np.ones(len(blocks), np.float32)
    if image.gaps is not None:
        known -= windows(image.gaps)[drawn].mean(axis=(1, 2))
    is_accepted = known >= 1 - max_gap_share
    if image.mask is not None:
        is_accepted &= ~windows(image.mask)[drawn].any(axis=(1, 2))
    is_accepted[is_accepted] = without_flat_parts(blocks[is_accepted])
    return blocks[is_accepted], known[is_accepted], float(is_accepted.mean())
