"""Scalings under which an array may be closer to low rank."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kzengine.linear.completion.gaps import IncompleteArray
from kzengine.runtime.arrays import Array

# Slices whose spreads or means differ by this factor may be in different units.
_SCALE_RATIO = 4.0


@dataclass(frozen=True, eq=False)
class Scaling:
    """A map to mean 0 and standard deviation 1, fitted separately in each fold."""

    mean: Array
    deviation: Array
    axis: int | None = None
    """The axis whose slices are scaled separately, if any."""
    is_root: bool = False
    """Whether square roots are taken first, to stabilise the variance of counts."""

    @classmethod
    def of(
        cls,
        values: Array,
        training: Array,
        axis: int | None = None,
        is_root: bool = False,
    ) -> "Scaling":
        """Fit it to each fold's training entries. `training` is (folds, *shape)."""
        values = np.broadcast_to(np.sqrt(values) if is_root else values, training.shape)
        others = tuple(other for other in range(1, training.ndim) if other - 1 != axis)
        mean = values.mean(others, keepdims=True, where=training)
        deviation = values.std(others, keepdims=True, where=training)
        # A constant slice takes the smallest deviation of the others.
        is_varied = deviation > 1e-13 * np.abs(mean)
        least = deviation[is_varied].min() if is_varied.any() else 1.0
        return cls(mean, np.where(is_varied, deviation, least), axis, is_root)

    def apply(self, values: Array) -> Array:
        values = np.sqrt(values) if self.is_root else values
        return (values - self.mean) / self.deviation

    def invert(self, standardised: Array, at: Array | None = None) -> Array:
        """Return values to their original units: all, or only those where `at` is true."""
        mean, deviation = self.mean, self.deviation
        if at is not None:
            standardised = standardised[at]
            mean, deviation = (picked(one, at) for one in (mean, deviation))
        values = standardised * deviation + mean
        return values.clip(0) ** 2 if self.is_root else values


def picked(values: Array, at: Array) -> Array:
    """Return the values, broadcast to the mask's shape, where the mask is true."""
    return np.broadcast_to(values, at.shape)[at]


def candidate_scalings(data: IncompleteArray, training: Array) -> Iterator[Scaling]:
    """Yield the scalings worth trying. One by slice, if any, comes last."""
    yield Scaling.of(data.values, training)
    if data.is_never_negative:
        yield Scaling.of(data.values, training, is_root=True)
    by_axis = (
        Scaling.of(data.values, training, axis) for axis in range(data.known.ndim)
    )
    # Choose the axis with the highest Gaussian likelihood.
    best = min(by_axis, key=lambda one: np.log(one.deviation).mean())
    if max(best.deviation.max(), best.mean.std()) > _SCALE_RATIO * best.deviation.min():
        yield best
