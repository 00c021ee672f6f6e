"""Filling one hole by a shift map, from coarse to fine."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from kzengine.image.pyramid import double
from kzengine.restoration.inpaint.guides import Guide, GuideKind, moved, stroke_mask
from kzengine.restoration.inpaint.texture.features import (
    CoarseFill,
    Level,
    contrast_scale,
    with_local_contrast,
    with_smooth_estimate,
)
from kzengine.restoration.inpaint.texture.graph_cut import choose_offsets
from kzengine.restoration.inpaint.texture.offsets import (
    best_offset,
    horizontal_offsets,
    matching_offsets,
    offsets_along,
)
from kzengine.restoration.inpaint.texture.shift_map import ShiftMap
from kzengine.runtime.arrays import Array

Filled = tuple[Array, Array]
"""A picture with its hole filled, and a mask of the pixels that are reliable copies."""

# A smaller source region is not copied from, and a smaller rest of a hole gets no new pass.
_MIN_PIXELS = 100
# A pattern is periodic if the variance of a copy's error is below this share of the
# variance of the fine detail.
_PERIODIC_ERROR = 0.2
# The share by which a fill's low frequencies are moved toward the smooth estimate's.
_ESTIMATE_SHARE = 0.25
# The cost of leaving a pixel unfilled, in each pass. An early pass leaves pixels unfilled
# rather than copy a poor match, and the next pass may also copy from what it has filled.
_UNFILLED_COSTS = (0.38, 0.6, 30.0)


@dataclass(frozen=True)
class ShiftMapSearch:
    """The settings of one search for a shift map."""

    pixels: int
    """The most pixels in the hole, at the level where the graph cut runs."""
    offsets: int
    """About how many candidate offsets there are."""
    along: int | None = None
    """The axis along which lines are rectified and continued through the hole, if any."""


def texture_fill(
    picture: Array,
    missing: Array,
    hole: Array,
    search: ShiftMapSearch,
    coarse_fill: CoarseFill,
    guides: Sequence[Guide],
    seed: int,
) -> Filled | None:
    """Fill `hole`, a part of what is `missing`, by a shift map, in up to three passes.

    `picture` is (height, width, colours). Returns None if the source region is too small.
    """
    scale = contrast_scale(picture)
    picture = picture / scale
    is_reliable = np.zeros_like(hole)
    is_source = _source_region(missing, guides)
    # With a drawn line, run only the last pass, or leaving the line unfilled would be cheapest.
    has_line = any(guide.advice is GuideKind.LINE for guide in guides)
    for unfilled_cost in _UNFILLED_COSTS[-1:] if has_line else _UNFILLED_COSTS:
        level = Level(with_local_contrast(picture, missing), hole, is_source)
        shift_map = _shift_map(level, search, coarse_fill, guides, seed, unfilled_cost)
        if shift_map is None:
            break
        picture, is_copied, at_bad_seam = shift_map.composite(
            picture.shape[2], _ESTIMATE_SHARE
        )
        is_reliable |= is_copied & ~at_bad_seam
        is_source = is_source | is_copied
        missing = missing & ~is_copied
        hole = hole & ~is_copied
        if hole.sum() < _MIN_PIXELS:
            break
        search = replace(search, pixels=search.pixels // 2)
    return (picture * scale, is_reliable) if is_reliable.any() else None


def periodic_fill(picture: Array, missing: Array, hole: Array) -> Filled | None:
    """Fill `hole` from a single offset, if one matches the whole band around the hole, as
    in a periodic pattern. Otherwise return None.
    """
    level = Level(picture, hole, ~missing)
    offset, band = best_offset(level)
    copied, is_valid = level.shifted(np.argwhere(band), offset)
    detail = picture - scipy.ndimage.uniform_filter(picture, (5, 5, 1))
    error = (copied - picture[band])[is_valid]
    if is_valid.mean() < 0.5 or not error.var() < _PERIODIC_ERROR * detail[band].var():
        return None
    shift_map = ShiftMap.of(level, np.zeros(hole.sum(), int), offset[None])
    return shift_map.composite(picture.shape[2], estimate_share=0)[:2]


def _shift_map(
    level: Level,
    search: ShiftMapSearch,
    coarse_fill: CoarseFill,
    guides: Sequence[Guide],
    seed: int,
    unfilled_cost: float,
) -> ShiftMap | None:
    """Choose the offsets by a graph cut at a coarse level, and refine them up to `level`.

    The colours in the hole of `level` are overwritten with the smooth estimate. Returns
    None if the source region is too small.
    """
    *pyramid, coarse = level.pyramid(search.pixels)
    if pyramid:
        # Erode the source region, since refinement may move an offset by one coarse pixel.
        eroded = scipy.ndimage.minimum_filter(coarse.is_source, 3, mode="constant")
        coarse = replace(coarse, is_source=eroded)
    if coarse.is_source.sum() < _MIN_PIXELS // (4 if guides else 1):
        return None
    colours = level.features.shape[2] - 2
    reduction = 2 ** len(pyramid)
    along_rows = search.along is not None
    lines = stroke_mask(
        moved(guides, 0, 0, 1 / reduction), GuideKind.LINE, coarse.hole.shape
    )
    coarse, weights = with_smooth_estimate(
        coarse, colours, coarse_fill, lines, along_rows
    )
    rng = np.random.default_rng(seed)
    offsets = matching_offsets(coarse, search.offsets, rng)
    offsets = np.concatenate([offsets, offsets_along(lines, coarse, rng)])
    if along_rows:
        offsets = np.concatenate([offsets, horizontal_offsets(coarse)])
    if seed:
        # Keep a random half. Otherwise the same best offsets would win under every seed.
        offsets = offsets[rng.permutation(len(offsets))[: 1 + len(offsets) // 2]]
    labels = choose_offsets(coarse, offsets, weights, unfilled_cost, reduction)
    shift_map = ShiftMap.of(coarse, labels, offsets)
    estimate = coarse.features[..., :colours]
    for finer in reversed(pyramid):
        estimate = double(estimate, finer.hole.shape)
        finer.features[..., :colours][finer.hole] = estimate[finer.hole]
        shift_map = shift_map.upsampled(finer)
    return shift_map


def _source_region(missing: Array, guides: Sequence[Guide]) -> Array:
    """Return the known pixels that the guides allow to be copied."""
    if not guides:
        return ~missing
    allowed = ~missing & ~stroke_mask(guides, GuideKind.AVOID, missing.shape)
    wanted = allowed & stroke_mask(guides, GuideKind.COPY, missing.shape)
    return wanted if wanted.any() else allowed
