"""Transfer curves between linear light and encoded values. All extend beyond 0 and 1."""

from typing import Protocol

import numpy as np

from kzengine.runtime.arrays import Array

# The constants of IEC 61966-2-1: where sRGB's linear segment ends, and its slope.
_KNEE = 0.04045
_LINEAR_SLOPE = 12.92
_ROOT_OFFSET = 0.02  # keeps the slope of the square root finite at zero


class Curve(Protocol):
    """A transfer curve, with its inverse and its derivative."""

    def to_linear(self, encoded: Array) -> Array: ...

    def to_encoded(self, light: Array) -> Array: ...

    def slope(self, encoded: Array) -> Array:
        """Return the derivative of `to_linear` at these encoded values."""


class _Srgb:
    """The sRGB curve of IEC 61966-2-1. `slope` is held constant below the knee."""

    def to_linear(self, encoded: Array) -> Array:
        power = ((np.maximum(encoded, _KNEE) + 0.055) / 1.055) ** 2.4
        return np.where(encoded > _KNEE, power, encoded / _LINEAR_SLOPE)

    def to_encoded(self, light: Array) -> Array:
        knee = _KNEE / _LINEAR_SLOPE
        power = 1.055 * np.maximum(light, knee) ** (1 / 2.4) - 0.055
        return np.where(light > knee, power, light * _LINEAR_SLOPE)

    def slope(self, encoded: Array) -> Array:
        return 2.4 / 1.055 * ((np.maximum(encoded, _KNEE) + 0.055) / 1.055) ** 1.4


class _Root:
    """An offset square root, which stabilises Poisson noise's variance (Anscombe, 1948)."""

    def to_linear(self, encoded: Array) -> Array:
        return encoded * (np.maximum(encoded, 0) + 2 * _ROOT_OFFSET**0.5)

    def to_encoded(self, light: Array) -> Array:
        root = np.sqrt(np.maximum(light, 0) + _ROOT_OFFSET)
        return light / (root + _ROOT_OFFSET**0.5)

    def slope(self, encoded: Array) -> Array:
        return 2 * (np.maximum(encoded, 0) + _ROOT_OFFSET**0.5)


class _Square:
    """Gamma 2, an approximation to any camera's curve. Negative values map to zero."""

    def to_linear(self, encoded: Array) -> Array:
        return np.square(np.maximum(encoded, 0))

    def to_encoded(self, light: Array) -> Array:
        return np.sqrt(np.maximum(light, 0))

    def slope(self, encoded: Array) -> Array:
        return 2 * np.maximum(encoded, 0)


SQUARE: Curve = _Square()
SRGB: Curve = _Srgb()
ROOT: Curve = _Root()
