"""The one interface of every kind of blur. A blur is asked, and never inspected."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from kzengine.blur.kernels import as_kernel, resized, trimmed
from kzengine.runtime.arrays import Array


class Origin(Enum):
    """How a blur came to be known. One that is not exact is guarded against halos."""

    EXACT = auto()
    BY_HAND = auto()
    FOUND = auto()


@dataclass(frozen=True, eq=False, kw_only=True)
class Blur(ABC):
    origin: Origin = Origin.EXACT
    linear_light: bool = False
    """Whether it seems to have acted before a tone curve was applied."""

    varies = False
    """Whether its kernel differs from place to place."""
    is_adjustable = False
    """Whether a size and an angle are all that there is to it."""
    is_one_kernel = True
    """Whether `kernel` says all that there is to say."""

    @abstractmethod
    def kernel(self) -> Array:
        """Return its 2-D kernel: of sum 1, with odd sides, for the picture's middle."""

    @abstractmethod
    def __str__(self) -> str:
        """Return a short name, for a list of runs."""

    @property
    def description(self) -> str:
        """What it is in plain words, to follow "Found"."""
        return f"camera shake, {max(self.kernel().shape)} px across"

    def kernels_at(self, places: Array) -> Array:
        """Return a kernel for each row and column in `places`, all of one shape."""
        return np.stack([self.kernel()] * len(places))

    def kernel_at(self, row: float, column: float) -> Array:
        return trimmed(self.kernels_at(np.array([[row, column]]))[0].astype(float))

    def kernel_in_focus(self) -> Array:
        """Return the sharpest 2-D kernel that it applies to a frame."""
        return self.kernel()

    def psf(self) -> Array:
        """Return it as `deblur` takes it, with the axes of slices and channels."""
        return self.kernel()

    @property
    def drift(self) -> float:
        """How many pixels a streak's length changes by, from one pixel to the next."""
        return 0.0

    @property
    def spans_slices(self) -> bool:
        return False

    @property
    def notes(self) -> tuple[str, ...]:
        """A sentence for each thing that applying it takes for granted."""
        return ()

    def seen_from(self, top: float, left: float) -> Self:
        """Return the blur of the part of the picture that starts there."""
        return self

    def reduced(self, factor: float) -> "Blur":
        """Return the blur of the picture made so many times smaller."""
        smaller = Kernel.of(resized(self.kernel(), 1 / factor))
        return replace(smaller, origin=self.origin, linear_light=self.linear_light)

    def parts(
        self, frames: int, colours: int
    ) -> "list[tuple[slice, int, Blur]] | None":
        """Return the frames, colour and blur of each part that it treats on its own,
        or None if it treats all alike.
        """
        return None

    def in_stack(self, stack: tuple[tuple[str, int], ...]) -> Self:
        """Return the same blur for a picture whose frames came from these axes."""
        return self


@dataclass(frozen=True, eq=False)
class Kernel(Blur):
    """A table of numbers, which is the same all over the picture."""

    values: Array

    @classmethod
    def of(cls, psf: ArrayLike, origin: Origin = Origin.EXACT) -> "Kernel":
        return cls(as_kernel(psf), origin=origin)

    def kernel(self) -> Array:
        return self.values

    def __str__(self) -> str:
        name = "kernel" if self.origin is Origin.EXACT else "camera shake"
        return f"{name}, {max(self.values.shape)} px"

    def __eq__(self, other: Any) -> bool:
        return (
            type(other) is Kernel
            and (self.origin, self.linear_light) == (other.origin, other.linear_light)
            and np.array_equal(self.values, other.values)
        )

    def __hash__(self) -> int:
        return hash(self.values.shape)


NO_BLUR = Kernel(np.ones((1, 1)), origin=Origin.FOUND)
"""What a search gives if nothing is clearly better than the untouched picture."""
