"""Finding dust, hairs and thin creases.

They are small, stand out from what is around them, are sharper than the picture, and
pull all channels toward one shade.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from kzengine.arrays import Array
from kzengine.imaging.gaps import readable
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.pyramid import pool
from kzengine.imaging.tiles import Tile
from kzengine.parallel import parallel_map, spans
from kzengine.progress import report
from kzengine.settings import Parameter

SENSITIVITY = Parameter(
    "sensitivity",
    "Sensitivity",
    "How faint a speck may be and still be marked, from 0 to 1.",
    most=1,
)
_TILE = 512
_MARGIN = 48
_WIDEST = 11  # pixels
# The finest detail that a place would have without a speck, from its grain, the
# picture's own edges, and its texture.
_GRAIN = 0.7
_OWN_EDGES = 0.75
_CLUTTER = 0.7
_BODY = 0.5  # of a speck's height
_GROWTH = 2  # pixels
_MIDDLE = 128  # the level that the usual sensitivity marks
_DOUBLING = 96  # levels


def find_damage(
    image: ArrayLike, frames: bool = False, sensitivity: float = 0.5
) -> Array:
    """Mark the light and dark specks, hairs and thin creases of a scan.

    Parameters
    ----------
    image : array_like
        (H, W) or (H, W, C), of any real type.
    frames : bool, default False
        Whether `image` has a leading axis of frames. A speck is then what the
        neighbouring frames lack.
    sensitivity : float, default 0.5
        From 0, for only the plainest specks, to 1.

    Returns
    -------
    ndarray of bool
        True at the damage, for `inpaint`: (H, W), or one for each frame.

    Examples
    --------
    >>> scan = np.full((64, 64), 90, np.uint8)
    >>> scan[30:33, 20:22] = 250
    >>> bool(find_damage(scan)[31, 21])
    True
    """
    sensitivity = SENSITIVITY.check(sensitivity)
    mask = marked(damage_levels(image, frames), sensitivity)
    return mask if frames else mask[0]


def marked(levels: Array, sensitivity: float) -> Array:
    return levels > round(254 * (1 - sensitivity))


def damage_levels(image: ArrayLike, frames: bool) -> Array:
    """For each pixel, how plainly it is damaged, from 0 to 255: (frames, height,
    width).
    """
    source = readable(image, frames)
    count, height, width, _ = source.shape
    tiles = [
        Tile(slice(frame, frame + 1), rows, columns)
        for frame in range(count)
        for rows in spans(height, _TILE)
        for columns in spans(width, _TILE)
    ]
    shades = np.zeros((2, count, height, width), np.uint8)

    def search(numbered: tuple[int, Tile]) -> None:
        number, tile = numbered
        report("Looking for dust and scratches", number / len(tiles))
        outer = tile.grown(_MARGIN, (height, width))
        top = tile.rows.start - outer.rows.start
        left = tile.columns.start - outer.columns.start
        for levels, found in zip(shades, _levels_in(source, outer), strict=True):
            levels[tile.index] = found[
                top : top + tile.height, left : left + tile.width
            ]

    parallel_map(search, [*enumerate(tiles)])
    # Dust is light on a negative and dark on a slide. The rarer shade is mostly the
    # picture's own.
    counts = [np.count_nonzero(levels > 1.2 * _MIDDLE) + 1 for levels in shades]
    rarer = int(np.argmin(counts))
    doubt = np.uint8(_MIDDLE * (1 - counts[rarer] / counts[1 - rarer]))
    return np.maximum(shades[1 - rarer], np.maximum(shades[rarer], doubt) - doubt)


def _levels_in(source: NormalizedImage, tile: Tile) -> list[Array]:
    """For light specks, and for dark ones."""
    planes = source.read_planes(tile)
    grey = planes.mean(axis=0)
    finest = _high_pass(_high_pass(grey))
    # White noise of 1 has that median here, and rounding adds a little.
    grain = float(np.median(np.abs(finest))) / 0.47 + 0.002
    soft = grey - _high_pass(grey)
    swing = scipy.ndimage.maximum_filter(soft, 5) - scipy.ndimage.minimum_filter(
        soft, 5
    )
    sharpness = _sharpness(finest, swing, grain)
    frame = tile.frames.start
    neighbours = [
        source.read_planes(Tile(slice(other, other + 1), tile.rows, tile.columns))
        for other in (frame - 1, frame + 1)
        if 0 <= other < source.shape[0]
    ]
    detail = np.sqrt(scipy.ndimage.uniform_filter(finest**2, 3).clip(0))
    measures = detail, swing * sharpness, grain
    return [
        _levels(planes, *measures, neighbours),
        _levels(1 - planes, *measures, [1 - other for other in neighbours]),
    ]


def _high_pass(plane: Array) -> Array:
    smooth = plane
    for axis in (0, 1):
        smooth = scipy.ndimage.correlate1d(smooth, [0.25, 0.5, 0.25], axis)
    return plane - smooth


def _sharpness(finest: Array, swing: Array, grain: float) -> float:
    """The finest detail that the picture's own edges have, for each unit of their
    height.
    """
    heights = pool(swing, 8, np.maximum)
    details = pool(np.abs(finest), 8, np.maximum)
    is_edge = heights > max(8 * grain, float(np.median(heights)))
    if is_edge.sum() < 50:
        return 0.0
    excess = np.sqrt((details[is_edge] ** 2 - (1.7 * grain) ** 2).clip(0))
    return float(np.quantile(excess / heights[is_edge], 0.4))


def _levels(
    planes: Array,
    detail: Array,
    own_detail: Array,
    grain: float,
    neighbours: list[Array],
) -> Array:
    """Of what is whiter than its surroundings."""
    whiteness = planes.min(axis=0)
    soft = whiteness - _high_pass(whiteness)
    ground = scipy.ndimage.grey_opening(soft, _WIDEST)
    height = (whiteness - ground - grain).clip(0)
    cover = height / (1.05 - ground).clip(0.1)
    # Texture and lettering have many such peaks side by side, and dust stands alone.
    rough = pool(detail, 4, np.add) / 16
    clutter = (
        scipy.ndimage.median_filter(rough, 7)
        .repeat(4, 0)
        .repeat(4, 1)[: len(soft), : soft.shape[1]]
    )
    surprise = (
        detail
        / (_GRAIN * grain + _OWN_EDGES * own_detail + _CLUTTER * clutter)
        * np.sqrt(cover)
    )
    for other in neighbours:
        lacking = whiteness - scipy.ndimage.maximum_filter(other.min(axis=0), 5)
        surprise *= (2 * lacking / (height + grain)).clip(0, 1.5)
    scores = np.where(height > 3 * grain, surprise, 0).clip(0.01, 100)
    levels = (_MIDDLE + _DOUBLING * np.log2(scores)).clip(0, 255).astype(np.uint8)
    # The evidence is at a speck's edges. It spreads over all that is nearly as high.
    peak = scipy.ndimage.maximum_filter(height * (levels > 0.75 * _MIDDLE), 7)
    is_body = height > np.maximum(_BODY * peak, 2 * grain)
    for _ in range(_GROWTH):
        levels = scipy.ndimage.maximum_filter(levels, 3) * is_body
    return scipy.ndimage.maximum_filter(levels, 3)
