"""The initial iterate of inpainting, by a method that depends on each hole's width.

Every hole is first interpolated by push-pull. A wider one is then copied from a periodic
pattern, inpainted at a coarser scale, or filled with texture from its surroundings.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
import scipy

from kzengine.denoisers.layout import CELL
from kzengine.image.boxes import Box, map_strips
from kzengine.image.image import Image
from kzengine.image.pyramid import double, halve, pool, push_pull
from kzengine.restoration.inpaint.cells import Cells
from kzengine.restoration.inpaint.guides import Guide, GuideKind, moved
from kzengine.restoration.inpaint.texture.candidates import best_fill
from kzengine.restoration.inpaint.texture.features import CoarseFill
from kzengine.restoration.inpaint.texture.fill import ShiftMapSearch, periodic_fill
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import parallel_map, spans
from kzengine.runtime.progress import checkpoint

_BLOCK = 4  # widths are measured on blocks of this many pixels a side
# From this diameter on, the denoisers lose the phase of a periodic pattern.
_PERIODIC_WIDTH = 24
# From this width on, the denoisers' blocks do not span a hole, so it is first inpainted at a
# coarser scale.
_MULTISCALE_WIDTH = 32
_COARSE_WIDTH = 24  # at that scale the hole is no wider than this
# From this width, or this share of the picture's shorter side, a smooth fill looks like a
# smear, so texture is copied.
_TEXTURE_WIDTH = 44
_TEXTURE_SHARE = 0.07
_MAX_BRANCH = 160  # how far a narrow branch of a wide hole is filled together with it
_NEARBY_FRAMES = (1, -1, 2, -2, 3, -3)  # the offsets of those that a smooth fill reads


@dataclass(frozen=True)
class WideHoleFill:
    """The settings for filling wide holes."""

    coarse_fill: CoarseFill
    searches: Sequence[ShiftMapSearch]
    guides: tuple[Guide, ...]
    seed: int


def initial_iterate(
    image: Image, cells: Cells, wide_hole_fill: WideHoleFill | None
) -> tuple[Array, Array]:
    """Return the initial X, and a mask of its pixels that hold copied texture.

    The iteration treats those pixels as known. Without `wide_hole_fill`, every hole is only
    interpolated.
    """
    x = np.empty(cells.shape, np.float32)
    copied = np.zeros(cells.shape, np.float32)
    parallel_map(partial(_interpolate_tile, image, cells, x), cells.tiles(384, 0))
    if wide_hole_fill is not None:
        for box, width in _wide_holes(image):
            _fill_wide_hole(image, cells, x, copied, wide_hole_fill, box, width)
    return x, copied[..., 0] > 0


def _interpolate_tile(image: Image, cells: Cells, x: Array, tile: Box) -> None:
    """Write a tile's smooth fill into X. Its margin grows until it has a known pixel."""
    for frame in range(tile.frames.start, tile.frames.stop):
        core = tile.in_frame(frame)
        margin = 4 * CELL
        while (
            margin < max(cells.size)
            and image.holes[core.grown(margin, cells.size).index].all()
        ):
            margin *= 2
        outer = core.grown(margin, cells.size)
        cells.write(x, core, smooth_fill(image, outer)[None, *core.within(outer)])


def smooth_fill(image: Image, tile: Box) -> Array:
    """Return one frame's tile, as (height, width, colours), interpolated by push-pull.

    If nearby frames have some of the missing pixels, the difference from a weighted mean of
    those frames is interpolated instead.
    """
    frame = tile.frames.start
    picture = image.read(tile)[0]
    known = ~image.holes[tile.index][0]
    total = np.zeros_like(picture)
    weight = np.zeros(known.shape, np.float32)
    for offset in _NEARBY_FRAMES:
        if 0 <= frame + offset < image.shape[0]:
            nearby = tile.in_frame(frame + offset)
            share = 4.0 ** -abs(offset)
            total += share * image.read(nearby)[0]
            weight += np.float32(share) * ~image.holes[nearby.index][0]
    if not (weight[~known] > 0).any():
        return push_pull(picture, known)
    mean = push_pull(total / np.maximum(weight, 1e-6)[..., None], weight > 0)
    return mean + push_pull((picture - mean) * known[..., None], known)


def _unobserved(image: Image, box: Box) -> Array:
    """Mark the pixels of a box that are missing in its frame and in all nearby frames."""
    frame, radius = box.frames.start, max(_NEARBY_FRAMES)
    holes = image.holes[max(0, frame - radius) : frame + radius + 1, *box]
    is_shared = len(holes) == 1 or holes.strides[0] == 0  # one mask for all frames
    return holes[0] if is_shared else np.asarray(holes.all(axis=0))


def _wide_holes(image: Image) -> Iterator[tuple[Box, float]]:
    """Yield a box around each hole that holds a disc of `_PERIODIC_WIDTH`, and its width.

    The width is the side of the largest square in the hole. A long hole is split, so that
    each box stays small.
    """
    for frame in range(image.shape[0]):
        unobserved = _unobserved(image, image.whole.in_frame(frame))
        blocks = pool(unobserved, _BLOCK, np.logical_and)
        if blocks.sum() < (_PERIODIC_WIDTH // _BLOCK - 1) ** 2:
            continue
        depth = scipy.ndimage.distance_transform_cdt(blocks, "chessboard")
        checkpoint()
        diameters = 2 * _BLOCK * scipy.ndimage.distance_transform_edt(blocks)
        labels, _ = scipy.ndimage.label(diameters >= _PERIODIC_WIDTH, np.ones((3, 3)))
        for label, bounds in enumerate(scipy.ndimage.find_objects(labels), 1):
            own = labels[bounds] == label
            width = float((2 * depth[bounds][own].max() - 1) * _BLOCK)
            margin = int(np.clip(width, _MULTISCALE_WIDTH, _MAX_BRANCH))
            for part in product(
                *(spans(side, max(320, int(3 * width))) for side in own.shape)
            ):
                if own[part].any():
                    sides = (
                        slice((a.start + b.start) * _BLOCK, (a.start + b.stop) * _BLOCK)
                        for a, b in zip(bounds, part, strict=True)
                    )
                    yield Box(*sides).in_frame(frame).grown(margin, image.size), width


def _fill_wide_hole(
    image: Image,
    cells: Cells,
    x: Array,
    copied: Array,
    wide_hole_fill: WideHoleFill,
    box: Box,
    width: float,
) -> None:
    """Fill the hole in `box` by the method for its width, and update `x` and `copied`."""
    # A stroke that says where to copy from may lie anywhere in the picture.
    has_source = any(guide.advice is GuideKind.COPY for guide in wide_hole_fill.guides)
    margin = max(image.size) if has_source else int(min(max(2 * width, 96), 900))
    rows, columns = map(_aligned_to_cells, box.grown(margin, image.size), image.size)
    outer = Box(rows, columns, box.frames)
    picture = cells.paste(x, outer, image.read(outer))[0]
    checkpoint()
    unobserved = _unobserved(image, outer)
    done = cells.paste(copied, outer, np.zeros_like(picture[None]))[0]
    missing = unobserved & (done[..., 0] == 0)
    # Filter only near the box. All of `outer` would take seconds, without a checkpoint.
    near = box.grown(_MULTISCALE_WIDTH, image.size).within(outer)
    own, body, hole = np.zeros((3, *missing.shape), bool)
    own[*box.within(outer)] = missing[*box.within(outer)]
    body[*near] = own[*near] & _opened(
        unobserved[*near], _MULTISCALE_WIDTH // 2, _MULTISCALE_WIDTH
    )
    if missing.all() or not body.any():
        return
    hole[*near] = _with_branches(body[*near], own[*near])
    found = None
    if width + _BLOCK < _MULTISCALE_WIDTH:
        found = periodic_fill(picture, missing, hole)
        if found is None:
            return
    elif width >= min(_TEXTURE_WIDTH, _TEXTURE_SHARE * min(image.size)):
        found = best_fill(
            picture,
            missing,
            hole,
            wide_hole_fill.coarse_fill,
            wide_hole_fill.searches,
            moved(wide_hole_fill.guides, *outer.corner),
            wide_hole_fill.seed,
        )
    if found is None:
        levels = max(1, math.ceil(math.log2(width / _COARSE_WIDTH)))
        smooth = _multiscale_fill(picture, missing, levels, wide_hole_fill.coarse_fill)
        filled = np.where(body[..., None], smooth, picture)
    else:
        filled, is_reliable = found
        # Leave two pixels at the boundary free, for the iteration to blend the copy in.
        erode = partial(scipy.ndimage.minimum_filter, size=5)
        is_fixed = is_reliable & map_strips(erode, unobserved, overlap=2)
        cells.write(copied, outer, np.maximum(done, is_fixed[..., None])[None])
    checkpoint()
    cells.write(x, outer, filled[None])


def _with_branches(body: Array, missing: Array) -> Array:
    """Add the missing pixels that are connected to a hole's body.

    Scratches under 7 pixels wide are left out, since the iteration inpaints them.
    """
    labels, _ = scipy.ndimage.label(_opened(missing, 7, 11) & missing | body)
    return np.isin(labels, np.unique(labels[body]))


def _opened(mask: Array, erosion: int, dilation: int) -> Array:
    """Erode a mask and then dilate it, by squares of these sides."""
    checkpoint()
    return scipy.ndimage.maximum_filter(
        scipy.ndimage.minimum_filter(mask, erosion), dilation
    )


def _multiscale_fill(
    picture: Array, missing: Array, levels: int, coarse_fill: CoarseFill
) -> Array:
    """Halve the picture `levels` times, inpaint it there, and upsample the fill."""
    if not levels:
        return coarse_fill(picture, missing)
    smaller, weight = halve(picture, (~missing).astype(np.float32))
    is_missing = weight < min(2, weight.max())
    filled = _multiscale_fill(smaller, is_missing, levels - 1, coarse_fill)
    return np.where(missing[..., None], double(filled, missing.shape), picture)


def _aligned_to_cells(span: slice, side: int) -> slice:
    """Widen a span to multiples of `CELL`, within a picture of this side."""
    return slice(span.start // CELL * CELL, min(side, -(-span.stop // CELL) * CELL))
