"""Finding dust, hairs and thin creases.

They are small, stand out from what is around them, are sharper than the picture, and
pull all channels toward one shade.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from kzengine.pixels.boxes import Box, tiles
from kzengine.pixels.observation import Observation, observe
from kzengine.pixels.pyramid import pool
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import parallel_map
from kzengine.runtime.progress import report
from kzengine.settings import Parameter

SENSITIVITY = Parameter(
    "sensitivity",
    "Sensitivity",
    "How faint a speck may be and still be marked, from 0 to 1.",
    most=1,
)
_TILE = 512
_MARGIN = 48  # around a tile: as far as the filters below reach
_WIDEST = 11  # pixels; what is wider is no speck
# The finest detail that a place would have without a speck, from its grain, the
# picture's own edges, and its texture.
_GRAIN = 0.7
_OWN_EDGES = 0.75
_CLUTTER = 0.7
_BODY = 0.5  # a speck is marked down to this share of its height
_GROWTH = 2  # pixels by which the evidence at its edge spreads inward
_MIDDLE = 128  # the level that the usual sensitivity marks
_DOUBLING = 96  # the levels that twice the evidence adds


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
    mask = damage_mask(observe(image, frames), sensitivity)
    return mask if frames else mask[0]


def damage_mask(source: Observation, sensitivity: float) -> Array:
    sensitivity = SENSITIVITY.check(sensitivity)
    return marked(damage_levels(source), sensitivity)


def marked(levels: Array, sensitivity: float) -> Array:
    return levels > round(254 * (1 - sensitivity))


def damage_levels(source: Observation) -> Array:
    """Return how plainly each pixel is damaged, from 0 to 255: (frames, height, width)."""
    places = tiles(source.shape, _TILE)
    shades = np.zeros((2, *source.shape[:3]), np.uint8)

    def search(numbered: tuple[int, Box]) -> None:
        number, tile = numbered
        report("Looking for dust and scratches", number / len(places))
        outer = tile.grown(_MARGIN, source.size)
        for levels, found in zip(shades, _levels_in(source, outer), strict=True):
            levels[tile.index] = found[*tile.within(outer)]

    parallel_map(search, [*enumerate(places)])
    if source.gaps is not None:
        shades[:, source.gaps] = 0
    # Dust is light on a negative and dark on a slide. The rarer shade is mostly the
    # picture's own.
    counts = [np.count_nonzero(levels > 1.2 * _MIDDLE) + 1 for levels in shades]
    rarer = int(np.argmin(counts))
    doubt = np.uint8(_MIDDLE * (1 - counts[rarer] / counts[1 - rarer]))
    return np.maximum(shades[1 - rarer], np.maximum(shades[rarer], doubt) - doubt)


def _levels_in(source: Observation, tile: Box) -> list[Array]:
    """Return the tile's levels of damage for light specks, and for dark ones."""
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
        source.read_planes(tile.in_frame(other))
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
    """Return the finest detail of the picture's own edges, per unit of their height."""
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
    """Return the levels of damage of what is whiter than its surroundings."""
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
