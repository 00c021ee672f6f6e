"""Finding dust, hairs and thin creases.

A speck is small, moves all channels toward white or toward black, and is either sharper than
the picture or isolated in it. A crease cracks the emulsion off a print's white paper, so it
is light. It is thin, is isolated for much of its length, and runs in from an edge.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from kzengine.estimation.dust.scores import THRESHOLD, speck_scores
from kzengine.image.boxes import tiles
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
_TILE = 512  # pixels a side
_MARGIN = 64  # around a tile: the radius of the filters behind the scores
_CERTAIN = 1.2 * THRESHOLD  # pixels above this score decide the dominant polarity

# Hysteresis thresholds on the isolation score. A crease exceeds the low one all along, and
# the high one at a share of its pixels.
_LOW = THRESHOLD - 110
_HIGH = THRESHOLD - 55
_HIGH_SHARE = 0.25
_BLURRED_HIGH_SHARE = 0.5  # more for a blurred line, which may be a highlight on a rail
# As shares of the picture's shorter side: a crease's least length, which is also how far it
# is traced through clutter, and its greatest distance from an edge of the picture.
_MIN_LENGTH = 0.12
_MAX_GAP = 0.04
_MAX_WIDTH = 7  # pixels, on average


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
        From 0, for only the clearest specks, to 1.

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


def damage_mask(image: Image, sensitivity: float) -> Array:
    """Return the damage as a (frames, height, width) mask."""
    sensitivity = SENSITIVITY.check(sensitivity)
    return marked(damage_scores(image), sensitivity)


def marked(scores: Array, sensitivity: float) -> Array:
    """Threshold the scores from `damage_scores`, at a sensitivity from 0 to 1."""
    return scores > round(254 * (1 - sensitivity))


def damage_scores(image: Image) -> Array:
    """Return each pixel's damage score, from 0 to 255, as (frames, height, width).

    It is the highest of the scores for sharpness, isolation and creases, over both
    polarities, dilated by one pixel.
    """
    boxes = tiles(image.shape, _TILE)
    scores = np.zeros((2, 3, *image.shape[:3]), np.uint8)  # by polarity, then by kind

    def score_tile(number: int) -> None:
        report("Looking for dust and scratches", number / len(boxes))
        tile = boxes[number]
        outer = tile.grown(_MARGIN, image.size)
        frame = tile.frames.start
        neighbours = [
            image.read_planes(outer.in_frame(other))
            for other in (frame - 1, frame + 1)
            if 0 <= other < image.shape[0]
        ]
        found: Array = np.array(speck_scores(image.read_planes(outer), neighbours))
        scores[:, :, frame, *tile] = found[..., *tile.within(outer)]

    parallel_map(score_tile, range(len(boxes)))
    if image.gaps is not None:
        scores[..., image.gaps] = 0
    sharpness, isolation, blur_penalty = scores.swapaxes(0, 1)
    by_polarity = np.maximum(sharpness, _lowered(isolation, blur_penalty))
    for frame, light in enumerate(by_polarity[0]):
        np.maximum(
            light,
            _crease_scores(isolation[0, frame], blur_penalty[0, frame]),
            out=light,
        )
    # Dust is light on a negative and dark on a slide. Detections of the rarer polarity
    # are mostly the picture's own detail, so penalise them.
    counts = [np.count_nonzero(one > _CERTAIN) + 1 for one in by_polarity]
    rarer = int(np.argmin(counts))
    penalty = int(THRESHOLD * (1 - counts[rarer] / counts[1 - rarer]))
    damage = np.maximum(by_polarity[1 - rarer], _lowered(by_polarity[rarer], penalty))
    damage = scipy.ndimage.maximum_filter(damage, 3, axes=(1, 2))
    return damage if image.gaps is None else damage * ~image.gaps


def _crease_scores(isolation: Array, blur_penalty: Array) -> Array:
    """Return one frame's damage scores for creases, from two of its `Scores` for light damage.

    A crease is too long, and crosses too much detail, to be found as a speck.
    Connected components are selected by hysteresis thresholding and by their shape, and
    are then extended by geodesic dilation.
    """
    lines, _ = scipy.ndimage.label(isolation > _LOW, np.ones((3, 3)))
    side = min(isolation.shape)
    found = np.zeros(isolation.shape, bool)
    for label, box in enumerate(scipy.ndimage.find_objects(lines), 1):
        length = np.hypot(*(span.stop - span.start for span in box))
        if length < max(_MIN_LENGTH * side, 3 * _MAX_WIDTH):
            continue
        spans = zip(box, isolation.shape, strict=True)
        gaps = [min(span.start, end - span.stop) for span, end in spans]
        is_line = lines[box] == label
        scores = isolation[box][is_line]
        perimeter = is_line & ~scipy.ndimage.binary_erosion(is_line)
        is_thin = len(scores) < _MAX_WIDTH * perimeter.sum() / 2
        is_blurred = np.median(blur_penalty[box][is_line]) > THRESHOLD / 2
        share = _BLURRED_HIGH_SHARE if is_blurred else _HIGH_SHARE
        if min(gaps) <= _MAX_GAP * side and is_thin and np.mean(scores > _HIGH) > share:
            found[box] |= is_line
    if found.any():
        steps = max(1, round(_MIN_LENGTH * side))
        found = scipy.ndimage.binary_dilation(
            found, np.ones((3, 3)), steps, isolation > 0
        )
    # Keep the order of the scores, so that a lower sensitivity drops weak stretches first.
    return found * np.maximum(isolation, THRESHOLD + isolation // 4)


def _lowered(scores: Array, penalty: Array | int) -> Array:
    """Subtract from unsigned scores, stopping at 0."""
    return np.maximum(scores, penalty) - penalty
