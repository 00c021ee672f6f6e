"""Perspective rectification, which makes the lines that run into a hole horizontal.

In the rectified picture an offset along the rows keeps all those lines aligned, however
their surface recedes (after Huang, Kang, Ahuja and Kopf, 2014).
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy

from kzengine.restoration.inpaint.texture.features import Level
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import parallel_map, spans
from kzengine.runtime.progress import checkpoint

_MAX_HOLE_PIXELS = 100_000  # a larger hole's lines are sought at a coarser level
_VOTING_DISTANCE = 1.5  # edge pixels vote within this many times the hole's inradius
_MIN_EDGE_PIXELS, _MAX_EDGE_PIXELS = 50, 4000
# The grid that is searched. A convergence is per half-width of the voting region.
_SLOPES = np.linspace(-1, 1, 41)
_CONVERGENCES = np.linspace(-0.36, 0.36, 13)
_SLOPE_TOLERANCE = 0.06  # between an edge and the line through it
_MIN_INLIER_SHARE = 0.3  # of the votes; isotropic edges give about 0.15
# Beyond these scales, the rectified picture would be too distorted to copy from.
_SCALE_LIMITS = 0.5, 2.0
_MAX_ENLARGEMENT = 1.3  # of the rectified picture's sides
_CHUNK_PIXELS = 1 << 17  # resampled between two checkpoints


@dataclass(frozen=True)
class Perspective:
    """The homography that sends one vanishing point to infinity along the rows.

    With y and x the row and column from `centre`, it maps them to

        (y − slope x) / (1 + convergence x),   x / (1 + convergence x)

    so vertical lines stay vertical. The denominator is clipped to `_SCALE_LIMITS`.
    """

    centre: Array
    slope: float
    convergence: float

    def forward(self, rows: Array, columns: Array) -> Array:
        """Map the picture's coordinates to rectified ones, stacked as (2, ...)."""
        y, x = rows - self.centre[0], columns - self.centre[1]
        scale = np.clip(1 + self.convergence * x, *_SCALE_LIMITS)
        return np.array([(y - self.slope * x) / scale, x / scale])

    def inverse(self, rows: Array, columns: Array) -> Array:
        """Map rectified coordinates to the picture's, stacked as (2, ...)."""
        scale = 1 / np.clip(1 - self.convergence * columns, *_SCALE_LIMITS)
        x = columns * scale
        y = rows * scale + self.slope * x
        return np.array([y + self.centre[0], x + self.centre[1]])


class Warp:
    """Resamples pictures and masks of one shape onto the rectified grid, and back."""

    def __init__(self, perspective: Perspective, shape: tuple[int, ...]) -> None:
        self._perspective = perspective
        rows, columns = np.meshgrid(*(np.linspace(0, side, 33) for side in shape))
        points = perspective.forward(rows, columns).reshape(2, -1)
        limits = _MAX_ENLARGEMENT * (np.array([(0, 0), shape]) - perspective.centre)
        self._corner = np.floor(np.maximum(points.min(axis=1), limits[0]))
        end = np.ceil(np.minimum(points.max(axis=1), limits[1]))
        grid = np.ogrid[self._corner[0] : end[0], self._corner[1] : end[1]]
        self._coordinates = perspective.inverse(*np.broadcast_arrays(*grid))

    def picture(self, picture: Array) -> Array:
        """Return the rectified picture."""
        return _resample(picture, self._coordinates)

    def mask(self, mask: Array, outside: bool) -> Array:
        """Return the rectified pixels that overlap the mask. `outside` is the mask's value
        beyond the picture.
        """
        return _resample_mask(mask, self._coordinates, outside) > 0.01

    def inverse(self, picture: Array, mask: Array, hole: Array) -> tuple[Array, Array]:
        """Sample a rectified picture and mask at the pixels of the unrectified `hole`."""
        points = self._perspective.forward(*np.nonzero(hole)) - self._corner[:, None]
        return _resample(picture, points), _resample_mask(mask, points, False) > 0.99


def find_perspective(level: Level) -> Perspective | None:
    """Find the vanishing point of the nearly horizontal edges around the hole.

    The edges vote on a grid of slopes and convergences, and the winner is refined on its
    projection profile. Returns None if too few edges agree.
    """
    centre = np.argwhere(level.hole).mean(axis=0).round()
    pyramid = level.pyramid(_MAX_HOLE_PIXELS)
    reduction = 2 ** (len(pyramid) - 1)
    edges = _Edges(pyramid[-1], centre / reduction)
    if len(edges.votes) < _MIN_EDGE_PIXELS:
        return None
    best = max(np.array([*product(_SLOPES, _CONVERGENCES)]), key=edges.inlier_share)
    if edges.inlier_share(best) < _MIN_INLIER_SHARE:
        return None
    # Gradient directions are too noisy to continue a line across the hole, so refine by the
    # positions of the edges.
    for step in (0.008, 0.002):
        checkpoint()
        steps = np.array([*product(range(-6, 7), repeat=2)]) * [step, 1.5 * step]
        best = max(best + steps, key=edges.profile_energy)
    return Perspective(centre, best[0], edges.perspective(best).convergence / reduction)


class _Edges:
    """The strongest edge pixels near a hole that are within 45° of horizontal.

    Its methods take a `candidate`, which is a slope and a convergence per half-width.
    """

    def __init__(self, level: Level, centre: Array) -> None:
        self._centre = centre
        distance = int(
            _VOTING_DISTANCE * scipy.ndimage.distance_transform_edt(level.hole).max()
        )
        is_near = scipy.ndimage.maximum_filter(level.hole, 2 * distance + 1)
        is_near &= scipy.ndimage.minimum_filter(level.is_source, 5)
        grey = scipy.ndimage.gaussian_filter(level.features.mean(axis=2), 1)
        dy, dx = np.gradient(grey)
        strength = (np.abs(dy) - np.abs(dx)) * is_near
        points = np.argwhere(strength > 0)
        self._points = points[np.argsort(-strength[*points.T])[:_MAX_EDGE_PIXELS]].T
        self.votes = np.sign(dy[*self._points]) * np.sqrt(strength[*self._points])
        self._slopes = -dx[*self._points] / dy[*self._points]
        self._half_width = np.ptp(np.nonzero(level.hole)[1]) / 2 + distance

    def perspective(self, candidate: Array) -> Perspective:
        return Perspective(self._centre, candidate[0], candidate[1] / self._half_width)

    def inlier_share(self, candidate: Array) -> float:
        """Return the share of the votes whose edges are horizontal once rectified."""
        perspective = self.perspective(candidate)
        rows = perspective.forward(*self._points)[0]
        errors = self._slopes - (perspective.slope + perspective.convergence * rows)
        fits = np.exp(-((errors / _SLOPE_TOLERANCE) ** 2))
        return float(np.average(fits, weights=np.abs(self.votes)))

    def profile_energy(self, candidate: Array) -> float:
        """Return the energy of the votes' sums along the rectified rows.

        It peaks when each line falls into one row.
        """
        positions = self.perspective(candidate).forward(*self._points)[0]
        whole, fraction = np.divmod(positions - positions.min(), 1)
        rows = whole.astype(int)
        profile = np.bincount(rows, self.votes * (1 - fraction), rows.max() + 2)
        profile[1:] += np.bincount(rows, self.votes * fraction)
        return float(profile @ profile)


def _resample(picture: Array, coordinates: Array) -> Array:
    """Interpolate the colours at these (2, ...) coordinates, by cubic splines."""
    flat = coordinates.reshape(2, -1)

    def plane(colour: int) -> Array:
        spline = scipy.ndimage.spline_filter(picture[..., colour], 3, np.float32)
        chunks = parallel_map(
            lambda some: scipy.ndimage.map_coordinates(
                spline, flat[:, some], mode="mirror", prefilter=False
            ),
            spans(flat.shape[1], _CHUNK_PIXELS),
        )
        return np.concatenate(chunks).reshape(coordinates.shape[1:])

    return np.stack(parallel_map(plane, range(picture.shape[2])), axis=-1)


def _resample_mask(mask: Array, coordinates: Array, outside: bool) -> Array:
    """Interpolate a mask bilinearly, to values from 0 to 1."""
    checkpoint()
    return scipy.ndimage.map_coordinates(
        mask.view(np.uint8), coordinates, np.float32, order=1, cval=outside
    )
