"""Where inpainting starts: each hole gets the kind of guess that its width calls
for.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
import scipy

from kzengine.denoisers.layout import CELL
from kzengine.image.boxes import Box, by_bands
from kzengine.image.image import Image
from kzengine.image.pyramid import double, halve, pool, push_pull
from kzengine.restoration.inpaint.cells import Cells
from kzengine.restoration.inpaint.guides import Advice, Guide, moved
from kzengine.restoration.inpaint.texture.choosing import best_fill
from kzengine.restoration.inpaint.texture.fill import Search, repeating_fill
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import parallel_map, spans
from kzengine.runtime.progress import checkpoint

Fill = Callable[[Array, Array], Array]
_GRAIN = 4  # widths are measured on blocks of this side
# From this width on the shrinkage cannot see across a hole, which is first solved at a
# coarser scale.
_BROAD = 32
# From this width, or share of the picture, a smooth fill looks like a smear.
_WIDE = 44
_WIDE_SHARE = 0.07
_COARSE_WIDTH = 24  # a broad hole is halved until it is no wider than this
_LONGEST_LIMB = 160  # how far a narrow part may reach and be filled with the hole
# From this diameter on the shrinkage loses the step of a regular pattern.
_ROUND = 24
_NEIGHBOURS = (1, -1, 2, -2, 3, -3)  # the frames that a smooth fill looks at


@dataclass(frozen=True)
class BroadFill:
    """How broad holes are filled."""

    coarse_fill: Fill
    """Inpaints a reduced copy, given the picture and what is missing."""
    searches: Sequence[Search]
    guides: tuple[Guide, ...]
    seed: int


def first_guess(
    source: Image, cells: Cells, broad_fill: BroadFill | None
) -> tuple[Array, Array]:
    """Return the starting X, and where in it texture was copied in. The run holds on to
    that as if it were known.

    Without `broad_fill` every hole starts smooth.
    """
    x = np.empty(cells.shape, np.float32)
    copied = np.zeros(cells.shape, np.float32)
    parallel_map(
        lambda tile: _guess_smoothly(source, cells, x, tile), cells.tiles(384, 0)
    )
    if broad_fill is not None:
        for region in _broad_holes(source):
            _guess_coarsely(source, cells, x, copied, broad_fill, *region)
    return x, copied[..., 0] > 0


def _guess_smoothly(source: Image, cells: Cells, x: Array, tile: Box) -> None:
    for frame in range(tile.frames.start, tile.frames.stop):
        core = tile.in_frame(frame)
        margin = 4 * CELL
        while source.holes[
            (outer := core.grown(margin, cells.size)).index
        ].all() and margin < max(cells.size):
            margin *= 2
        cells.write(x, core, smooth_fill(source, outer)[None, *core.within(outer)])


def smooth_fill(source: Image, tile: Box) -> Array:
    """Fill one frame's tile by push-pull. Where nearby frames kept the pixels, it is
    the difference from them that is filled.
    """
    frame = tile.frames.start
    picture = source.read(tile)[0]
    known = ~source.holes[tile.index][0]
    total = np.zeros_like(picture)
    weight = np.zeros(known.shape, np.float32)
    for other in (
        frame + offset
        for offset in _NEIGHBOURS
        if 0 <= frame + offset < source.shape[0]
    ):
        nearby = tile.in_frame(other)
        share = 4.0 ** -abs(other - frame)
        total += share * source.read(nearby)[0]
        weight += np.float32(share) * ~source.holes[nearby.index][0]
    if not (weight[~known] > 0).any():
        return push_pull(picture, known)
    guide = push_pull(total / np.maximum(weight, 1e-6)[..., None], weight > 0)
    return guide + push_pull((picture - guide) * known[..., None], known)


def _lost(
    source: Image,
    frame: int,
    rows: slice = slice(None),
    columns: slice = slice(None),
) -> Array:
    """Mark the pixels that neither this frame nor those near it kept."""
    near = source.holes[
        max(0, frame - max(_NEIGHBOURS)) : frame + max(_NEIGHBOURS) + 1, rows, columns
    ]
    return (
        near[0]
        if len(near) == 1 or near.strides[0] == 0
        else np.asarray(near.all(axis=0))
    )


def _broad_holes(source: Image) -> Iterator[tuple[Box, float]]:
    """Yield the box and the width of each broad hole.

    A long scratch comes in pieces, so that its box stays small.
    """
    for frame in range(source.shape[0]):
        solid = pool(_lost(source, frame), _GRAIN, np.logical_and)
        if solid.sum() < (_ROUND // _GRAIN - 1) ** 2:
            continue
        depth = scipy.ndimage.distance_transform_cdt(solid, "chessboard")
        checkpoint()
        labels, _ = scipy.ndimage.label(
            2 * scipy.ndimage.distance_transform_edt(solid) * _GRAIN >= _ROUND,
            np.ones((3, 3)),
        )
        for label, (rows, columns) in enumerate(scipy.ndimage.find_objects(labels), 1):
            own = labels[rows, columns] == label
            width = float((2 * depth[rows, columns][own].max() - 1) * _GRAIN)
            for part in product(
                *(spans(side, max(320, int(3 * width))) for side in own.shape)
            ):
                if own[part].any():
                    box = (
                        slice(
                            (span.start + inner.start) * _GRAIN,
                            (span.start + inner.stop) * _GRAIN,
                        )
                        for span, inner in zip((rows, columns), part, strict=True)
                    )
                    yield (
                        Box(*box)
                        .in_frame(frame)
                        .grown(
                            int(np.clip(width, _BROAD, _LONGEST_LIMB)),
                            source.size,
                        ),
                        width,
                    )


def _guess_coarsely(
    source: Image,
    cells: Cells,
    x: Array,
    copied: Array,
    broad_fill: BroadFill,
    box: Box,
    width: float,
) -> None:
    steers_source = any(guide.advice is Advice.COPY for guide in broad_fill.guides)
    reach = max(cells.size) if steers_source else int(min(max(2 * width, 96), 900))
    outer = box.grown(reach, cells.size)
    rows, columns = map(_on_cells, outer, cells.size)
    outer = Box(rows, columns, outer.frames)
    picture = cells.paste(x, outer, source.read(outer))[0]
    checkpoint()
    lost = _lost(source, box.frames.start, outer.rows, outer.columns)
    done = cells.paste(copied, outer, np.zeros_like(picture[None]))[0]
    missing = lost & (done[..., 0] == 0)
    # Filtering all that may be copied from would take seconds, without a checkpoint.
    near = box.grown(_BROAD, cells.size).within(outer)
    own, broad, hole = np.zeros((3, *lost.shape), bool)
    own[*box.within(outer)] = missing[*box.within(outer)]
    broad[*near] = _opened(lost[*near], _BROAD // 2, _BROAD) & own[*near]
    if missing.all() or not broad.any():
        return
    hole[*near] = _with_limbs(broad[*near], own[*near])
    is_broad = width + _GRAIN >= _BROAD
    found = None
    if not is_broad:
        found = repeating_fill(picture, missing, hole)
        if found is None:
            return
    elif width >= min(_WIDE, _WIDE_SHARE * min(cells.size)):
        found = best_fill(
            picture,
            missing,
            hole,
            broad_fill.coarse_fill,
            broad_fill.searches,
            moved(broad_fill.guides, *outer.corner),
            broad_fill.seed,
        )
    if found is None:
        levels = max(1, math.ceil(math.log2(width / _COARSE_WIDTH)))
        smooth = _fill_reduced(picture, missing, levels, broad_fill.coarse_fill)
        filled = np.where(broad[..., None], smooth, picture)
    else:
        filled, is_sound = found
        # A rim is left to the run, which blends the copy into its surroundings.
        held = is_sound & by_bands(
            partial(scipy.ndimage.minimum_filter, size=5), lost, reach=2
        )
        cells.write(copied, outer, np.maximum(done, held[..., None])[None])
    checkpoint()
    cells.write(x, outer, filled[None])


def _with_limbs(broad: Array, missing: Array) -> Array:
    """Add all that hangs on to a broad hole, but for scratches: the run heals those."""
    labels, _ = scipy.ndimage.label(_opened(missing, 7, 11) & missing | broad)
    return np.isin(labels, np.unique(labels[broad]))


def _opened(mask: Array, narrowest: int, width: int) -> Array:
    """Drop what is narrower than `narrowest`, and widen the rest by a square's width."""
    checkpoint()
    core = scipy.ndimage.minimum_filter(mask, narrowest)
    return np.asarray(scipy.ndimage.maximum_filter(core, width))


def _fill_reduced(
    picture: Array, missing: Array, levels: int, coarse_fill: Fill
) -> Array:
    smaller, weight = halve(picture, (~missing).astype(np.float32))
    lost = weight < min(2, weight.max())
    filled = (
        coarse_fill(smaller, lost)
        if levels == 1
        else _fill_reduced(smaller, lost, levels - 1, coarse_fill)
    )
    return np.where(missing[..., None], double(filled, missing.shape), picture)


def _on_cells(span: slice, side: int) -> slice:
    return slice(span.start // CELL * CELL, min(side, -(-span.stop // CELL) * CELL))
