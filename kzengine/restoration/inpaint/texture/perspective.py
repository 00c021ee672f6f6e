"""A view in which the lines that run into a hole are level and parallel.

There a shift along the rows keeps all of them in step, however their surface recedes
(after Huang, Kang, Ahuja and Kopf, 2014).
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy

from kzengine.restoration.inpaint.texture.canvas import Canvas
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import parallel_map, spans
from kzengine.runtime.progress import checkpoint

_HOLE = 100_000  # pixels; a larger hole's lines are sought in a reduced picture
_NEAR = 1.5  # times the hole's depth: the edges within this distance vote
_VOTERS = 50, 4000  # the fewest and the most edge pixels
_SLOPES = np.linspace(-1, 1, 41)
_CONVERGENCES = np.linspace(-0.36, 0.36, 13)  # over half of the voters' width
_TOLERANCE = 0.06  # of an edge's slope
_LINED_UP = 0.3  # the least share of the votes; edges of all directions give about 0.15
_SCALES = 0.5, 2.0  # beyond these, the view would be too distorted to copy from
_LARGEST_VIEW = 1.3  # times the picture's sides
_BAND = 1 << 17  # pixels that are resampled between two checkpoints


@dataclass(frozen=True)
class Perspective:
    """With y and x the row and column from `centre`, the view has them at

        (y − slope x) / (1 + convergence x),   x / (1 + convergence x)

    so upright lines stay upright.
    """

    centre: Array
    slope: float
    convergence: float

    def to_view(self, rows: Array, columns: Array) -> Array:
        y, x = rows - self.centre[0], columns - self.centre[1]
        scale = np.clip(1 + self.convergence * x, *_SCALES)
        return np.array([(y - self.slope * x) / scale, x / scale])

    def from_view(self, down: Array, along: Array) -> Array:
        scale = 1 / np.clip(1 - self.convergence * along, *_SCALES)
        x = along * scale
        y = down * scale + self.slope * x
        return np.array([y + self.centre[0], x + self.centre[1]])


class View:
    """The way from a picture of this shape into a perspective's view, and back."""

    def __init__(self, perspective: Perspective, shape: tuple[int, ...]) -> None:
        self._perspective = perspective
        rows, columns = np.meshgrid(*(np.linspace(0, side, 33) for side in shape))
        places = perspective.to_view(rows, columns).reshape(2, -1)
        limits = _LARGEST_VIEW * (np.array([(0, 0), shape]) - perspective.centre)
        self._corner = np.floor(np.maximum(places.min(axis=1), limits[0]))
        end = np.ceil(np.minimum(places.max(axis=1), limits[1]))
        grid = np.ogrid[self._corner[0] : end[0], self._corner[1] : end[1]]
        self._origins = perspective.from_view(*np.broadcast_arrays(*grid))

    def of(self, picture: Array) -> Array:
        return _resampled(picture, self._origins)

    def touched(self, mask: Array, beyond: bool) -> Array:
        """Return where the view draws on the mask, or if `beyond`, on what is not pictured."""
        return _share_of(mask, self._origins, beyond) > 0.01

    def back(self, picture: Array, mask: Array, hole: Array) -> tuple[Array, Array]:
        """Return the values of a picture and a mask in the view, for the hole's pixels."""
        places = self._perspective.to_view(*np.nonzero(hole)) - self._corner[:, None]
        return _resampled(picture, places), _share_of(mask, places, False) > 0.99


def find_perspective(canvas: Canvas) -> Perspective | None:
    """Return the view in which the edges near the hole line up along the rows, if any."""
    centre = np.argwhere(canvas.hole).mean(axis=0).round()
    reduction = 1
    while canvas.hole.sum() > _HOLE:
        canvas = canvas.halved()
        reduction *= 2
    edges = _Edges(canvas, centre / reduction)
    if len(edges.votes) < _VOTERS[0]:
        return None
    best = max(np.array([*product(_SLOPES, _CONVERGENCES)]), key=edges.agreement)
    if edges.agreement(best) < _LINED_UP:
        return None
    # An edge's own slope is too rough to carry a line across the hole.
    for step in (0.008, 0.002):
        checkpoint()
        steps = np.array([*product(range(-6, 7), repeat=2)]) * [step, 1.5 * step]
        best = max(best + steps, key=edges.sharpness)
    return Perspective(centre, best[0], edges.view(best).convergence / reduction)


class _Edges:
    """The more or less level edges near a hole. A guess is a slope and a convergence."""

    def __init__(self, canvas: Canvas, centre: Array) -> None:
        self._centre = centre
        reach = int(_NEAR * scipy.ndimage.distance_transform_edt(canvas.hole).max())
        is_near = scipy.ndimage.maximum_filter(canvas.hole, 2 * reach + 1)
        is_near &= scipy.ndimage.minimum_filter(canvas.usable, 5)
        grey = scipy.ndimage.gaussian_filter(canvas.features.mean(axis=2), 1)
        down, across = np.gradient(grey)
        strength = (np.abs(down) - np.abs(across)) * is_near
        places = np.argwhere(strength > 0)
        self._places = places[np.argsort(-strength[*places.T])[: _VOTERS[1]]].T
        self.votes = np.sign(down[*self._places]) * np.sqrt(strength[*self._places])
        self._slopes = -across[*self._places] / down[*self._places]
        self._half_width = np.ptp(np.nonzero(canvas.hole)[1]) / 2 + reach

    def view(self, guess: Array) -> Perspective:
        return Perspective(self._centre, guess[0], guess[1] / self._half_width)

    def agreement(self, guess: Array) -> float:
        """Return the share of the votes whose edges run along the view's rows."""
        view = self.view(guess)
        expected = view.slope + view.convergence * view.to_view(*self._places)[0]
        fits = np.exp(-(((self._slopes - expected) / _TOLERANCE) ** 2))
        return float(np.average(fits, weights=np.abs(self.votes)))

    def sharpness(self, guess: Array) -> float:
        """Return how well the edges gather into few of the view's rows."""
        levels = self.view(guess).to_view(*self._places)[0]
        whole, part = np.divmod(levels - levels.min(), 1)
        rows = whole.astype(int)
        profile = np.bincount(rows, self.votes * (1 - part), rows.max() + 2)
        profile[1:] += np.bincount(rows, self.votes * part)
        return float(profile @ profile)


def _resampled(picture: Array, places: Array) -> Array:
    """Return the colours at these (2, ...) places, by cubic splines."""
    flat = places.reshape(2, -1)

    def plane(colour: int) -> Array:
        spline = scipy.ndimage.spline_filter(picture[..., colour], 3, np.float32)
        bands = []
        for some in spans(flat.shape[1], _BAND):
            checkpoint()
            bands.append(
                scipy.ndimage.map_coordinates(
                    spline, flat[:, some], mode="mirror", prefilter=False
                )
            )
        return np.concatenate(bands).reshape(places.shape[1:])

    return np.stack(parallel_map(plane, range(picture.shape[2])), axis=-1)


def _share_of(mask: Array, places: Array, beyond: bool) -> Array:
    checkpoint()
    return np.asarray(
        scipy.ndimage.map_coordinates(
            mask.view(np.uint8), places, np.float32, order=1, cval=beyond
        )
    )
