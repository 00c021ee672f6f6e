"""The black and white levels of a picture, and the mapping of its values to 0 to 1.

A photograph takes them from its data type. Measurements take them from their own range.
"""

from dataclasses import dataclass, replace

import numpy as np

from kzengine.image.boxes import strips
from kzengine.image.curves import Curve
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint

_SAMPLE_PIXELS = 250_000  # about as many as the statistics are taken from
_TAIL = 0.001  # the share of the values, at each end, that may be outliers
# An outlier lies outside the range of the other values by this many times its width.
_OUTLIER_DISTANCE = 0.5
_MIN_FLOAT_PEAK = 0.2  # floats that all stay below this are measurements
_SENSOR_RANGE = 2**14  # 16-bit data that span no more than this are measurements
_WHITES = (1, 255, 1023, 4095, 65535)  # the white levels of floats, and of 8 to 16 bits
# A float photograph may overshoot 0 and 1: by a margin for resampling, plus as many
# standard deviations as the largest of a billion samples of its noise. A standard
# deviation above `_MAX_NOISE` is not taken to be noise.
_OVERSHOOT = 0.03
_NOISE_DEVIATIONS = 6
_MAX_NOISE = 0.5
# Channels are not colours if their ranges differ by more than these factors: in
# measurements, and in a 16-bit photograph, which may have a strong colour cast.
_MAX_RANGE_RATIO = 4.0
_MAX_PHOTO_RANGE_RATIO = 16.0
_FULL_CONTRAST = 0.6  # the least range of the pictures that the presets were tuned on


@dataclass(frozen=True)
class Scale:
    """The mapping between a picture's values and floats from 0 to 1."""

    dtype: np.dtype
    black: float
    span: float
    """The white level minus the black level."""
    is_photograph: bool
    """Whether black and white come from the type, and not from the values."""
    is_eight_bit: bool
    """Whether the picture has only the 256 levels of 8 bits, in whatever type."""
    extremes: tuple[float, float]
    """The range that inpainted pixels are clipped to, on the scale from 0 to 1."""
    limits: tuple[float, float]
    """The range that every result is clipped to, in the picture's own values."""
    contrast: float = 1.0
    """The factor on every tuned threshold. It is below 1 for a low-contrast photograph."""
    curve: Curve | None = None
    """A transfer curve that `to_unit` encodes with, and `from_unit` decodes with."""

    def to_unit(self, values: Array, dtype: type = np.float32) -> Array:
        """Return the values as C-contiguous floats, with black at 0 and white at 1."""
        if self.black == 0 and self.is_photograph:
            unit = np.divide(values, self.span, dtype=dtype, order="C")
        else:
            shares = (values.astype(float) - self.black) / self.span
            unit = shares.astype(dtype, order="C")
        return self.curve.to_encoded(unit) if self.curve else unit

    def from_unit(self, unit: Array) -> Array:
        """Invert `to_unit`, round if the type is an integer, and clip to `limits`."""
        unit = self.curve.to_linear(unit) if self.curve else unit
        if self.is_photograph:
            values = np.multiply(
                unit, self.span, dtype=np.result_type(unit, self.dtype, 1.0)
            )
        else:
            values = unit.astype(float) * self.span + self.black
        if self.dtype.kind == "b":
            return values > 0.5
        rounded = values if self.dtype.kind == "f" else np.rint(values)
        return rounded.clip(*self.limits)

    def for_type(self, dtype: np.dtype) -> "Scale":
        """Return the scale for a result with the same numbers in another type."""
        if dtype == self.dtype:
            return self
        least, most = type_range(dtype)
        return replace(self, dtype=dtype, limits=(least if self.limits[0] else 0, most))

    def with_curve(self, curve: Curve) -> "Scale":
        """Return the scale whose floats are encoded by this transfer curve."""
        low, high = curve.to_encoded(np.array(self.extremes)).tolist()
        return replace(self, curve=curve, extremes=(low, high))


def scale_of(colour: Array, unknown: Array | None, is_encoded: bool = False) -> Scale:
    """Decide the scale of (frames, height, width, colours) from its known pixels.

    `is_encoded` says that the user has declared the values to be sRGB, and so a photograph.
    """
    values = sample(colour, unknown)
    # 8-bit data are always a photograph, so the range of a sample is accurate enough.
    is_byte = colour.dtype == np.uint8
    low, high = (
        (values.min(), values.max()) if is_byte else known_range(colour, unknown)
    )
    white = type_white(colour.dtype)
    is_eight_bit = is_byte or has_eight_bit_levels(
        np.append(values, [low, high]), colour.dtype
    )
    if is_eight_bit:
        is_photograph = True
    elif is_encoded and low >= -_OVERSHOOT * high and 0 < high <= _WHITES[-1]:
        white = next(one for one in _WHITES if high <= (1 + _OVERSHOOT) * one)
        is_photograph = True
    elif colour.dtype.kind == "f":
        overshoot = max(-low, high - 1)
        is_photograph = high >= _MIN_FLOAT_PEAK and overshoot <= _max_overshoot(colour)
    else:
        is_photograph = white is not None and high - low > _SENSOR_RANGE
    if white is None or not is_photograph:
        return measurement_scale(colour.dtype, values, low, high)
    least, most = type_range(colour.dtype)
    return Scale(
        colour.dtype,
        0.0,
        float(white),
        True,
        is_eight_bit,
        (min(0.0, low / white), max(1.0, high / white)),
        (0 if low >= 0 else least, min(white, most) if high <= white else most),
        min(1.0, float(high - low) / white / _FULL_CONTRAST) or 1.0,
    )


def measurement_scale(dtype: np.dtype, values: Array, low: float, high: float) -> Scale:
    """Return the scale of measurements that range from `low` to `high`.

    Black and white are the ends of that range, or quantiles of the sample `values` where
    an end is an outlier.
    """
    near_low, near_high = np.quantile(values, [_TAIL, 1 - _TAIL], method="nearest")
    slack = _OUTLIER_DISTANCE * float(near_high - near_low)
    black = low if not slack or near_low - low <= slack else float(near_low)
    white = high if not slack or high - near_high <= slack else float(near_high)
    span = white - black or 1.0
    if not np.isfinite(span):
        raise ValueError("image spans a range too wide for 64-bit floats")
    least, most = type_range(dtype)
    extremes = ((low - black) / span, (high - black) / span)
    limits = (0 if low >= 0 else least, most)
    return Scale(dtype, black, span, False, False, extremes, limits)


def type_white(dtype: np.dtype) -> int | None:
    """Return the white level of photographs of this type, or None if it has none."""
    if dtype.kind == "u" and dtype.itemsize <= 2:
        return int(np.iinfo(dtype).max)
    return 1 if dtype.kind in "bf" else None


def has_eight_bit_levels(values: Array, dtype: np.dtype) -> bool:
    """Tell whether these values are 8 bits, or have been widened from 8 bits."""
    if dtype.kind == "f":
        levels = values.clip(-1, 2) * 255
        error = np.abs(levels - np.rint(levels.clip(0, 255)))
        return bool((error <= max(1e-6, float(np.finfo(dtype).eps)) * levels).all())
    if type_white(dtype) == 65535:
        return not (values % 257).any() or not (values % 256).any()
    return type_white(dtype) is not None


def are_colours(colour: Array, unknown: Array | None, scale: Scale) -> bool:
    """Tell whether the channels have similar ranges, and so can be restored jointly."""
    if scale.is_eight_bit or (scale.is_photograph and scale.span == 1):
        return True
    low, high = np.quantile(sample(colour, unknown), [_TAIL, 1 - _TAIL], axis=0)
    narrowest = (high - low).min()
    if scale.is_photograph:
        return bool((high - low).max() <= _MAX_PHOTO_RANGE_RATIO * narrowest)
    return bool(high.max() - low.min() <= _MAX_RANGE_RATIO * narrowest)


def sample(colour: Array, unknown: Array | None) -> Array:
    """Return a regular sample of the finite, known pixels, as (count, colours)."""
    step = 1 + int((colour[..., 0].size / _SAMPLE_PIXELS) ** 0.5)
    for stride in (step, 1):
        values = colour[:, ::stride, ::stride]
        known: Array = np.ones(values.shape[:3], bool)
        if colour.dtype.kind == "f":
            known &= np.isfinite(values).all(axis=3)
        if unknown is not None:
            known &= ~unknown[:, ::stride, ::stride]
        if known.any():
            break
    return values.reshape(-1, values.shape[3]).compress(known.ravel(), 0).astype(float)


def known_range(colour: Array, unknown: Array | None) -> tuple[float, float]:
    """Return the minimum and the maximum of the pixels that are not `unknown`."""
    ends = []
    for strip in strips(colour.shape):
        checkpoint()
        values = colour[strip.index]
        if unknown is not None and unknown[strip.index].any():
            values = values[~unknown[strip.index]]
        if values.size:
            ends += [float(values.min()), float(values.max())]
    return min(ends), max(ends)


def _max_overshoot(colour: Array) -> float:
    """Return how far floats may lie outside 0 to 1 and still be a photograph."""
    rows = colour[len(colour) // 2, :: 1 + colour.shape[1] // 64].astype(float)
    with np.errstate(all="ignore"):
        steps = np.abs(np.diff(rows, axis=1))
    steps = steps[steps < 4]  # this also drops the steps at missing pixels
    # In white noise, the median absolute difference between neighbours is 0.95 σ.
    noise = float(np.median(steps)) / 0.95 if steps.size else 0.0
    return _OVERSHOOT + (_NOISE_DEVIATIONS * noise if noise <= _MAX_NOISE else 0.0)


def type_range(dtype: np.dtype) -> tuple[float, float]:
    """Return the minimum and the maximum value of a type."""
    if dtype.kind == "b":
        return 0, 1
    if dtype.kind == "f":
        return float(np.finfo(dtype).min), float(np.finfo(dtype).max)
    limits = np.iinfo(dtype)
    # The largest 64-bit integer rounds up to a float that the type cannot hold.
    return limits.min, np.nextafter(limits.max, 0) if dtype.itemsize > 4 else limits.max


def in_type(values: Array, dtype: np.dtype) -> Array:
    """Return a copy with the same numbers, rounded and clipped where the type needs it."""
    if dtype.kind == "f" or np.can_cast(values.dtype, dtype):
        return values.astype(dtype)
    rounded = np.rint(np.nan_to_num(values.astype(float)))
    return rounded.clip(*type_range(dtype)).astype(dtype)


def value_range(values: Array) -> tuple[float, float]:
    """Return black and white levels for storing or showing `values` without clipping."""
    if values.dtype == np.uint8:
        return 0, 255
    if not np.isfinite([values.min(), values.max()]).all():
        values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if values.size else (0, 1)
    if values.dtype.kind in "bf" and low >= 0 and high <= 1:
        return 0, 1
    if values.dtype == np.uint16 and high >= 2**15:
        return 0, 65535
    return (low, high) if high > low else (min(low, 0), max(high, 1))
