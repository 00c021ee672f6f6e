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
    """It starts from the remainder c − M x, an array of any shape.

    If P is a projection, x moves only within its range.
    """

    def __init__(
        self,
        apply: Operator,
        remainder: Array,
        precondition: Operator = np.asarray,
        inner: Callable[[Array, Array], float] = arrays.inner,
    ) -> None:
        self._apply = apply
        self._precondition = precondition
        self._inner = inner
        self._remainder = remainder
        self._direction = precondition(remainder)
        self.first_size = self.size = inner(remainder, self._direction)

    @property
    def is_exhausted(self) -> bool:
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
        self._remainder = self._remainder - length * image
        descent = self._precondition(self._remainder)
        before, self.size = self.size, self._inner(self._remainder, descent)
        self._direction = descent + self.size / before * self._direction

    def solved(self, steps: int) -> Array:
        """Return how far so many steps move x."""
        x = np.zeros_like(self._remainder)
        for left in reversed(range(steps)):
            if not self.is_exhausted:
                self.step(x, is_last=not left)
        return x
