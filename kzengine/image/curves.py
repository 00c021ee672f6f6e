"""Curves between light and the values that encode it. All go on past 0 and 1."""

from typing import Protocol

import numpy as np

from kzengine.runtime.arrays import Array

# The constants of IEC 61966-2-1: where sRGB's straight toe ends, and its slope.
_KNEE = 0.04045
_TOE = 12.92
_ROOT_OFFSET = 0.02  # added to the light, since the root is steep at zero


class Curve(Protocol):
    def to_linear(self, encoded: Array) -> Array: ...

    def to_encoded(self, light: Array) -> Array: ...

    def slope(self, encoded: Array) -> Array:
        """Return the light that one unit of the encoded value adds there."""


class _Srgb:
    def to_linear(self, encoded: Array) -> Array:
        power = ((np.maximum(encoded, _KNEE) + 0.055) / 1.055) ** 2.4
        return np.where(encoded > _KNEE, power, encoded / _TOE)

    def to_encoded(self, light: Array) -> Array:
        knee = _KNEE / _TOE
        power = 1.055 * np.maximum(light, knee) ** (1 / 2.4) - 0.055
        return np.where(light > knee, power, light * _TOE)

    def slope(self, encoded: Array) -> Array:
        return 2.4 / 1.055 * ((np.maximum(encoded, _KNEE) + 0.055) / 1.055) ** 1.4


class _Root:
    """The square root, on whose scale photon noise is even (Anscombe, 1948)."""

    def to_linear(self, encoded: Array) -> Array:
        return encoded * (np.maximum(encoded, 0) + 2 * _ROOT_OFFSET**0.5)

    def to_encoded(self, light: Array) -> Array:
        root = np.sqrt(np.maximum(light, 0) + _ROOT_OFFSET)
        return light / (root + _ROOT_OFFSET**0.5)

    def slope(self, encoded: Array) -> Array:
        return 2 * (np.maximum(encoded, 0) + _ROOT_OFFSET**0.5)


class _Square:
    """A stand-in for any camera's curve. Below black there is no light."""

    def to_linear(self, encoded: Array) -> Array:
        return np.square(np.maximum(encoded, 0))

    def to_encoded(self, light: Array) -> Array:
        return np.sqrt(np.maximum(light, 0))

    def slope(self, encoded: Array) -> Array:
        return 2 * np.maximum(encoded, 0)


SQUARE: Curve = _Square()
SRGB: Curve = _Srgb()
ROOT: Curve = _Root()
