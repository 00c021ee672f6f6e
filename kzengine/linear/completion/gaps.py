"""An array with missing entries, and its slices that have no known entry."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from kzengine.runtime.arrays import Array, numeric_array, real_array

Naming = Callable[[int, int], str]
"""Returns the user's label for a slice, given its axis and its index."""
_MOST_NAMED = 6
_ROUNDING = 1e-3  # of the largest entry


@dataclass(frozen=True, eq=False)
class IncompleteArray:
    """An array's values, a mask of the known entries, and labels for its slices."""

    values: Array
    """Zero at the missing entries."""
    known: Array
    naming: Naming | None = None

    @classmethod
    def of(
        cls, array: ArrayLike, missing: ArrayLike, naming: Naming | None = None
    ) -> "IncompleteArray":
        """Check the arguments of `complete`. NaN and masked entries are missing too."""
        values = numeric_array("array", array)
        if values.ndim < 2:
            raise ValueError(
                f"array must have 2 or more dimensions, but has shape {values.shape}"
            )
        unknown = numeric_array("missing", missing).astype(bool)
        if unknown.shape != values.shape:
            raise ValueError(
                f"missing has shape {unknown.shape} but array has shape {values.shape}"
            )
        known = ~(unknown | np.isnan(values) | np.ma.getmask(array))
        if not known.any():
            raise ValueError(
                "every entry is missing, so there is nothing to recover from"
            )
        values = real_array("array", np.where(known, values, 0))
        return cls(np.ascontiguousarray(values), np.ascontiguousarray(known), naming)

    @cached_property
    def counts(self) -> list[Array]:
        """For each axis, the number of known entries in each of its slices."""
        return [by_slice(self.known, axis) for axis in range(self.known.ndim)]

    @cached_property
    def is_never_negative(self) -> bool:
        return bool(self.values.min() >= 0)

    def notes(self, filling: str) -> list[str]:
        """Return a note for each axis that has slices with no known entry. `filling`
        says what they are filled with.
        """
        return [
            f"Nothing is known of {self.named(axis, counts == 0)}. No method can "
            f"recover that, and it is filled with {filling}."
            for axis, counts in enumerate(self.counts)
            if not counts.all()
        ]

    def named(self, axis: int, chosen: Array) -> str:
        """Name the chosen slices along an axis, as in "rows 3, 7 (counting from 0)"."""
        places = np.flatnonzero(chosen)
        names = (
            f'"{self.naming(axis, at)}"' if self.naming else str(at)
            for at in places[:_MOST_NAMED]
        )
        listed = ", ".join(names)
        if len(places) > _MOST_NAMED:
            listed += f" and {len(places) - _MOST_NAMED:,} more"
        kind = slice_word(axis, self.known.ndim, plural=len(places) > 1)
        phrase = kind.replace("{}", listed)
        return phrase if self.naming else f"{phrase} (counting from 0)"


class ObservedPart(IncompleteArray):
    """The array without its empty slices, and with its axes in a canonical order.

    The axes are sorted by length, and then by the spread of their slices' sums, so that
    the result does not depend on the order in which the user gave them.
    """

    def __init__(self, whole: IncompleteArray) -> None:
        self._whole = whole
        self._index = np.ix_(*(counts > 0 for counts in whole.counts))
        values, known = whole.values[self._index], whole.known[self._index]

        def sort_key(axis: int) -> tuple[int, float]:
            return known.shape[axis], float(by_slice(values, axis).std())

        self._order = sorted(range(known.ndim), key=sort_key)
        self._shape = [known.shape[axis] for axis in self._order]
        # Drop the axes of length 1, but keep at least two axes.
        singletons = min(self._shape.count(1), known.ndim - 2)
        self.axes = self._order[singletons:]
        """For each axis of the core, shortest first, its number in the whole array."""
        super().__init__(self._arranged(values), self._arranged(known))

    def of_whole(self, x: Array) -> Array:
        """Return the core of an estimate of the whole array. If no known entry is
        negative, slightly negative values are set to zero.
        """
        core = self._arranged(x[self._index])
        if self.is_never_negative:
            core[(core < 0) & (core > -_ROUNDING * self.values.max())] = 0
        return core

    def _arranged(self, values: Array) -> Array:
        shape = self._shape[-len(self.axes) :]
        return np.ascontiguousarray(values.transpose(self._order)).reshape(shape)

    def in_whole(self, estimate: Array) -> Array:
        """Return the whole array for an estimate of the core. Known entries are as
        given, and each empty slice is the mean of the others.
        """
        whole = self._whole
        x = estimate.reshape(self._shape).transpose(np.argsort(self._order))
        x = np.where(whole.known[self._index], whole.values[self._index], x)
        for axis, counts in enumerate(whole.counts):
            if not counts.all():
                places = np.cumsum(counts > 0)[counts == 0]
                x = np.insert(x, places, x.mean(axis, keepdims=True), axis)
        return x


def by_slice(values: Array, axis: int) -> Array:
    """Return the sum of each slice along this axis."""
    return values.sum(tuple(other for other in range(values.ndim) if other != axis))


def slice_word(axis: int, axes: int, plural: bool = False) -> str:
    """Return what a slice along this axis is called, with {} in the place of its number."""
    ending = "s" if plural else ""
    if axes == 2:
        return f"{('row', 'column')[axis]}{ending} {{}}"
    return f"slice{ending} {{}} along axis {axis}"
