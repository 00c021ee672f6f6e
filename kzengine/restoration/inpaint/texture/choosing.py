"""Several fills of one hole, of which the best is kept."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from kzengine.restoration.inpaint.guides import Guide
from kzengine.restoration.inpaint.texture.canvas import Canvas
from kzengine.restoration.inpaint.texture.checking import FillCheck
from kzengine.restoration.inpaint.texture.fill import Search, texture_fill
from kzengine.restoration.inpaint.texture.guess import SmoothFill
from kzengine.restoration.inpaint.texture.perspective import View, find_perspective
from kzengine.runtime.arrays import Array

Filled = tuple[Array, Array]
"""A picture with its hole filled, and where that is a sound copy."""


def best_fill(
    picture: Array,
    missing: Array,
    hole: Array,
    smooth_fill: SmoothFill,
    searches: Sequence[Search],
    guides: Sequence[Guide],
    seed: int,
) -> Filled | None:
    """Fill `hole`, a part of what is `missing`, by each search, and return the fill that
    checks best. None if too little is intact to copy from.
    """

    def filled_by(search: Search) -> Filled | None:
        if search.along is None:
            return texture_fill(
                picture, missing, hole, smooth_fill, search, guides, seed
            )
        if guides:  # the user's lines replace those that would be found
            return None
        turned = partial(np.swapaxes, axis1=1, axis2=search.along)
        found = _in_perspective(
            turned(picture), turned(missing), turned(hole), smooth_fill, search, seed
        )
        if found is None:
            return None
        return turned(found[0]), turned(found[1])

    if len(searches) == 1:
        return filled_by(searches[0])
    check = FillCheck(picture, missing, hole)
    # Only the hole of each is kept, since the picture around it may be large.
    fills = [
        (check.reduced(filled), filled[hole], is_sound)
        for filled, is_sound in filter(None, map(filled_by, searches))
    ]
    if not fills:
        return None
    _, values, is_sound = fills[check.best([fill[0] for fill in fills])]
    filled = picture.copy()
    filled[hole] = values
    return filled, is_sound


def _in_perspective(
    picture: Array,
    missing: Array,
    hole: Array,
    smooth_fill: SmoothFill,
    search: Search,
    seed: int,
) -> Filled | None:
    """Fill in the view that levels the lines along the rows, if there are such."""
    perspective = find_perspective(Canvas(picture, hole, ~missing))
    if perspective is None:
        return None
    view = View(perspective, hole.shape)
    masks = view.touched(missing, beyond=True), view.touched(hole, beyond=False)
    found = texture_fill(view.of(picture), *masks, smooth_fill, search, (), seed)
    if found is None:
        return None
    filled, is_sound = picture.copy(), np.zeros_like(hole)
    filled[hole], is_sound[hole] = view.back(*found, hole)
    return filled, is_sound
