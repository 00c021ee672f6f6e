"""The scales on which an array may be nearest to low rank."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kzengine.linear.completion.gaps import Gapped
from kzengine.runtime.arrays import Array

_UNEVEN = 4.0  # slices whose spreads or means differ by this factor may have own units


@dataclass(frozen=True, eq=False)
class Units:
    """The way to values of mean 0 and deviation 1, and back, in each fold."""

    mean: Array
    deviation: Array
    axis: int | None = None
    """That along which each slice has a mean and a deviation of its own."""
    is_root: bool = False
    """Whether square roots are taken first, which evens out the noise of counts."""

    @classmethod
    def of(
        cls, values: Array, seen: Array, axis: int | None = None, is_root: bool = False
    ) -> "Units":
        """Measure them on the entries that each fold sees: (folds, *shape)."""
        values = np.broadcast_to(np.sqrt(values) if is_root else values, seen.shape)
        others = tuple(other for other in range(1, seen.ndim) if other - 1 != axis)
        mean = values.mean(others, keepdims=True, where=seen)
        deviation = values.std(others, keepdims=True, where=seen)
        # A constant slice has no spread of its own.
        is_varied = deviation > 1e-13 * np.abs(mean)
        least = deviation[is_varied].min() if is_varied.any() else 1.0
        return cls(mean, np.where(is_varied, deviation, least), axis, is_root)

    def standard(self, values: Array) -> Array:
        return (
            (np.sqrt(values) if self.is_root else values) - self.mean
        ) / self.deviation

    def original(self, standard: Array, at: Array | None = None) -> Array:
        """Return standard values in their own units: all, or those where `at` is true."""
        mean, deviation = self.mean, self.deviation
        if at is not None:
            standard = standard[at]
            mean, deviation = (picked(one, at) for one in (mean, deviation))
        values = standard * deviation + mean
        return values.clip(0) ** 2 if self.is_root else values


def picked(values: Array, at: Array) -> Array:
    return np.broadcast_to(values, at.shape)[at]


def plausible_units(data: Gapped, seen: Array) -> Iterator[Units]:
    """Yield the units that are worth a trial. Any with an axis come last."""
    yield Units.of(data.values, seen)
    if data.is_never_negative:
        yield Units.of(data.values, seen, is_root=True)
    each = (Units.of(data.values, seen, axis) for axis in range(data.known.ndim))
    # The tightest fit, by a Gaussian's likelihood.
    apart = min(each, key=lambda units: np.log(units.deviation).mean())
    if max(apart.deviation.max(), apart.mean.std()) > _UNEVEN * apart.deviation.min():
        yield apart
