"""The values that stand for black and white.

A photograph has those of its type. Measurements have none, and take their own range.
"""

from dataclasses import dataclass, replace

import numpy as np

from kzengine.image.boxes import strips
from kzengine.image.curves import Curve
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint

CLIPPED = 0.995
"""From this share of the brightest value on, a pixel only says "at least so bright"."""
_SAMPLE = 250_000  # pixels that the statistics are taken from
_TAIL = 0.001  # the share of the values, at each end, that may be outliers
_STRAY = 0.5  # an outlier lies so many times the range of all the rest beyond it
_DIM = 0.2  # floats that stay below this are in units of their own
_SENSOR_RANGE = 2**14  # what an instrument fills of 16 bits; a photograph spans more
_WHITES = (1, 255, 1023, 4095, 65535)  # of floats, and of 8 to 16 bits
# How far floats may pass 0 and 1 and keep that scale: a little for resampling, and as
# far as the largest of a billion draws of their noise.
_OVERSHOOT = 0.03
_DEVIATIONS = 6
_MOST_NOISE = 0.5
# Channels are not colours if they differ by these factors in range: among
# measurements, and in a 16-bit photograph, whose light may be strongly tinted.
_UNLIKE = 4.0
_UNLIKE_IN_A_PHOTOGRAPH = 16.0
_FULL_CONTRAST = 0.6  # the pictures that the presets were tuned on span at least this


@dataclass(frozen=True)
class Scale:
    """The way from a picture's values to floats from 0 to 1, and back."""

    dtype: np.dtype
    black: float
    span: float
    """White less black."""
    is_photograph: bool
    """Whether black and white come from the type, and not from the values."""
    is_eight_bit: bool
    """Whether it holds only the 256 levels of 8 bits, in whatever type."""
    extremes: tuple[float, float]
    """The darkest and brightest that a fill may be, as shares of the span."""
    limits: tuple[float, float]
    """The least and the most that any result may be, in the picture's own values."""
    contrast: float = 1.0
    """The factor, below 1 for a dark or pale photograph, on every tuned threshold."""
    curve: Curve | None = None
    """An encoding that the floats pass through."""

    def to_unit(self, values: Array, dtype: type = np.float32) -> Array:
        if self.black == 0 and self.is_photograph:
            unit = np.divide(values, self.span, dtype=dtype, order="C")
        else:
            shares = (values.astype(float) - self.black) / self.span
            unit = shares.astype(dtype, order="C")
        return self.curve.to_encoded(unit) if self.curve else unit

    def from_unit(self, unit: Array) -> Array:
        """Return the picture's own values, within `limits`."""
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
        """Return the scale that gives the same numbers in another type, as far as that holds
        them.
        """
        if dtype == self.dtype:
            return self
        least, most = capacity(dtype)
        return replace(self, dtype=dtype, limits=(self.limits[0] and least, most))

    def through(self, curve: Curve) -> "Scale":
        low, high = curve.to_encoded(np.array(self.extremes)).tolist()
        return replace(self, curve=curve, extremes=(low, high))


def scale_of(colour: Array, unknown: Array | None, is_encoded: bool = False) -> Scale:
    """Decide the scale of (frames, height, width, colours) from its known pixels.

    `is_encoded` says that the user has declared it to be sRGB, and so a photograph.
    """
    values = sample(colour, unknown)
    # Eight bits are a photograph whatever they hold, so a sample tells enough.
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
        is_photograph = high >= _DIM and overshoot <= _overshoot_allowed(colour)
    else:
        is_photograph = white is not None and high - low > _SENSOR_RANGE
    if white is None or not is_photograph:
        return measurement_scale(colour.dtype, values, low, high)
    least, most = capacity(colour.dtype)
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
    """Return the scale of data from `low` to `high`, whose outliers have no say."""
    near_low, near_high = np.quantile(values, [_TAIL, 1 - _TAIL], method="nearest")
    slack = _STRAY * float(near_high - near_low)
    black = low if not slack or near_low - low <= slack else float(near_low)
    white = high if not slack or high - near_high <= slack else float(near_high)
    span = white - black or 1.0
    if not np.isfinite(span):
        raise ValueError("image spans a range too wide for 64-bit floats")
    least, most = capacity(dtype)
    extremes = ((low - black) / span, (high - black) / span)
    limits = (0 if low >= 0 else least, most)
    return Scale(dtype, black, span, False, False, extremes, limits)


def type_white(dtype: np.dtype) -> int | None:
    """Return the white that photographs of this type have, if there is one."""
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
    """Tell whether the channels are on one scale, so that they can help each other."""
    if scale.is_eight_bit or (scale.is_photograph and scale.span == 1):
        return True
    low, high = np.quantile(sample(colour, unknown), [_TAIL, 1 - _TAIL], axis=0)
    narrowest = (high - low).min()
    if scale.is_photograph:
        return bool((high - low).max() <= _UNLIKE_IN_A_PHOTOGRAPH * narrowest)
    return bool(high.max() - low.min() <= _UNLIKE * narrowest)


def sample(colour: Array, unknown: Array | None) -> Array:
    """Return finite, known pixels from all over the picture, as (count, colours)."""
    step = 1 + int((colour[..., 0].size / _SAMPLE) ** 0.5)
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
    ends = []
    for strip in strips(colour.shape):
        checkpoint()
        values = colour[strip.index]
        if unknown is not None and unknown[strip.index].any():
            values = values[~unknown[strip.index]]
        if values.size:
            ends += [float(values.min()), float(values.max())]
    return min(ends), max(ends)


def _overshoot_allowed(colour: Array) -> float:
    rows = colour[len(colour) // 2, :: 1 + colour.shape[1] // 64].astype(float)
    with np.errstate(all="ignore"):
        steps = np.abs(np.diff(rows, axis=1))
    steps = steps[steps < 4]  # which leaves out missing pixels too
    # The median step between neighbours is 0.95 of white noise's deviation.
    noise = float(np.median(steps)) / 0.95 if steps.size else 0.0
    return _OVERSHOOT + _DEVIATIONS * noise * (noise <= _MOST_NOISE)


def capacity(dtype: np.dtype) -> tuple[float, float]:
    """Return the least and the most that a type can hold."""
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
    return (
        np.rint(np.nan_to_num(values.astype(float)))
        .clip(*capacity(dtype))
        .astype(dtype)
    )


def value_range(values: Array) -> tuple[float, float]:
    """Return the values to store or show as black and white, so that none is clipped."""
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
