"""Conjugate gradients for M x = c (Hestenes and Stiefel, 1952), with a preconditioner P.

    d ← P r + β d,   β = ⟨r, P r⟩ over its value a step earlier
    x ← x + α d,     r ← r − α M d,     α = ⟨r, P r⟩ / ⟨d, M d⟩

SciPy's `cg` cannot be taken a step at a time, and costs more than a small FFT does.
"""

from collections.abc import Callable

import numpy as np

from kzengine.runtime import arrays
from kzengine.runtime.arrays import Array

ROUNDING = 1e-15
Operator = Callable[[Array], Array]


class ConjugateGradients:
    """Preconditioned conjugate gradients, from the residual c − M x of any shape.

    If P is a projection, x moves only within its range.
    """

    def __init__(
        self,
        apply: Operator,
        residual: Array,
        precondition: Operator = np.asarray,
        inner: Callable[[Array, Array], float] = arrays.inner,
    ) -> None:
        self._apply = apply
        self._precondition = precondition
        self._inner = inner
        self._residual = residual
        self._direction = precondition(residual)
        self.first_size = self.size = inner(residual, self._direction)
        """⟨r, P r⟩, at the start and now."""

    @property
    def has_converged(self) -> bool:
        return not self.size > ROUNDING**2 * self.first_size

    def step(self, x: Array, is_last: bool = False) -> None:
        """Move x, in place. The last step spares the work on the next direction."""
        image = self._apply(self._direction)
        curvature = self._inner(self._direction, image)
        if not curvature > 0:
            self.size = 0.0
            return
        length = self.size / curvature
        x += length * self._direction
        if is_last:
            return
        self._residual = self._residual - length * image
        descent = self._precondition(self._residual)
        before, self.size = self.size, self._inner(self._residual, descent)
        self._direction = descent + self.size / before * self._direction

    def solved(self, steps: int) -> Array:
        """Return the solution after so many steps from x = 0."""
        x = np.zeros_like(self._residual)
        for left in reversed(range(steps)):
            if not self.has_converged:
                self.step(x, is_last=not left)
        return x
