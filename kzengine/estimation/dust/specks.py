"""Finding dust, hairs and thin creases.

They are small, pull all channels toward one shade, and are sharper than the picture or
stand alone in it.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from kzengine.estimation.dust.creases import creases
from kzengine.estimation.dust.speck_signs import MIDDLE, signs_of
from kzengine.image.boxes import Box, tiles
from kzengine.image.image import Image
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
_MARGIN = 64  # around a tile: as far as the signs look
_PLAIN = 1.2 * MIDDLE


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
    mask = damage_mask(Image.of(image, frames), sensitivity)
    return mask if frames else mask[0]


def damage_mask(source: Image, sensitivity: float) -> Array:
    sensitivity = SENSITIVITY.check(sensitivity)
    return marked(damage_levels(source), sensitivity)


def marked(levels: Array, sensitivity: float) -> Array:
    return levels > round(254 * (1 - sensitivity))


def damage_levels(source: Image) -> Array:
    """Return how plainly each pixel is damaged, from 0 to 255: (frames, height, width)."""
    places = tiles(source.shape, _TILE)
    signs = np.zeros((2, 3, *source.shape[:3]), np.uint8)

    def search(numbered: tuple[int, Box]) -> None:
        number, tile = numbered
        report("Looking for dust and scratches", number / len(places))
        outer = tile.grown(_MARGIN, source.size)
        frame = tile.frames.start
        neighbours = [
            source.read_planes(outer.in_frame(other))
            for other in (frame - 1, frame + 1)
            if 0 <= other < source.shape[0]
        ]
        found: Array = np.array(signs_of(source.read_planes(outer), neighbours))
        signs[:, :, frame, *tile] = found[..., *tile.within(outer)]

    parallel_map(search, [*enumerate(places)])
    if source.gaps is not None:
        signs[..., source.gaps] = 0
    sharper, alone, softness = signs.swapaxes(0, 1)
    shades = np.maximum(sharper, _lowered(alone, softness))
    for light, lone, soft in zip(shades[0], alone[0], softness[0], strict=True):
        np.maximum(light, creases(lone, soft), out=light)
    # Dust is light on a negative and dark on a slide. The rarer shade is mostly the
    # picture's own.
    counts = [np.count_nonzero(levels > _PLAIN) + 1 for levels in shades]
    rarer = int(np.argmin(counts))
    doubt = int(MIDDLE * (1 - counts[rarer] / counts[1 - rarer]))
    levels = np.maximum(shades[1 - rarer], _lowered(shades[rarer], doubt))
    levels = scipy.ndimage.maximum_filter(levels, 3, axes=(1, 2))
    return levels if source.gaps is None else levels * ~source.gaps


def _lowered(levels: Array, by: Array | int) -> Array:
    return np.maximum(levels, by) - by
