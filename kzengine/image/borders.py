"""Finding what was added after the blur: a border, a warped picture's padding, a stamp.

Such a region has one constant colour, and passes two tests. Its boundary is abrupt: the
step across it is much larger than the next step. And that step has power in the PSF's
stopband, which the blurred edge of a real sky, page or dark background cannot have.

A frame is (height, width, colours), in the caller's values.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np
import scipy

from kzengine.image.boxes import Box, stratified_indices
from kzengine.image.saturation import CLIPPED
from kzengine.image.scale import Scale
from kzengine.runtime.arrays import Array, inner, squared_norm
from kzengine.runtime.progress import checkpoint

_SCAN_LINES = 96  # the rows, and as many columns, that are scanned for constant runs
_MAX_CANDIDATES = 4  # the exactly constant colours that are tested in each frame
_MIN_PIXELS = 12  # in a region or a boundary; smaller ones arise by chance
_WORD_GAP = 12  # pixels; small regions this near a stamp are part of its text
_MAX_HIGHLIGHT_AREA = 16  # as a multiple of the area of the PSF's array
# Step heights, as shares of the contrast. A step below the first causes no ringing. A
# stamp must reach the second, since JPEG's constant blocks end in smaller steps.
_VISIBLE_STEP = 0.02
_STAMP_STEP = 0.1
_ABRUPT_RATIO = 2.5  # a step is abrupt if it is this many times the next step
# With this share of the step in its second pixel, an edge counts as interpolated.
_SECOND_PIXEL_SHARE = 0.15
# The stopband is this share of the frequencies in each angular sector, those with the
# lowest power gain, provided that their gain is at most `_STOPBAND_GAIN`.
_STOPBAND_SHARE = 0.3
_STOPBAND_GAIN = 0.1
_SECTORS = 24
# A boundary with less than this share of its power in the stopband is parallel to the
# blur, and cannot be tested.
_MIN_STOPBAND_POWER = 0.08
_MIN_SCORE = 0.6  # of `_stopband_score`: halfway between blurred and added edges
_DIRECTIONS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
_RIGHTWARD = _DIRECTIONS[2]


def added_after_blur(
    colour: Array, scale: Scale, gaps: Array | None, psf: Array | None
) -> Array | None:
    """Return a (frames, height, width) mask of the borders and stamps, or None.

    Without a PSF there is no stopband test, and only borders are found.
    """
    if min(colour.shape[1:3]) < 16:
        return None
    added = np.zeros(colour.shape[:3], bool)
    for frame, mask in zip(colour, added, strict=True):
        detector = _Detector(frame, scale, psf)
        for fill in detector.exact_fills():
            mask |= detector.added_regions(fill, 0.0)
        for fill, tolerance in detector.noisy_fills(mask):
            mask |= detector.added_regions(fill, tolerance)
    if gaps is not None:
        added &= ~gaps
    is_picture_left = not (added if gaps is None else added | gaps).all()
    return added if added.any() and is_picture_left else None


@dataclass(frozen=True)
class _Boundary:
    """The points at which a row or column leaves a constant region."""

    points: Array
    """(points, 2): the row and column of the last pixel inside the region."""
    directions: Array
    """(points, 2): the unit step that leads out of the region."""
    profiles: Array
    """(points, 5, colours): the last pixel inside, and the next four."""

    def step(self, start: int, stop: int) -> Array:
        """Return each profile's step between two pixels, in the colour that changes most."""
        return np.abs(self.profiles[:, stop] - self.profiles[:, start]).max(axis=1)

    def interpolated_share(self, chosen: Array) -> float:
        """Return the share of the chosen points at which the step spans two pixels."""
        inside, first, second = self.profiles[chosen, :3].swapaxes(0, 1)
        onward = ((second - first) * (second - inside)).sum(axis=1)
        least = _SECOND_PIXEL_SHARE * ((second - inside) ** 2).sum(axis=1)
        # Noise and texture reverse a step as often as they continue it, and so cancel.
        return float(np.mean(onward > least) - np.mean(onward < -least))

    def is_rectangular(self) -> bool:
        """Tell whether the points lie on opposite sides of a rectangle, at any rotation."""
        facing = (self.directions[:, None] == _DIRECTIONS).all(axis=2).sum(axis=0)
        if facing.reshape(2, 2).min(axis=1).max() <= 0.1 * len(self.points) + 2:
            return False
        hull = scipy.spatial.ConvexHull(self.points, qhull_options="QJ")
        corners = self.points[hull.vertices] @ [1, 1j]
        sides = corners - np.roll(corners, 1)
        # The sides of a rectangle have angles θ with equal exp(4iθ).
        resultant = abs(np.sum(np.abs(sides) * np.exp(4j * np.angle(sides))))
        return bool(resultant > 0.6 * np.abs(sides).sum())


class _Detector:
    """Proposes fill colours for one frame, and tests the regions that have them."""

    def __init__(self, frame: Array, scale: Scale, psf: Array | None) -> None:
        self._frame = frame
        self._scale = scale
        self._psf = psf
        self._contrast = scale.contrast * scale.span

    def exact_fills(self) -> list[Array]:
        """Return the colours whose constant runs most often end in a large, abrupt step."""
        found = []
        for lines, _ in _scan_lines(self._frame):
            is_equal = _in_all_colours(lines[:, 1:] == lines[:, :-1])
            ends = np.argwhere(is_equal[:, :-2] & is_equal[:, 1:-1] & ~is_equal[:, 2:])
            boundary = _boundary_at(ends + np.array([0, 2]), _RIGHTWARD, lines)
            found.append(boundary.profiles[self._classify(boundary, _STAMP_STEP)[0], 0])
        fills, counts = np.unique(np.concatenate(found), axis=0, return_counts=True)
        order = np.argsort(-counts)[:_MAX_CANDIDATES]
        return [*fills[order[counts[order] > 2]].astype(self._frame.dtype)]

    def noisy_fills(self, found: Array) -> Iterator[tuple[Array, float]]:
        """Yield a colour and a tolerance for each side of the frame that has a nearly
        constant margin with an abrupt end. Sides that are already `found` are skipped.
        """
        sides = zip(_scan_lines(self._frame), _scan_lines(found), strict=True)
        for (lines, side), (_, is_found) in sides:
            if is_found.mean() > 0.5:
                continue
            fill = np.median(side, axis=0)
            # The mean absolute difference of two Gaussian samples is 1.13 σ.
            noise = np.abs(np.diff(side.astype(float), axis=0)).mean() / 1.13
            tolerance = max(2 * _VISIBLE_STEP * self._contrast, 4 * float(noise))
            if _in_all_colours(np.abs(lines[:, 0] - fill) <= tolerance).mean() <= 1 / 3:
                continue
            depths = _in_all_colours(np.abs(lines - fill) <= tolerance).argmin(axis=1)
            ends = np.column_stack([np.arange(len(lines)), depths - 1])[depths > 0]
            is_abrupt, _ = self._classify(_boundary_at(ends, _RIGHTWARD, lines))
            if is_abrupt.sum() > len(lines) / 3:
                yield fill, tolerance

    def added_regions(self, fill: Array, tolerance: float) -> Array:
        """Return a mask of the regions of this colour that pass both tests."""
        is_fill = np.ones(self._frame.shape[:2], bool)
        for plane, level in zip(np.moveaxis(self._frame, 2, 0), fill, strict=True):
            checkpoint()
            if tolerance:
                is_fill &= (plane >= level - tolerance) & (plane <= level + tolerance)
            else:
                is_fill &= plane == level
        is_white = self._scale.to_unit(fill).min() >= CLIPPED * self._scale.extremes[1]
        found = self._border(is_fill, is_white, tolerance)
        if self._psf is not None and not tolerance and (is_fill > found).any():
            found |= self._stamps(is_fill, found, is_white, self._psf)
        return found

    def _border(self, is_fill: Array, is_white: bool, tolerance: float) -> Array:
        """Return a mask of the border: what lies outside the convex hull of the scene.

        The hull keeps parts of the scene that have the fill colour, even where they touch
        the border.
        """
        inside = ~is_fill
        if tolerance:
            inside = scipy.ndimage.binary_opening(inside, np.ones((3, 3)))
        outside = ~_convex_hull(inside)
        boundary = _boundary_of(outside, outside, self._frame)
        # A saturated sky or backdrop may also end within two pixels.
        may_be_clipped = is_white and not boundary.is_rectangular()
        is_abrupt, is_gradual = self._classify(boundary, strict=may_be_clipped)
        enough = max(len(boundary.points) / 4, 0.6 * is_gradual.sum(), _MIN_PIXELS)
        if tolerance:
            # Noise has power in the stopband, so a faint step would always pass that test.
            is_abrupt &= boundary.step(0, 2) > 2 * tolerance
            enough = max(enough, len(boundary.points) / 2)
        is_abrupt &= is_abrupt.sum() > enough
        if not self._is_unblurred(outside, boundary, is_abrupt, may_be_clipped):
            return np.zeros_like(outside)
        if boundary.interpolated_share(is_abrupt) < 0.5:
            return outside
        # Add the interpolated pixels. Where the scene reaches the edge of the frame, those
        # are the frame's outermost pixels.
        return scipy.ndimage.maximum_filter(outside, 3, mode="constant", cval=True)

    def _stamps(
        self, is_fill: Array, border: Array, is_white: bool, psf: Array
    ) -> Array:
        """Return a mask of the stamps: connected regions of the fill colour, within the
        border, whose boundary is mostly abrupt.
        """
        labels, count = scipy.ndimage.label(is_fill & ~border)
        checkpoint()
        areas = np.bincount(labels[labels > 0], minlength=count + 1)
        boundary = _boundary_of((areas >= _MIN_PIXELS)[labels], is_fill, self._frame)
        checkpoint()
        point_labels = labels[*boundary.points.T]
        is_abrupt = self._classify(boundary, _STAMP_STEP, strict=is_white)[0]
        is_gradual = self._classify(boundary, strict=is_white)[1]
        abrupt, gradual, length = (
            np.bincount(point_labels, weights, count + 1)
            for weights in (is_abrupt, is_gradual, None)
        )
        is_stamp = abrupt > np.maximum(length / 4, 1.5 * gradual)
        if is_white and is_stamp.any():
            boxes = scipy.ndimage.find_objects(labels)
            for label in np.flatnonzero(is_stamp):
                checkpoint()
                region = labels[boxes[label - 1]] == label
                is_stamp[label] = not _may_be_highlight(region, psf)
        stamps = is_stamp[labels]
        is_abrupt &= is_stamp[point_labels]
        if not self._is_unblurred(stamps, boundary, is_abrupt, is_white):
            return np.zeros_like(stamps)
        # The dots and thin strokes of a text are too small to test, so take those that
        # are near a stamp.
        is_small = (areas <= psf.size)[labels] & is_fill
        stamps |= is_small & scipy.ndimage.maximum_filter(stamps, 2 * _WORD_GAP + 1)
        is_interpolated = boundary.interpolated_share(is_abrupt) >= 0.5
        return scipy.ndimage.maximum_filter(stamps, 3) if is_interpolated else stamps

    def _classify(
        self, boundary: _Boundary, min_step: float = _VISIBLE_STEP, strict: bool = False
    ) -> tuple[Array, Array]:
        """Return which points are abrupt, and which gradual.

        A point whose steps are all below `min_step` is neither. Unless `strict`, an
        abrupt step may span two pixels, as it does after interpolation.
        """
        width = 1 if strict else 2
        jump, after = boundary.step(0, width), boundary.step(width, width + 2)
        is_visible = np.maximum(jump, after) > min_step * self._contrast
        # Ignore profiles that return to the fill colour, as they do between two letters.
        differs = (boundary.profiles[:, 2:] != boundary.profiles[:, :1]).any(axis=2)
        is_visible &= differs.all(axis=1)
        is_abrupt = is_visible & (jump > _ABRUPT_RATIO * after)
        return is_abrupt, is_visible & ~is_abrupt

    def _is_unblurred(
        self, region: Array, boundary: _Boundary, is_abrupt: Array, may_be_clipped: bool
    ) -> bool:
        """Tell whether the abrupt points of a boundary are too sharp to have been blurred."""
        # The boundary of a saturated highlight has many pixels of intermediate value.
        if not is_abrupt.any() or (
            may_be_clipped and boundary.interpolated_share(is_abrupt) > 0.2
        ):
            return False
        points = boundary.points[is_abrupt]
        return (
            self._psf is None
            or _stopband_score(self._frame, region, points, self._psf) >= _MIN_SCORE
        )


def _scan_lines(frame: Array) -> Iterator[tuple[Array, Array]]:
    """Yield for each side a sample of the lines that run inward from it, and its pixels."""
    for view in (frame, frame.swapaxes(0, 1)):
        checkpoint()
        lines = view[stratified_indices(len(view), _SCAN_LINES)]
        yield lines, view[:, 0]
        yield lines[:, ::-1], view[:, -1]


def _in_all_colours(holds: Array) -> Array:
    """Return `holds.all(axis=-1)`, several times faster on so short an axis."""
    return reduce(np.logical_and, np.moveaxis(holds, -1, 0))


def _may_be_highlight(region: Array, psf: Array) -> bool:
    """Tell whether a white region, cut to its bounding box, may be a saturated highlight.

    A highlight is small, and most of the PSF's support fits inside it. It is a full
    rectangle only if that support is one.
    """
    support = psf > 0.1 * psf.max()
    if region.sum() > _MAX_HIGHLIGHT_AREA * psf.size or (
        region.all() and not support.all()
    ):
        return False
    overlaps = scipy.signal.fftconvolve(region, support[::-1, ::-1].astype(float))
    return bool(overlaps.max() >= 0.8 * support.sum())


def _boundary_of(region: Array, is_fill: Array, frame: Array) -> _Boundary:
    """Return the points of `region` that have a 4-neighbour outside `is_fill`."""
    points = []
    for direction in _DIRECTIONS:
        checkpoint()
        is_last = region & ~np.roll(is_fill, -direction, (0, 1))
        points.append(np.transpose(np.divmod(np.flatnonzero(is_last), region.shape[1])))
    directions = np.repeat(_DIRECTIONS, [len(some) for some in points], axis=0)
    return _boundary_at(np.concatenate(points), directions, frame)


def _boundary_at(points: Array, directions: Array, frame: Array) -> _Boundary:
    """Read the profile at each point, and drop points whose profile leaves the frame."""
    directions = np.broadcast_to(directions, points.shape)
    lines = points[:, None] + directions[:, None] * np.arange(5)[:, None]
    fits = ((lines[:, -1] >= 0) & (lines[:, -1] < frame.shape[:2])).all(axis=1)
    profiles = frame[lines[fits, :, 0], lines[fits, :, 1]].astype(float)
    return _Boundary(points[fits], directions[fits], profiles)


def _convex_hull(mask: Array) -> Array:
    """Return a mask's filled convex hull, which is empty if the mask has under two rows."""
    rows = np.flatnonzero(mask.any(axis=1))
    columns = np.arange(mask.shape[1])
    hull = np.zeros_like(mask)
    if len(rows) < 2:
        return hull
    band = np.arange(rows[0], rows[-1] + 1)
    depths = []
    for view in (mask, mask[:, ::-1]):
        # The hull's side is the greatest convex minorant of each row's first column. Its
        # slopes are the isotonic regression of the slopes between those columns.
        first = view[rows].argmax(axis=1)
        lengths = np.diff(rows)
        raw_slopes = np.diff(first) / lengths
        slopes = scipy.optimize.isotonic_regression(raw_slopes, weights=lengths).x
        side = first[0] + np.append(0, np.cumsum(slopes * lengths))
        depths.append(np.interp(band, rows, side)[:, None] - 1e-6)
    hull[band] = (columns >= depths[0]) & (columns[::-1] >= depths[1])
    return hull


def _stopband_score(frame: Array, region: Array, points: Array, psf: Array) -> float:
    """Return how much of a boundary's power in the PSF's stopband the frame retains.

    Around a few points, the frame's gradient is regressed on the gradient at the boundary
    alone, within the stopband. At a blurred edge the gradients further out cancel the
    boundary's, and the coefficient is near 0. At an added edge it is near 1. The result is
    the larger of the vertical and the horizontal coefficient.
    """
    radius = max(48, 3 * max(psf.shape))
    shape = (scipy.fft.next_fast_len(2 * radius + 1, True),) * 2
    stopband = _stopband(psf, shape)
    sums = np.zeros((2, 3))
    for row, column in points[stratified_indices(len(points), 8)]:
        checkpoint()
        box = Box(slice(row, row + 1), slice(column, column + 1))
        box = box.grown(radius, region.shape)
        inside = region[*box]
        patch = np.moveaxis(frame[*box], 2, 0).astype(float)
        for axis, total in enumerate(sums):
            gradient = np.diff(patch, axis=axis + 1)
            touches_region = np.delete(inside, 0, axis) | np.delete(inside, -1, axis)
            is_near = scipy.ndimage.maximum_filter1d(touches_region, 3, axis)
            whole, edge = scipy.fft.rfft2([gradient, gradient * is_near], shape)
            stopped = edge * stopband
            total += inner(stopped, whole), squared_norm(stopped), squared_norm(edge)
    observed, expected, power = sums.T
    is_testable = (expected > _MIN_STOPBAND_POWER * power) & (power > 0.1 * power.sum())
    return float((observed[is_testable] / expected[is_testable]).max(initial=0))


def _stopband(psf: Array, shape: tuple[int, ...]) -> Array:
    """Return a mask of the `rfft2` frequencies that the PSF attenuates most.

    They are chosen in each angular sector, because a straight edge has power in one
    direction only.
    """
    gain = np.abs(scipy.fft.rfft2(psf, shape)) ** 2
    angles = np.arctan2(np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1]))
    sectors = np.rint(angles / np.pi * _SECTORS).astype(int) % _SECTORS
    # Most boundaries are horizontal or vertical, so each axis is a sector of its own.
    sectors[0] = _SECTORS
    sectors[:, 0] = _SECTORS + 1
    numbers = range(_SECTORS + 2)
    limits = [np.quantile(gain[sectors == n], _STOPBAND_SHARE) for n in numbers]
    return gain <= np.minimum(limits, _STOPBAND_GAIN)[sectors]
