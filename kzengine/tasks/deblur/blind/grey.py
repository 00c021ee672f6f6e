"""The picture in grey at any scale, with a contrast that does not depend on its
exposure.
"""

import numpy as np
import scipy

from kzengine.pixels.boxes import strips
from kzengine.pixels.observation import Observation
from kzengine.pixels.pyramid import pool
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import parallel_map

CONTRAST = 0.25  # the standard deviation that every picture is brought to
_MAP = 400  # the side of the map of informative places


class GreyPicture:
    def __init__(self, source: Observation) -> None:
        middle = source.in_frames(slice(source.shape[0] // 2, source.shape[0] // 2 + 1))
        weights = np.full(source.shape[3], 1 / source.shape[3], np.float32)
        bands = parallel_map(
            lambda band: middle.read(band)[0] @ weights, strips(middle.shape)
        )
        self.size = source.size
        self._octaves = [np.concatenate(bands)]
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
