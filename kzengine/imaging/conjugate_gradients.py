"""Conjugate gradients on arrays of any shape."""

from collections.abc import Callable

import numpy as np

from kzengine.arrays import Array, inner


def conjugate_gradients(
    apply: Callable[[Array], Array], target: Array, steps: int
) -> Array:
    """A few steps toward apply(x) = target.

    SciPy's `cg` costs more than the FFTs at this size.
    """
    x = np.zeros_like(target)
    remainder = target.copy()
    direction = target
    size = inner(remainder, remainder)
    for _ in range(steps):
        image = apply(direction)
        if not (curvature := inner(direction, image)) > 1e-30:
            break
        x += (size / curvature) * direction
        remainder -= (size / curvature) * image
        size, before = inner(remainder, remainder), size
        direction = remainder + (size / before) * direction
    return x
