"""The values that stand for black and white, taken from the data in a way that a few
outliers cannot sway.
"""

import numpy as np

from kzengine.arrays import Array

_SAMPLE = 250_000  # pixels
_TAIL = 0.001
# An extreme is an outlier if it lies this many times the range of all the rest beyond
# it.
_STRAY = 0.5
_UNLIKE = 4.0  # channels whose ranges differ by more than this factor are not colours
DIM = 0.2
"""Floats that stay below this are in units of their own, and not a dark photograph."""


def sample(colour: Array, missing: Array | None) -> Array:
    """Finite, known pixels from all over (frames, height, width, channels), as (count,
    channels).
    """
    step = 1 + int((colour[..., 0].size / _SAMPLE) ** 0.5)
    for stride in (step, 1):
        values = colour[:, ::stride, ::stride]
        known = np.isfinite(values).all(axis=3)
        if missing is not None:
            known &= ~missing[:, ::stride, ::stride]
        if known.any():
            break
    return values[known].astype(float)


def without_outliers(values: Array, low: float, high: float) -> tuple[float, float]:
    """The range of `values`, which are a sample of data that run from `low` to
    `high`.
    """
    near_low, near_high = np.quantile(
        values, [_TAIL, 1 - _TAIL], method="nearest"
    ).tolist()
    span = near_high - near_low
    if not span > 0:
        return low, high
    return (
        low if near_low - low <= _STRAY * span else near_low,
        high if high - near_high <= _STRAY * span else near_high,
    )


def are_colours(values: Array) -> bool:
    """Whether the channels of a sample are on one scale."""
    low, high = np.quantile(values, [_TAIL, 1 - _TAIL], axis=0)
    return bool(high.max() - low.min() <= _UNLIKE * (high - low).min())


def is_photographic(values: Array, dtype: np.dtype) -> bool:
    """Whether the type fixes black and white for this sample."""
    return dtype == np.uint8 or (
        dtype.kind in "bf" and values.min() >= 0 and DIM <= values.max() <= 1
    )
