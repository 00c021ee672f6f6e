"""What was added after the blur: a border, the zeros around a warped picture, a stamp.

Such an area has one flat shade, and passes two checks. Its rim is abrupt: the step
across it is much larger than the next one. And that step holds frequencies that the
blur wipes out, which no real sky, page or dark ground does.

A frame is (height, width, colours), in the caller's values.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np
import scipy

from kzengine.image.boxes import Box, spread
from kzengine.image.scale import CLIPPED, Scale
from kzengine.runtime.arrays import Array, inner, squared_norm
from kzengine.runtime.progress import checkpoint

_LINES = 96  # rows, and as many columns, that are scanned for flat shades
_SHADES = 4  # the most that are followed up in a frame
_SMALLEST = 12  # pixels, of an area or a rim; chance makes smaller ones
_WORD_GAP = 12  # pixels
_LARGEST_LAMP = 16  # in areas of the kernel's box
_VISIBLE = 0.02  # a smaller step, as a share of the contrast, does not ring
_BOLD = 0.1  # a stamp's step; JPEG's flat blocks end in smaller ones
_ABRUPT = 2.5  # a step is abrupt if it is so many times the next
_SOFT = 0.15  # with this share of the step in its second pixel, a rim is interpolated
_WIPED_OUT = 0.3  # the share of the frequencies, those that the blur passes least
_MOST_PASSED = 0.1  # of their power
_SECTORS = 24  # the directions in which those frequencies are picked
_TELLING = 0.08  # a rim with less of its power there runs along the blur
_TOO_SHARP = 0.6  # halfway between a real rim and an added one
_DIRECTIONS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
_RIGHTWARD = _DIRECTIONS[2]


def added_after_blur(
    colour: Array, scale: Scale, gaps: Array | None, kernel: Array | None
) -> Array | None:
    """Mark it, as (frames, height, width), or return None if there is nothing.

    Without a kernel only what surrounds the picture is found.
    """
    if min(colour.shape[1:3]) < 16:
        return None
    added = np.zeros(colour.shape[:3], bool)
    for frame, marks in zip(colour, added, strict=True):
        search = _Search(frame, scale, kernel)
        for shade in search.exact_shades():
            marks |= search.added(shade, 0.0)
        for shade, tolerance in search.noisy_shades(marks):
            marks |= search.added(shade, tolerance)
    if gaps is not None:
        added &= ~gaps
    is_picture_left = not (added if gaps is None else added | gaps).all()
    return added if added.any() and is_picture_left else None


@dataclass(frozen=True)
class _Rim:
    """The places where a line of pixels leaves a flat area."""

    places: Array
    """The row and column of the last pixel inside."""
    directions: Array
    values: Array
    """That pixel and the next four, as (places, 5, colours)."""

    def step(self, start: int, stop: int) -> Array:
        return np.abs(self.values[:, stop] - self.values[:, start]).max(axis=1)

    def soft_share(self, chosen: Array) -> float:
        """Return the share of these places at which the step takes two pixels."""
        flat, first, second = self.values[chosen, :3].swapaxes(0, 1)
        onward = ((second - first) * (second - flat)).sum(axis=1)
        least = _SOFT * ((second - flat) ** 2).sum(axis=1)
        # Noise and texture go back as often as on.
        return float(np.mean(onward > least) - np.mean(onward < -least))

    def is_rectangular(self) -> bool:
        """Tell whether it runs along opposite sides of a rectangle, upright or not."""
        facing = (self.directions[:, None] == _DIRECTIONS).all(axis=2).sum(axis=0)
        if facing.reshape(2, 2).min(axis=1).max() <= 0.1 * len(self.places) + 2:
            return False
        hull = scipy.spatial.ConvexHull(self.places, qhull_options="QJ")
        corners = self.places[hull.vertices] @ [1, 1j]
        sides = corners - np.roll(corners, 1)
        # Four times its angle is the same for all sides of a rectangle.
        agreement = abs(np.sum(np.abs(sides) * np.exp(4j * np.angle(sides))))
        return bool(agreement > 0.6 * np.abs(sides).sum())


class _Search:
    def __init__(self, frame: Array, scale: Scale, kernel: Array | None) -> None:
        self._frame = frame
        self._scale = scale
        self._kernel = kernel
        self._contrast = scale.contrast * scale.span

    def exact_shades(self) -> list[Array]:
        """Return the shades of which a run of equal pixels most often ends boldly."""
        found = []
        for lines, _ in self._lines(self._frame):
            is_level = _in_all_colours(lines[:, 1:] == lines[:, :-1])
            ends = np.argwhere(is_level[:, :-2] & is_level[:, 1:-1] & ~is_level[:, 2:])
            rim = _rim_at(ends + np.array([0, 2]), _RIGHTWARD, lines)
            found.append(rim.values[self._kinds(rim, _BOLD)[0], 0])
        shades, counts = np.unique(np.concatenate(found), axis=0, return_counts=True)
        order = np.argsort(-counts)[:_SHADES]
        return [*shades[order[counts[order] > 2]].astype(self._frame.dtype)]

    def noisy_shades(self, marks: Array) -> Iterator[tuple[Array, float]]:
        """Yield the shade of each unmarked side that ends abruptly, and its tolerance."""
        sides = zip(self._lines(self._frame), self._lines(marks), strict=True)
        for (lines, side), (_, marked) in sides:
            if marked.mean() > 0.5:
                continue
            shade = np.median(side, axis=0)
            # Neighbours differ by 1.13 deviations of the noise, on average.
            noise = np.abs(np.diff(side.astype(float), axis=0)).mean() / 1.13
            tolerance = max(2 * _VISIBLE * self._contrast, 4 * float(noise))
            if (
                _in_all_colours(np.abs(lines[:, 0] - shade) <= tolerance).mean()
                <= 1 / 3
            ):
                continue
            depths = _in_all_colours(np.abs(lines - shade) <= tolerance).argmin(axis=1)
            ends = np.column_stack([np.arange(len(lines)), depths - 1])[depths > 0]
            is_abrupt, _ = self._kinds(_rim_at(ends, _RIGHTWARD, lines), _VISIBLE)
            if is_abrupt.sum() > len(lines) / 3:
                yield shade, tolerance

    @staticmethod
    def _lines(frame: Array) -> Iterator[tuple[Array, Array]]:
        """Yield for each side some lines that run inward from it, and its own pixels."""
        for view in (frame, frame.swapaxes(0, 1)):
            checkpoint()
            lines = view[spread(len(view), _LINES)]
            yield lines, view[:, 0]
            yield lines[:, ::-1], view[:, -1]

    def added(self, shade: Array, tolerance: float) -> Array:
        """Mark the areas of this shade that pass both checks."""
        is_shade = np.ones(self._frame.shape[:2], bool)
        for plane, level in zip(np.moveaxis(self._frame, 2, 0), shade, strict=True):
            checkpoint()
            if tolerance:
                is_shade &= (plane >= level - tolerance) & (plane <= level + tolerance)
            else:
                is_shade &= plane == level
        is_white = self._scale.to_unit(shade).min() >= CLIPPED * self._scale.extremes[1]
        found = self._surround(is_shade, is_white, tolerance)
        if self._kernel is not None and not tolerance and (is_shade > found).any():
            found |= self._stamps(is_shade, found, is_white, self._kernel)
        return found

    def _surround(self, is_shade: Array, is_white: bool, tolerance: float) -> Array:
        """Mark what lies outside the convex hull of the picture. That leaves out the
        picture's own parts of this shade, even where they touch the border.
        """
        inside = ~is_shade
        if tolerance:
            inside = scipy.ndimage.binary_opening(inside, np.ones((3, 3)))
        outside = ~_convex_hull(inside)
        rim = _rim_of(outside, outside, self._frame)
        # A burnt-out sky or backdrop may end within two pixels too.
        may_be_light = is_white and not rim.is_rectangular()
        is_abrupt, is_gradual = self._kinds(rim, _VISIBLE, may_be_light)
        enough = max(len(rim.places) / 4, 0.6 * is_gradual.sum(), _SMALLEST)
        if tolerance:
            # Noise has all frequencies, so that a faint rim would always seem too sharp.
            is_abrupt &= rim.step(0, 2) > 2 * tolerance
            enough = max(enough, len(rim.places) / 2)
        is_abrupt &= is_abrupt.sum() > enough
        if not self._is_added(outside, rim, is_abrupt, may_be_light):
            return np.zeros_like(outside)
        if rim.soft_share(is_abrupt) < 0.5:
            return outside
        # Where a soft rim leaves the picture, it lies in the outermost pixels.
        return scipy.ndimage.maximum_filter(outside, 3, mode="constant", cval=True)

    def _stamps(
        self, is_shade: Array, surround: Array, is_white: bool, kernel: Array
    ) -> Array:
        labels, count = scipy.ndimage.label(is_shade & ~surround)
        checkpoint()
        areas = np.bincount(labels[labels > 0], minlength=count + 1)
        rim = _rim_of((areas >= _SMALLEST)[labels], is_shade, self._frame)
        checkpoint()
        owners = labels[*rim.places.T]
        is_abrupt = self._kinds(rim, _BOLD, is_white)[0]
        is_gradual = self._kinds(rim, _VISIBLE, is_white)[1]
        abrupt, gradual, length = (
            np.bincount(owners, weights, count + 1)
            for weights in (is_abrupt, is_gradual, None)
        )
        is_stamp = abrupt > np.maximum(length / 4, 1.5 * gradual)
        if is_white and is_stamp.any():
            boxes = scipy.ndimage.find_objects(labels)
            for label in np.flatnonzero(is_stamp):
                checkpoint()
                is_stamp[label] = _is_no_lamp(labels[boxes[label - 1]] == label, kernel)
        stamps = is_stamp[labels]
        is_abrupt &= is_stamp[owners]
        if not self._is_added(stamps, rim, is_abrupt, is_white):
            return np.zeros_like(stamps)
        # The dots and thin strokes of a text are too small to tell by themselves.
        is_small = (areas <= kernel.size)[labels] & is_shade
        stamps |= is_small & scipy.ndimage.maximum_filter(stamps, 2 * _WORD_GAP + 1)
        is_soft = rim.soft_share(is_abrupt) >= 0.5
        return scipy.ndimage.maximum_filter(stamps, 3) if is_soft else stamps

    def _kinds(
        self, rim: _Rim, least: float, strictly: bool = False
    ) -> tuple[Array, Array]:
        """Tell where a rim is abrupt, and where gradual; elsewhere no step is `least`.

        Unless `strictly`, the step may take two pixels, as after interpolation.
        """
        reach = 1 if strictly else 2
        jump, after = rim.step(0, reach), rim.step(reach, reach + 2)
        is_visible = np.maximum(jump, after) > least * self._contrast
        # Between two letters a line is soon back in the shade, and tells nothing.
        is_visible &= (rim.values[:, 2:] != rim.values[:, :1]).any(axis=2).all(axis=1)
        is_abrupt = is_visible & (jump > _ABRUPT * after)
        return is_abrupt, is_visible & ~is_abrupt

    def _is_added(
        self, area: Array, rim: _Rim, is_abrupt: Array, may_be_light: bool
    ) -> bool:
        """Tell whether the abrupt places on an area's rim contradict the blur."""
        # Clipped light leaves many pixels on its rim between the two levels.
        if not is_abrupt.any() or (may_be_light and rim.soft_share(is_abrupt) > 0.2):
            return False
        if self._kernel is None:
            return True
        places = rim.places[is_abrupt]
        return _share_unexplained(self._frame, area, places, self._kernel) >= _TOO_SHARP


def _in_all_colours(holds: Array) -> Array:
    # Several times quicker than `all` along so short an axis.
    return reduce(np.logical_and, np.moveaxis(holds, -1, 0))


def _is_no_lamp(area: Array, kernel: Array) -> bool:
    """Tell whether a white area is other than a lamp, which holds the kernel's footprint
    and has its corners.
    """
    footprint = kernel > 0.1 * kernel.max()
    if area.sum() > _LARGEST_LAMP * kernel.size or (area.all() and not footprint.all()):
        return True
    overlaps = scipy.signal.fftconvolve(area, footprint[::-1, ::-1].astype(float))
    return bool(overlaps.max() < 0.8 * footprint.sum())


def _rim_of(area: Array, flat: Array, frame: Array) -> _Rim:
    """Find where lines leave `area` for a pixel that is not `flat`."""
    places = []
    for direction in _DIRECTIONS:
        checkpoint()
        is_left = area & ~np.roll(flat, -direction, (0, 1))
        places.append(np.column_stack(np.divmod(np.flatnonzero(is_left), len(area.T))))
    directions = np.repeat(_DIRECTIONS, [len(some) for some in places], axis=0)
    return _rim_at(np.concatenate(places), directions, frame)


def _rim_at(places: Array, directions: Array, frame: Array) -> _Rim:
    directions = np.broadcast_to(directions, places.shape)
    lines = places[:, None] + directions[:, None] * np.arange(5)[:, None]
    fits = ((lines[:, -1] >= 0) & (lines[:, -1] < frame.shape[:2])).all(axis=1)
    values = frame[lines[fits, :, 0], lines[fits, :, 1]].astype(float)
    return _Rim(places[fits], directions[fits], values)


def _convex_hull(inside: Array) -> Array:
    rows = np.flatnonzero(inside.any(axis=1))
    columns = np.arange(inside.shape[1])
    hull = np.zeros_like(inside)
    if len(rows) < 2:
        return hull
    band = np.arange(rows[0], rows[-1] + 1)
    depths = []
    for view in (inside, inside[:, ::-1]):
        # The slopes of a convex side only rise, so they are an isotonic regression.
        first = view[rows].argmax(axis=1)
        lengths = np.diff(rows)
        rough = np.diff(first) / lengths
        slopes = scipy.optimize.isotonic_regression(rough, weights=lengths).x
        side = first[0] + np.append(0, np.cumsum(slopes * lengths))
        depths.append(np.interp(band, rows, side)[:, None] - 1e-6)
    hull[band] = (columns >= depths[0]) & (columns[::-1] >= depths[1])
    return hull


def _share_unexplained(
    frame: Array, area: Array, places: Array, kernel: Array
) -> float:
    """Return how much of the rim's power at the wiped-out frequencies is in the picture.

    A real blur cancels it with the steps further on, so that this is near 0. For a rim
    that was added it is near 1. It is taken along the axis where it is larger.
    """
    half = max(48, 3 * max(kernel.shape))
    shape = (scipy.fft.next_fast_len(2 * half + 1, True),) * 2
    is_wiped_out = _wiped_out(kernel, shape)
    sums = np.zeros((2, 3))
    for row, column in places[spread(len(places), 8)]:
        checkpoint()
        box = Box(slice(row, row + 1), slice(column, column + 1))
        box = box.grown(half, area.shape)
        inside = area[*box]
        patch = np.moveaxis(frame[*box], 2, 0).astype(float)
        for axis, total in enumerate(sums):
            steps = np.diff(patch, axis=axis + 1)
            touches_area = np.delete(inside, 0, axis) | np.delete(inside, -1, axis)
            is_near = scipy.ndimage.maximum_filter1d(touches_area, 3, axis)
            every, rim = scipy.fft.rfft2([steps, steps * is_near], shape)
            wiped = rim * is_wiped_out
            total += inner(wiped, every), squared_norm(wiped), squared_norm(rim)
    seen, expected, whole = sums.T
    is_telling = (expected > _TELLING * whole) & (whole > 0.1 * whole.sum())
    return float((seen[is_telling] / expected[is_telling]).max(initial=0))


def _wiped_out(kernel: Array, shape: tuple[int, ...]) -> Array:
    """Mark the frequencies that the kernel passes least, direction by direction, since
    a straight rim holds those of one direction alone.
    """
    passed = np.abs(scipy.fft.rfft2(kernel, shape)) ** 2
    angles = np.arctan2(np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1]))
    sectors = np.rint(angles / np.pi * _SECTORS).astype(int) % _SECTORS
    # Most rims are upright, so the two axes are sectors of their own.
    sectors[0] = _SECTORS
    sectors[:, 0] = _SECTORS + 1
    numbers = range(_SECTORS + 2)
    limits = [np.quantile(passed[sectors == n], _WIPED_OUT) for n in numbers]
    return passed <= np.minimum(limits, _MOST_PASSED)[sectors]
