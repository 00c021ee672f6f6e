"""sRGB's curve. Both directions go on past 0 and 1, as straight lines and as powers."""

import numpy as np

from kzengine.arrays import Array

_KNEE = 0.04045
_TOE = 12.92


def to_linear(encoded: Array) -> Array:
    return np.where(
        encoded > _KNEE,
        ((np.maximum(encoded, _KNEE) + 0.055) / 1.055) ** 2.4,
        encoded / _TOE,
    )


def to_encoded(light: Array) -> Array:
    knee = _KNEE / _TOE
    return np.where(
        light > knee, 1.055 * np.maximum(light, knee) ** (1 / 2.4) - 0.055, light * _TOE
    )


def slope(encoded: Array) -> Array:
    """The light that one unit of the encoded value adds there."""
    return 2.4 / 1.055 * ((np.maximum(encoded, _KNEE) + 0.055) / 1.055) ** 1.4
