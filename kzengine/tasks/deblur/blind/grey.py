"""The picture in grey at any scale, with a contrast that does not depend on its
exposure.
"""

import numpy as np
import scipy

from kzengine.pixels.boxes import Box, strips
from kzengine.pixels.observation import Observation
from kzengine.pixels.pyramid import pool
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import parallel_map

CONTRAST = 0.25  # the standard deviation that every picture is brought to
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
    def of(cls, source: Observation, as_light: bool = False) -> "GreyPicture":
        """Return the middle frame; `as_light`, as a usual camera's sensor saw it."""
        middle = source.in_frames(slice(source.shape[0] // 2, source.shape[0] // 2 + 1))
        weights = np.full(source.shape[3], 1 / source.shape[3], np.float32)

        def grey(band: Box) -> Array:
            if not as_light:
                return middle.read(band)[0] @ weights
            outer = band.grown(_SHARPENING_REACH, source.size)
            return (_light(middle.read(outer)[0]) @ weights)[*band.within(outer)]

        return cls(np.concatenate(parallel_map(grey, strips(middle.shape))))

    def look_where(self, other: "GreyPicture") -> None:
        """Take the same places for telling as another picture of this scene does."""
        self._tensor = other._tensor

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
        octave = min(len(self._octaves) - 1, int(np.log2(reduction) + 1e-9))
        level = self._octaves[octave]
        rest = reduction / 2**octave
        extent = [min(length, round(side * rest)) for length in level.shape]
        centre = self._best_centre(
            [part / whole for part, whole in zip(extent, level.shape, strict=True)]
        )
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
        return cut * np.float32(self.gain), scipy.ndimage.maximum_filter(
            cut, 3
        ) >= self._clipped_above

    def telling_place(self, share: float) -> tuple[int, int]:
        """Return the middle of the most telling part that has this share of each side."""
        row, column = np.multiply(self._best_centre([share, share]), self.size)
        return int(row), int(column)

    def _best_centre(self, shares: list[float]) -> list[float]:
        """Find where edges of every direction are strongest: the smaller eigenvalue of the
        structure tensor.
        """
        shape = self._tensor.shape[1:]
        window = [
            max(1, round(share * length))
            for share, length in zip(shares, shape, strict=True)
        ]
        a, b, c = scipy.ndimage.uniform_filter(
            self._tensor, [1, *window], mode="constant"
        )
        best = np.unravel_index(np.argmax(a + b - np.hypot(a - b, 2 * c)), shape)
        return [(at + 0.5) / length for at, length in zip(best, shape, strict=True)]


def _light(encoded: Array) -> Array:
    """Undo a usual camera's sharpening and curve, in (height, width, colours)."""
    soft = scipy.ndimage.gaussian_filter(encoded, _SHARPENING_SIGMA, axes=(0, 1))
    encoded = encoded + np.float32(_SOFTENING) * (soft - encoded)
    tones = np.linspace(0, 1, 1024)
    steep = tones - _CONTRAST_CURVE * np.sin(2 * np.pi * tones)
    table = (np.interp(tones, steep, tones) ** _GAMMA).astype(np.float32)
    return table.take((encoded * (len(table) - 1) + 0.5).astype(np.int32), mode="clip")
