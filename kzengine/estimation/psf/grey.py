"""The picture in grey at any scale, with a contrast that does not depend on its
exposure.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy

from kzengine.image.boxes import Box, strips
from kzengine.image.image import Image
from kzengine.image.pyramid import pool
from kzengine.restoration.deblur.noise import is_compressed
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import parallel_map

CONTRAST = 0.25  # the standard deviation that every picture is brought to
_SAMPLED_ROWS, _DETAIL = 8, 4  # pixels apart, in the search for the most detail
_TWO_PARTS = 1.7  # so many sides of a part are split in two
_WHITE = 0.978  # what compression leaves of a clipped pixel
_MAP = 400  # the side of the map of informative places
# A usual camera applies this gamma, adds so much of an S for contrast, and sharpens.
_GAMMA, _CONTRAST_CURVE = 2.2, 0.05
_SHARPENING_SIGMA, _SHARPENING_REACH = 1.0, 4
_SOFTENING = 0.35  # the share of a Gaussian that takes such sharpening back


class GreyPicture:
    def __init__(self, plane: Array) -> None:
        self.size = plane.shape
        self._octaves = [plane]
        while (
            max(self._octaves[-1].shape) > _MAP and min(self._octaves[-1].shape) >= 64
        ):
            last = self._octaves[-1]
            even = last[: len(last) // 2 * 2, : last.shape[1] // 2 * 2]
            self._octaves.append(pool(even, 2, np.add) / 4)
        small = self._octaves[-1]
        self._clipped_above = 0.99 * float(self._octaves[0].max())
        self.gain = CONTRAST / max(float(small.std()), 1e-6)
        down, across = np.gradient(scipy.ndimage.gaussian_filter(small * self.gain, 1))
        # Strong edges count, but no single one may decide, and none that borders on a
        # clipped highlight.
        weight = (scipy.ndimage.maximum_filter(small, 5) < self._clipped_above) / (
            1 + np.hypot(down, across) / 0.05
        )
        self._tensor = np.stack([down * down, across * across, down * across]) * weight

    @classmethod
    def of(cls, source: Image) -> "GreyPicture":
        """Return the mean of the middle frame's colours."""
        return cls(_plane(source, _mean_colour))

    def alike(self, plane: Array) -> "GreyPicture":
        """Return a picture of this plane, which takes the same places for telling."""
        other = GreyPicture(plane)
        other._tensor = self._tensor
        return other

    @property
    def is_featureless(self) -> bool:
        """Whether its edges stand out no more than those of pure noise or of a smooth
        ramp.
        """
        small = self._octaves[-1] * self.gain
        fine = np.abs(np.diff(small, axis=1) - np.diff(small, axis=1).mean()).mean()
        coarse = np.abs(
            np.diff(scipy.ndimage.uniform_filter(small, 5), 2, axis=0)
        ).max()
        spread = scipy.ndimage.gaussian_filter(small, 2).std()
        return bool(coarse < 1e-3 or spread < 0.2 * fine)

    def patch(self, reduction: float, side: int) -> tuple[Array, Array]:
        """Return the most telling side x side pixels of the picture made `reduction` times
        smaller, and where they are clipped.
        """
        shares = [min(1, side * reduction / length) for length in self.size]
        cut = self.cut(reduction, self._best_centres(shares)[0], shares)
        is_clipped = scipy.ndimage.maximum_filter(cut, 3) >= self._clipped_above
        return cut * np.float32(self.gain), is_clipped

    def telling_parts(self, reduction: float, side: int) -> tuple[list[Array], Array]:
        """Return the centres of the most telling part of each quarter, and their sides, as
        shares of the picture's. A small picture has fewer and larger parts.
        """
        lengths = np.divide(self.size, reduction)
        counts = np.where(lengths >= _TWO_PARTS * side, 2, 1)
        shares = np.minimum(1 / counts, np.where(counts > 1, side / lengths, 1))
        return self._best_centres(shares.tolist(), counts.tolist()), shares

    def cut(
        self, reduction: float, centre: Array, shares: Array | list[float]
    ) -> Array:
        """Return the part with this centre and these sides, both as shares of the picture's,
        made `reduction` times smaller. It keeps the picture's own contrast.
        """
        octave = min(len(self._octaves) - 1, int(np.log2(reduction) + 1e-9))
        level = self._octaves[octave]
        rest = reduction / 2**octave
        extent = np.rint(np.multiply(shares, level.shape)).astype(int)
        top, left = (
            min(max(0, round(at * whole - part / 2)), whole - part)
            for at, part, whole in zip(centre, extent, level.shape, strict=True)
        )
        cut = level[top : top + extent[0], left : left + extent[1]]
        if rest > 1.001:
            smooth = scipy.ndimage.gaussian_filter(cut, 0.4 * (rest**2 - 1) ** 0.5)
            shape = [int(length / rest) for length in cut.shape]
            cut = scipy.ndimage.affine_transform(
                smooth, [rest, rest], (rest - 1) / 2, shape, order=1, mode="nearest"
            )
        return cut

    def telling_place(self, share: float) -> tuple[int, int]:
        """Return the middle of the most telling part that has this share of each side."""
        row, column = self._best_centres([share, share])[0] * self.size
        return int(row), int(column)

    def _best_centres(
        self, shares: list[float], counts: Sequence[int] = (1, 1)
    ) -> list[Array]:
        """Find where edges of every direction are strongest, by the smaller eigenvalue of the
        structure tensor: in each cell of a grid of so many rows and columns.
        """
        shape = self._tensor.shape[1:]
        window = [
            max(1, round(share * length))
            for share, length in zip(shares, shape, strict=True)
        ]
        a, b, c = scipy.ndimage.uniform_filter(
            self._tensor, [1, *window], mode="constant"
        )
        strength = a + b - np.hypot(a - b, 2 * c)
        centres = []
        for cell in product(*map(_centres_in_cells, shape, window, counts)):
            part = strength[cell]
            best = np.unravel_index(part.argmax(), part.shape)
            centres.append((np.add(best, [span.start for span in cell]) + 0.5) / shape)
        return centres


@dataclass(frozen=True)
class Greys:
    """A picture's middle frame, in each of the ways that the search looks at it."""

    scene: GreyPicture
    light: GreyPicture | None
    """As a usual camera's sensor saw it, if it may be a camera's."""
    colour: GreyPicture
    """The colour with the most detail. A mean would hide where it is clipped."""
    clipped_share: float
    is_jpeg: bool

    @classmethod
    def of(cls, source: Image, with_light: bool) -> "Greys":
        scene = colour = GreyPicture.of(source)
        light = None
        if with_light:
            light = scene.alike(
                _plane(source, lambda values: _mean_colour(as_light(values)))
            )
        if source.shape[3] > 1:
            rows = source.colour[source.shape[0] // 2, ::_SAMPLED_ROWS].astype(
                np.float32
            )
            detail = np.abs(rows[:, _DETAIL:] - rows[:, :-_DETAIL]).mean(axis=(0, 1))
            colour = scene.alike(
                _plane(source, lambda values: values[..., detail.argmax()])
            )
        clipped = float(np.mean(source.sample().max(axis=-1) > _WHITE))
        return cls(scene, light, colour, clipped, with_light and is_compressed(source))


def _centres_in_cells(length: int, window: int, count: int) -> list[slice]:
    """Return for each of so many equal cells where a window's centre may lie."""
    cell = length // count
    first = min(window, cell) // 2
    last = max(first, cell - first - 1)
    return [slice(at * cell + first, at * cell + last + 1) for at in range(count)]


def _plane(source: Image, to_grey: Callable[[Array], Array]) -> Array:
    """Return the middle frame, with `to_grey` applied band by band."""
    middle = source.in_frames(slice(source.shape[0] // 2, source.shape[0] // 2 + 1))

    def grey(band: Box) -> Array:
        outer = band.grown(_SHARPENING_REACH, source.size)
        return to_grey(middle.read(outer)[0])[*band.within(outer)]

    return np.concatenate(parallel_map(grey, strips(middle.shape)))


def _mean_colour(values: Array) -> Array:
    return values @ np.full(values.shape[2], 1 / values.shape[2], np.float32)


def as_light(encoded: Array) -> Array:
    """Undo a usual camera's sharpening and curve. The first axes are rows and columns."""
    soft = scipy.ndimage.gaussian_filter(encoded, _SHARPENING_SIGMA, axes=(0, 1))
    encoded = encoded + np.float32(_SOFTENING) * (soft - encoded)
    tones = np.linspace(0, 1, 1024)
    steep = tones - _CONTRAST_CURVE * np.sin(2 * np.pi * tones)
    table = (np.interp(tones, steep, tones) ** _GAMMA).astype(np.float32)
    return table.take((encoded * (len(table) - 1) + 0.5).astype(np.int32), mode="clip")
