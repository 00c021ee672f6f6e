"""An empirical PSF: the mean of the image's isolated, unclipped and similar stars or beads."""

import numpy as np
import scipy

from kzengine.blur.base import Blur, Kernel
from kzengine.blur.stack import StackBlur
from kzengine.image.image import Image
from kzengine.image.saturation import CLIPPED
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint

_BACKGROUND = 21, 21  # pixels; in the search for peaks, anything broader is background
_LEAST_SNR = 12  # a point's least height, in standard deviations of the noise
_MOST_PEAKS, _MOST_POINTS = 200, 40  # the brightest that are examined, and averaged
_RADIUS = 3.0  # of a cut-out, in full widths at half maximum (FWHM)
# A point is not isolated if a peak this share as high is in its cut-out.
_NEIGHBOUR = 0.15
# The range of a point's FWHM, in pixels. Anything narrower is a cosmic ray or a hot pixel.
_NARROWEST, _WIDEST = 1.3, 24
_BRIGHTEST, _GROUP = 30, 3  # among so many peaks, so many have to share a width
_SAME_WIDTH = 1.15  # the factor by which the widths of points may differ
_SIMILAR = 0.95  # the least cosine similarity between a point and the medoid
_FEWEST_SLICES = 5  # of a volume


def psf_from_points(image: Image, frame: int = 0) -> tuple[Blur, int]:
    """Return the blur, and the number of point sources that it is the mean of.

    If the frames are a volume with beads in it, the blur is 3-D. Otherwise it is that of
    the stars in this frame.
    """
    grey = image.read(image.whole).mean(axis=3)
    is_valid = image.colour.max(axis=3) < CLIPPED * image.scale.limits[1]
    if image.gaps is not None:
        is_valid &= ~image.gaps
    if len(grey) >= _FEWEST_SLICES and (beads := _points(grey, is_valid)):
        return StackBlur(_mean_psf(beads)[..., None]), len(beads)
    if stars := _points(grey[frame], is_valid[frame]):
        return Kernel.of(_mean_psf(stars)), len(stars)
    raise ValueError(
        "no star or bead stands alone, clear of the noise and unclipped; "
        "give the PSF in another way"
    )


def _points(grey: Array, is_valid: Array) -> list[Array]:
    """Return centred cut-outs of a plane's or a volume's points, less their background."""
    peaks, heights = _peaks(grey)
    widths = np.array([_fwhm(grey, *one) for one in zip(peaks, heights, strict=True)])
    widths = widths.reshape(-1, grey.ndim)
    lateral = widths[:, -2:]
    is_point = ((lateral > _NARROWEST) & (lateral < _WIDEST)).all(axis=1)
    is_point &= np.isfinite(widths).all(axis=1)
    if not is_point.any():
        return []
    sizes = lateral.prod(axis=1) ** 0.5
    typical = _width_of_a_point(sizes[is_point][:_BRIGHTEST])
    is_point[is_point] = np.abs(np.log(sizes[is_point] / typical)) < np.log(_SAME_WIDTH)
    radius = np.ceil(_RADIUS * np.median(widths[is_point], axis=0)).astype(int)
    room = np.minimum(peaks, grey.shape - peaks - 1)
    if grey.ndim == 3:  # a stack is seldom deep enough for a bead's out-of-focus light
        radius[0] = min(radius[0], np.median(room[is_point, 0]))
    points: list[Array] = []
    for at in np.flatnonzero(is_point & (room >= radius).all(axis=1)):
        checkpoint()
        box = tuple(map(slice, peaks[at] - radius, peaks[at] + radius + 1))
        distances = np.abs(peaks - peaks[at]) / radius
        # Peaks straight above and below a bead are its own axial side lobes.
        is_beside = (distances <= 1).all(axis=1) & (distances[:, -2:] > 0.2).any(axis=1)
        is_isolated = not (heights[is_beside] > _NEIGHBOUR * heights[at]).any()
        if is_isolated and is_valid[box].all() and len(points) < _MOST_POINTS:
            points.append(_centred(grey[box]))
    return _without_outliers(points) if points else []


def _width_of_a_point(sizes: Array) -> float:
    """Return the least width that several peaks share.

    Nothing is narrower than a point source. The commonest width would not do, since a
    galaxy's knots may far outnumber the stars.
    """
    groups = [
        sizes[(sizes >= one) & (sizes < _SAME_WIDTH * one)] for one in np.sort(sizes)
    ]
    return float(np.median(max(groups, key=lambda group: min(len(group), _GROUP))))


def _peaks(grey: Array) -> tuple[Array, Array]:
    """Return the indices and heights of the peaks well above the noise, the highest first."""
    checkpoint()
    noise = 1.05 * float(np.median(np.abs(np.diff(grey[..., ::3, :]))))
    smooth = scipy.ndimage.uniform_filter(grey, 3)
    checkpoint()
    top_hat = smooth - scipy.ndimage.grey_opening(smooth, _BACKGROUND, axes=(-2, -1))
    checkpoint()
    is_peak = smooth == scipy.ndimage.maximum_filter(smooth, 5)
    is_peak &= top_hat > max(_LEAST_SNR * noise, 1e-3 * top_hat.max())
    peaks = np.argwhere(is_peak)[np.argsort(-top_hat[is_peak])[:_MOST_PEAKS]]
    return peaks, (top_hat + grey - smooth)[*peaks.T]


def _fwhm(grey: Array, peak: Array, height: float) -> list[float]:
    """Return a peak's full width at half maximum along each axis; infinite if it has none."""
    widths = []
    for axis, at in enumerate(peak):
        line = grey[(*peak[:axis], slice(None), *peak[axis + 1 :])]
        above = line - (line[at] - height / 2)
        width = 0.0
        for side in (above[at:], above[at::-1]):
            end = int(np.argmax(side <= 0))
            width += end + side[end] / (side[end - 1] - side[end]) if end else np.inf
        widths.append(width)
    return widths


def _centred(cut_out: Array) -> Array:
    """Subtract a cut-out's background, and shift the centroid of its core to the middle."""
    border = [cut_out[..., [0, -1], :].ravel(), cut_out[..., [0, -1]].ravel()]
    point = cut_out.astype(float) - np.median(np.concatenate(border))
    labels, _ = scipy.ndimage.label(point > point.max() / 4)
    middle = np.array(point.shape) // 2
    core = (point - point.max() / 4).clip(0) * (labels == labels[*middle])
    centre = scipy.ndimage.center_of_mass(core) if core.any() else middle
    return scipy.ndimage.shift(point, middle - centre, mode="nearest")


def _without_outliers(points: list[Array]) -> list[Array]:
    """Keep the points that are similar to the medoid, the one most like all others."""
    shapes = np.array([one.ravel() / np.linalg.norm(one) for one in points])
    cosines = shapes @ shapes.T
    medoid = np.median(cosines, axis=1).argmax()
    return [points[at] for at in np.flatnonzero(cosines[medoid] > _SIMILAR)]


def _mean_psf(points: list[Array]) -> Array:
    """Sum the points, and keep the connected component above the noise that holds the peak."""
    total = np.sum(points, axis=0)
    noise = 1.05 * np.median(np.abs(np.diff(total[..., [0, -1], :])))
    labels, _ = scipy.ndimage.label(scipy.ndimage.uniform_filter(total, 3) > noise / 2)
    psf = total.clip(0) * (labels == labels.flat[total.argmax()])
    return psf / psf.sum()
