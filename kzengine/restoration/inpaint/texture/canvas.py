"""A hole and its surroundings at one scale."""

from dataclasses import dataclass

import numpy as np
import scipy

from kzengine.image.boxes import by_bands
from kzengine.image.pyramid import halve, pool
from kzengine.runtime.arrays import Array

# Matching local contrast as well as colour keeps flat pieces out of a textured hole.
_CONTRAST_WEIGHT = 2.0
_CONTRAST = 0.2  # the standard deviation that every picture is brought to


@dataclass(frozen=True)
class Canvas:
    features: Array
    """(height, width, features), the colours first."""
    hole: Array
    usable: Array
    """Where pieces may come from."""

    def halved(self) -> "Canvas":
        weight = np.where(self.hole, np.float32(1e-3), np.float32(1))
        return Canvas(
            halve(self.features, weight)[0],
            pool(self.hole, 2, np.logical_or),
            pool(self.usable, 2, np.logical_and),
        )

    def sources(self, pixels: Array, offsets: Array) -> tuple[Array, Array]:
        """Return the features at `pixels + offsets`, which end in (row, column), and whether
        those may be copied.
        """
        places = pixels + offsets
        rows = places[..., 0].clip(0, self.hole.shape[0] - 1)
        columns = places[..., 1].clip(0, self.hole.shape[1] - 1)
        inside = (rows == places[..., 0]) & (columns == places[..., 1])
        return self.features[rows, columns], inside & self.usable[rows, columns]


def contrast_unit(picture: Array) -> np.float32:
    """Return what to divide a picture by, so that exposure has no say in any cost."""
    return np.float32(max(float(picture[::3, ::3].std()), 1e-3) / _CONTRAST)


def with_local_contrast(picture: Array, missing: Array) -> Array:
    """Add two features: the local mean of the absolute gradient, down and across."""
    return by_bands(_with_local_contrast, picture, missing, reach=3)


def _with_local_contrast(picture: Array, missing: Array) -> Array:
    grey = picture.mean(axis=2)
    weight = np.float32(_CONTRAST_WEIGHT * picture.shape[2] ** 0.5)
    found = [picture]
    for axis in (0, 1):
        valid = (~(missing | np.roll(missing, 1, axis))).astype(np.float32)
        gradient = (
            np.abs(np.diff(grey, axis=axis, prepend=grey.take([0], axis))) * valid
        )
        total, count = (scipy.ndimage.uniform_filter(a, 5) for a in (gradient, valid))
        found.append(total / np.maximum(count, 1e-3) * weight)
    return np.dstack(found)
