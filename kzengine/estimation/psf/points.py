"""A PSF from the picture's own stars or beads: the mean of those that are alone, unclipped
and alike.
"""

import numpy as np
import scipy

from kzengine.blur.base import Blur, Kernel
from kzengine.blur.stack import StackBlur
from kzengine.image.image import Image
from kzengine.image.scale import CLIPPED
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint

_GROUND = 21  # pixels; what is broader than this is ground, in the search for peaks
_CLEAR = 12  # a point's least height, in deviations of the noise
_TRIED, _MOST = 200, 40  # the brightest peaks that are looked at, and that are used
_REACH = 3.0  # a cut-out reaches so many full widths at half height, to each side
_NEIGHBOUR = 0.15  # another peak with this share of a point's height disturbs it
_WIDTHS = 1.3, 24  # in pixels; what is narrower is a cosmic ray or a hot pixel
_BRIGHTEST, _COMPANY = 30, 3  # among so many peaks, so many have to share a width
_SAME_WIDTH = 1.15  # the factor by which the widths of points may differ
_ALIKE = 0.95  # the least cosine between a point and the typical one
_FEWEST_SLICES = 5


def psf_from_points(source: Image, frame: int = 0) -> tuple[Blur, int]:
    """Return the blur, and from how many points it comes.

    If the frames are a volume with beads in it the blur spans them. Otherwise it is that
    of the stars in this frame.
    """
    light = source.read(source.whole).mean(axis=3)
    is_sound = source.colour.max(axis=3) < CLIPPED * source.scale.limits[1]
    if source.gaps is not None:
        is_sound &= ~source.gaps
    if len(light) >= _FEWEST_SLICES and (beads := _points(light, is_sound)):
        return StackBlur(_mean_shape(beads)[..., None]), len(beads)
    if stars := _points(light[frame], is_sound[frame]):
        return Kernel.of(_mean_shape(stars)), len(stars)
    raise ValueError(
        "no star or bead stands alone, clear of the noise and unclipped; "
        "give the PSF in another way"
    )


def _points(light: Array, is_sound: Array) -> list[Array]:
    """Return the cut-outs of the points, centred and without their ground."""
    peaks, heights = _peaks(light)
    widths = np.array(
        [_widths(light, *one) for one in zip(peaks, heights, strict=True)]
    )
    if not len(peaks):
        return []
    is_point = ((widths[:, -2:] > _WIDTHS[0]) & (widths[:, -2:] < _WIDTHS[1])).all(
        axis=1
    )
    is_point &= np.isfinite(widths).all(axis=1)
    if not is_point.any():
        return []
    sizes = widths[:, -2:].prod(axis=1) ** 0.5
    typical = _width_of_a_point(sizes[is_point][:_BRIGHTEST])
    is_point[is_point] = np.abs(np.log(sizes[is_point] / typical)) < np.log(_SAME_WIDTH)
    reach = np.ceil(_REACH * np.median(widths[is_point], axis=0)).astype(int)
    room = np.minimum(peaks, light.shape - peaks - 1)
    if light.ndim == 3:  # a stack is seldom deep enough for all of a bead's haze
        reach[0] = min(reach[0], np.median(room[is_point, 0]))
    points: list[Array] = []
    for at in np.flatnonzero(is_point & (room >= reach).all(axis=1)):
        checkpoint()
        box = tuple(map(slice, peaks[at] - reach, peaks[at] + reach + 1))
        distances = np.abs(peaks - peaks[at]) / reach
        # A bead's own haze has faint peaks above and below it.
        is_beside = (distances <= 1).all(axis=1) & (distances[:, -2:] > 0.2).any(axis=1)
        is_alone = not (heights[is_beside] > _NEIGHBOUR * heights[at]).any()
        if is_alone and is_sound[box].all() and len(points) < _MOST:
            points.append(_centred(light[box]))
    return _alike(points)


def _width_of_a_point(sizes: Array) -> float:
    """Return the least width that several peaks share. Nothing is sharper than a point, and a
    galaxy's knots may far outnumber its stars.
    """
    groups = [
        sizes[(sizes >= one) & (sizes < _SAME_WIDTH * one)] for one in np.sort(sizes)
    ]
    return float(np.median(max(groups, key=lambda group: min(len(group), _COMPANY))))


def _peaks(light: Array) -> tuple[Array, Array]:
    """Return the places and heights of the peaks that stand clear of the noise."""
    checkpoint()
    noise = 1.05 * float(np.median(np.abs(np.diff(light[..., ::3, :]))))
    smooth = scipy.ndimage.uniform_filter(light, 3)
    checkpoint()
    raised = smooth - scipy.ndimage.grey_opening(smooth, (_GROUND,) * 2, axes=(-2, -1))
    checkpoint()
    is_top = smooth == scipy.ndimage.maximum_filter(smooth, 5)
    places = np.argwhere(is_top & (raised > max(_CLEAR * noise, 1e-3 * raised.max())))
    places = places[np.argsort(-raised[*places.T])[:_TRIED]]
    return places, (raised + light - smooth)[*places.T]


def _widths(light: Array, peak: Array, height: float) -> list[float]:
    """Return a peak's full width at half height along each axis; infinite if it has none."""
    widths = []
    for axis, at in enumerate(peak):
        line = light[(*peak[:axis], slice(None), *peak[axis + 1 :])]
        above = line - (line[at] - height / 2)
        width = 0.0
        for side in (above[at:], above[at::-1]):
            end = int(np.argmax(side <= 0))
            width += end + side[end] / (side[end - 1] - side[end]) if end else np.inf
        widths.append(width)
    return widths


def _centred(cut: Array) -> Array:
    """Take the ground off a cut-out, and move its peak onto the middle."""
    rim = np.concatenate([cut[..., [0, -1], :].ravel(), cut[..., [0, -1]].ravel()])
    point = cut.astype(float) - np.median(rim)
    labels, _ = scipy.ndimage.label(point > point.max() / 4)
    middle = np.array(point.shape) // 2
    core = (point - point.max() / 4).clip(0) * (labels == labels[*middle])
    centre = scipy.ndimage.center_of_mass(core) if core.any() else middle
    return np.asarray(scipy.ndimage.shift(point, middle - centre, mode="nearest"))


def _alike(points: list[Array]) -> list[Array]:
    if not points:
        return []
    shapes = np.array([one.ravel() / np.linalg.norm(one) for one in points])
    cosines = shapes @ shapes.T
    typical = cosines[np.median(cosines, axis=1).argmax()]
    return [one for one, cosine in zip(points, typical, strict=True) if cosine > _ALIKE]


def _mean_shape(points: list[Array]) -> Array:
    """Add the points up, and keep what rises above the noise and hangs on to the peak."""
    total = np.sum(points, axis=0)
    noise = 1.05 * np.median(np.abs(np.diff(total[..., [0, -1], :])))
    smooth = scipy.ndimage.uniform_filter(total, 3)
    labels, _ = scipy.ndimage.label(smooth > noise / 2)
    shape = total.clip(0) * (labels == labels.flat[total.argmax()])
    return np.asarray(shape / shape.sum())
