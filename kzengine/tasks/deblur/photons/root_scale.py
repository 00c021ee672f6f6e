"""Counts on the scale of their square root, where photon noise is even (Anscombe,
1948).
"""

import numpy as np

from kzengine.arrays import Array
from kzengine.imaging.normalized import NormalizedImage

_DARK = 0.02  # added to the light, since the root is steep at zero
_BLACK = _DARK**0.5


class RootCurve:
    """Below black both directions go on as straight lines."""

    @staticmethod
    def to_linear(encoded: Array) -> Array:
        return encoded * (np.maximum(encoded, 0) + 2 * _BLACK)

    @staticmethod
    def to_encoded(light: Array) -> Array:
        return light / (np.sqrt(np.maximum(light, 0) + _DARK) + _BLACK)

    @staticmethod
    def slope(encoded: Array) -> Array:
        return 2 * (np.maximum(encoded, 0) + _BLACK)


class OnRootScale(NormalizedImage):
    """The same picture, read and written through `RootCurve`."""

    def __init__(self, source: NormalizedImage) -> None:
        vars(self).update(vars(source))
        self.extremes = tuple(RootCurve.to_encoded(np.array(source.extremes)).tolist())

    def to_unit(self, values: Array, dtype: type = np.float32) -> Array:
        return RootCurve.to_encoded(super().to_unit(values, dtype))

    def from_unit(self, unit: Array) -> Array:
        return super().from_unit(RootCurve.to_linear(unit))
