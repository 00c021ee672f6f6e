"""The Richardson-Lucy update (Richardson, 1972; Lucy, 1974).

It is expectation maximisation for the likelihood of Poisson data B with mean H X (Shepp
and Vardi, 1982). With a stepsize t, and momentum as in Biggs and Andrews (1997):

    Y ← X + momentum (X − the previous X)
    X ← Y (1 + t Hᵀ((B − H Y) / H Y) / Hᵀ1)

Products and quotients are by entry. For t = 1 the second line is the textbook update,
X ← Y Hᵀ(B / H Y) / Hᵀ1, which keeps X positive and conserves the flux. Dividing by H Y
weighs each pixel by the variance of its photon noise.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from kzengine.blur.periodic import FFTGrid
from kzengine.runtime.arrays import Array

# Momentum leaves at least this share of X, since an entry that reaches 0 stays there.
_LEAST_KEPT = np.float32(0.1)


@dataclass(kw_only=True)
class RichardsonLucyUpdate(ABC):
    """An iterate and its update. A subclass holds the data B and the operator H."""

    x: Array = field(kw_only=False)
    """The iterate. A step replaces the array, and never writes into it."""
    floor: Array | float = 0.0
    ceiling: float = np.inf
    """Each step clips X to lie between `floor` and this."""
    correction_limits: tuple[float, float] | None = None
    """Bounds on the result of `adjoint`, for an H that is only approximate."""
    is_geometric: bool = False
    """Whether momentum extrapolates the ratio of the last two iterates, and not their
    difference. That is more stable where H is only approximate."""
    _previous: Array | None = None

    @abstractmethod
    def relative_residual(self, x: Array) -> Array:
        """Return (B − H x) / H x, with 0 wherever there are no data."""

    @abstractmethod
    def adjoint(self, y: Array) -> Array:
        """Return Hᵀy / Hᵀ1, in an array that the caller may overwrite."""

    def step(self, momentum: float = 0.0, stepsize: float = 1.0) -> Array:
        """Apply the update once, and return the new iterate."""
        y = self.x
        if momentum and self._previous is not None and self.is_geometric:
            growth = (self.x / self._previous).clip(0.5, 1.5) - 1
            y = self.x * (1 + np.float32(momentum) * growth)
        elif momentum and self._previous is not None:
            y = self.x - self._previous
            y *= np.float32(momentum)
            y += self.x
            np.maximum(y, _LEAST_KEPT * self.x, out=y)
        factor = self.adjoint(self.relative_residual(y))
        if self.correction_limits:
            factor = factor.clip(*self.correction_limits)
        factor *= np.float32(stepsize)
        factor += 1
        factor *= y
        self._previous = self.x
        self.x = factor.clip(self.floor, self.ceiling, out=factor)
        return self.x

    def run(self, steps: int, momentum: float = 0.0, stepsize: float = 1.0) -> Array:
        """Apply the update `steps` times, and return the last iterate."""
        for _ in range(steps):
            self.step(momentum, stepsize)
        return self.x


class SaturatedData:
    """A blurred plane B whose clipped pixels are only lower bounds, on an FFT grid.

    `observed` and the masks cover the part `inside` of the grid. H X is raised to at least
    `black` before it divides.
    """

    def __init__(
        self,
        grid: FFTGrid,
        inside: tuple,
        observed: Array,
        is_clipped: Array,
        black: float | np.float32,
        is_used: Array | bool = True,
    ) -> None:
        self.grid, self._inside, self._is_used = grid, inside, is_used
        self._observed, self._black = observed, black
        self._least = np.where(is_clipped, np.float32(0), np.float32(-np.inf))
        self._residual = np.zeros(grid.shape, np.float32)

    def relative_residual(self, blurred: Array) -> Array:
        """Return B / `blurred` − 1 on the grid, but never below 0 at a clipped pixel.

        The next call overwrites the result.
        """
        ratio = self._observed / np.maximum(blurred[self._inside], self._black)
        self._residual[self._inside] = (
            np.maximum(ratio - 1, self._least) * self._is_used
        )
        return self._residual


@dataclass
class SaturatedUpdate(RichardsonLucyUpdate):
    """The update of a scene that may be brighter than white, after Whyte et al. (2014).

    H is a convolution on the data's FFT grid, in whose corner X lies. Its kernel sums to
    1, so Hᵀ1 is taken to be 1.
    """

    data: SaturatedData
    transfer: Array
    """The kernel's transfer function on that grid."""

    def __post_init__(self) -> None:
        self._conjugate = self.transfer.conj()

    def relative_residual(self, x: Array) -> Array:
        return self.data.relative_residual(self.data.grid.filtered(x, self.transfer))

    def adjoint(self, y: Array) -> Array:
        correlated = self.data.grid.filtered(y, self._conjugate)
        return correlated[: len(self.x), : self.x.shape[1]]
