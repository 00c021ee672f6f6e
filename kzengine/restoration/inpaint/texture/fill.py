"""From a hole to its fill."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from kzengine.image.pyramid import double
from kzengine.restoration.inpaint.guides import Advice, Guide, covered, moved
from kzengine.restoration.inpaint.texture import graph_cut
from kzengine.restoration.inpaint.texture.canvas import (
    Canvas,
    contrast_unit,
    with_local_contrast,
)
from kzengine.restoration.inpaint.texture.guess import SmoothFill, with_guess
from kzengine.restoration.inpaint.texture.offsets import (
    best_offset,
    level_offsets,
    likely_offsets,
    offsets_along,
)
from kzengine.restoration.inpaint.texture.pieces import Pieces
from kzengine.runtime.arrays import Array

_LEAST_USABLE = 100  # pixels; fewer are neither worth copying from nor filling
# The variance of what a copy gets wrong, against that of the fine detail.
_REPEATS = 0.2
_PULL = 0.25  # the share of its broad difference from the guess that a fill loses
# A pass may leave gaps rather than copy what does not belong; the next can copy from
# its fill too.
_GAP_COSTS = (0.38, 0.6, 30.0)


@dataclass(frozen=True)
class Search:
    pixels: int
    """The most in the hole, at the scale where the pieces are chosen."""
    offsets: int
    along: int | None = None
    """The axis along which lines are carried through the hole, if any."""


def texture_fill(
    picture: Array,
    missing: Array,
    hole: Array,
    smooth_fill: SmoothFill,
    search: Search,
    guides: Sequence[Guide],
    seed: int,
) -> tuple[Array, Array] | None:
    """Fill `hole`, a part of what is `missing`, and return also where that is a sound
    copy.

    None if too little is intact to copy from. `smooth_fill` guesses at a reduced copy.
    """
    unit = contrast_unit(picture)
    picture = picture / unit
    is_sound = np.zeros_like(hole)
    usable = _usable(missing, guides)
    # A gap would be the cheapest way to follow a drawn line.
    has_line = any(guide.advice is Advice.LINE for guide in guides)
    for gap_cost in _GAP_COSTS[-1:] if has_line else _GAP_COSTS:
        features = with_local_contrast(picture, missing)
        pieces = _pieces(
            Canvas(features, hole, usable), smooth_fill, search, guides, seed, gap_cost
        )
        if pieces is None:
            break
        picture, is_copied, at_bad_seam = pieces.joined(picture.shape[2], _PULL)
        is_sound |= is_copied & ~at_bad_seam
        usable = usable | is_copied
        missing = missing & ~is_copied
        hole = hole & ~is_copied
        if hole.sum() < _LEAST_USABLE:
            break
        search = replace(search, pixels=search.pixels // 2)
    return (picture * unit, is_sound) if is_sound.any() else None


def repeating_fill(
    picture: Array, missing: Array, hole: Array
) -> tuple[Array, Array] | None:
    """Fill as `texture_fill` does, but only if one shift repeats the whole rim, as in a regular
    pattern.
    """
    canvas = Canvas(picture, hole, ~missing)
    offset, rim = best_offset(canvas)
    copied, allowed = canvas.sources(np.argwhere(rim), offset)
    detail = picture - scipy.ndimage.uniform_filter(picture, (5, 5, 1))
    error = (copied - picture[rim])[allowed]
    if allowed.mean() < 0.5 or not error.var() < _REPEATS * detail[rim].var():
        return None
    pieces = Pieces.of(canvas, np.zeros(hole.sum(), int), offset[None])
    filled, is_copied, _ = pieces.joined(picture.shape[2], pull=0)
    return filled, is_copied


def _pieces(
    canvas: Canvas,
    smooth_fill: SmoothFill,
    search: Search,
    guides: Sequence[Guide],
    seed: int,
    gap_cost: float,
) -> Pieces | None:
    scales = [canvas]
    while scales[-1].hole.sum() > search.pixels:
        scales.append(scales[-1].halved())
    coarse = scales.pop()
    if scales:
        # Each shift may yet move by up to one of these pixels.
        coarse = replace(
            coarse,
            usable=scipy.ndimage.minimum_filter(coarse.usable, 3, mode="constant"),
        )
    if coarse.usable.sum() < _LEAST_USABLE // (4 if guides else 1):
        return None
    colours = canvas.features.shape[2] - 2
    guides = moved(guides, 0, 0, 0.5 ** len(scales))
    along_rows = search.along is not None
    lines = covered(guides, Advice.LINE, coarse.hole.shape)
    coarse, weights = with_guess(coarse, colours, smooth_fill, lines, along_rows)
    rng = np.random.default_rng(seed)
    offsets = likely_offsets(coarse, search.offsets, rng)
    offsets = np.concatenate([offsets, offsets_along(lines, coarse, rng)])
    if along_rows:
        offsets = np.concatenate([offsets, level_offsets(coarse)])
    if seed:
        # The best shifts would win again, whichever windows found them.
        offsets = offsets[rng.permutation(len(offsets))[: 1 + len(offsets) // 2]]
    chosen = graph_cut.choose_offsets(
        coarse, offsets, weights, gap_cost, 2 ** len(scales)
    )
    pieces = Pieces.of(coarse, chosen, offsets)
    guess = coarse.features[..., :colours]
    for canvas in reversed(scales):
        guess = double(guess, canvas.hole.shape)
        canvas.features[..., :colours][canvas.hole] = guess[canvas.hole]
        pieces = pieces.enlarged(canvas)
    return pieces


def _usable(missing: Array, guides: Sequence[Guide]) -> Array:
    if not guides:
        return ~missing
    usable = ~missing & ~covered(guides, Advice.AVOID, missing.shape)
    wanted = usable & covered(guides, Advice.COPY, missing.shape)
    return wanted if wanted.any() else usable
