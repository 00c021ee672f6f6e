"""The interface of every kind of blur. Callers use it, and do not test a blur's type."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from kzengine.blur.kernels import as_kernel, resized, trimmed
from kzengine.runtime.arrays import Array


class Origin(Enum):
    """Where a blur came from. Halos are suppressed for one that is not exact."""

    EXACT = auto()
    BY_HAND = auto()
    FOUND = auto()


@dataclass(frozen=True, eq=False, kw_only=True)
class Blur(ABC):
    """A linear blur: a PSF that may vary with position, slice or channel."""

    origin: Origin = Origin.EXACT
    linear_light: bool = False
    """Whether it acts in linear light, that is, before the tone curve."""
    period: tuple[int, ...] | None = None
    """The size of the picture whose edges it wraps around, as a simulated blur does."""

    varies = False
    """Whether its kernel varies across the image."""
    is_parametric = False
    """Whether it is parametric, with a size and an angle that the user can adjust."""
    is_one_kernel = True
    """Whether `kernel` describes it completely."""

    @abstractmethod
    def kernel(self) -> Array:
        """Return its 2-D kernel at the image's centre, with sum 1 and odd sides."""

    @abstractmethod
    def __str__(self) -> str:
        """Return a short name, for a list of runs."""

    @property
    def description(self) -> str:
        """A description in plain words, to follow "Found"."""
        return f"camera shake, {max(self.kernel().shape)} px across"

    def is_circular_on(self, size: tuple[int, ...]) -> bool:
        """Tell whether a picture of this size was blurred with periodic boundaries."""
        return self.period == tuple(size)

    def kernels_at(self, positions: Array) -> Array:
        """Return a kernel for each row and column in `positions`, all of one shape."""
        return np.stack([self.kernel()] * len(positions))

    def kernel_at(self, row: float, column: float) -> Array:
        """Return the kernel at one position, without its empty border."""
        return trimmed(self.kernels_at(np.array([[row, column]]))[0].astype(float))

    def kernel_in_focus(self) -> Array:
        """Return the sharpest 2-D kernel that it applies to a frame."""
        return self.kernel()

    def psf(self) -> Array:
        """Return the PSF as `deblur` takes it, with any axes of slices and channels."""
        return self.kernel()

    @property
    def drift(self) -> float:
        """The most that the kernel's length changes from one pixel to the next, in pixels."""
        return 0.0

    @property
    def spans_slices(self) -> bool:
        return False

    @property
    def notes(self) -> tuple[str, ...]:
        """A sentence for the user on each assumption that applying it makes."""
        return ()

    def cropped_at(self, top: float, left: float) -> Self:
        """Return the blur of a crop that starts at this row and column."""
        return self

    def reduced(self, factor: float) -> "Blur":
        """Return the blur of the image downsampled by this factor."""
        smaller = Kernel.of(resized(self.kernel(), 1 / factor))
        return replace(smaller, origin=self.origin, linear_light=self.linear_light)

    def parts(
        self, frames: int, colours: int
    ) -> "list[tuple[slice, int, Blur]] | None":
        """Return the frames, colour and blur of each part that is deconvolved on its own,
        or None if one blur serves all frames and colours.
        """
        return None

    def in_stack(self, stack: tuple[tuple[str, int], ...]) -> Self:
        """Return the same blur for an image whose frames came from these axes."""
        return self


@dataclass(frozen=True, eq=False)
class Kernel(Blur):
    """A uniform blur that is given by the entries of its kernel."""

    values: Array

    @classmethod
    def of(cls, psf: ArrayLike, origin: Origin = Origin.EXACT) -> "Kernel":
        """Check and normalise an array, as `as_kernel` does."""
        return cls(as_kernel(psf), origin=origin)

    def kernel(self) -> Array:
        return self.values

    def __str__(self) -> str:
        name = "kernel" if self.origin is Origin.EXACT else "camera shake"
        return f"{name}, {max(self.values.shape)} px"

    def __eq__(self, other: Any) -> bool:
        if type(other) is not Kernel or not np.array_equal(self.values, other.values):
            return False
        return vars(self) | {"values": None} == vars(other) | {"values": None}

    def __hash__(self) -> int:
        return hash(self.values.shape)


NO_BLUR = Kernel(np.ones((1, 1)), origin=Origin.FOUND)
"""The delta kernel that estimation gives if no blur's removal clearly helps."""
