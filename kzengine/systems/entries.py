"""A system whose constraints are the known entries of X."""

import numpy as np
from numpy.typing import ArrayLike

from kzengine.runtime.arrays import ALL, Array, Batch, inner, numeric_array, real_array
from kzengine.systems.base import System


class Entries(System):
    """X equals `values` wherever `known` is true, one constraint an entry, in row-major
    order.

    If `known` has fewer axes than `values`, a constraint is all that lies along the
    others: a pixel with its colours.

    Parameters
    ----------
    values : array_like
        Shaped like X. Those that are not known have no effect.
    known : array_like of bool
        Shaped like `values`, or like its first axes.
    """

    _is_consistent = True

    def __init__(self, values: ArrayLike, known: ArrayLike) -> None:
        values = numeric_array("values", values)
        known = numeric_array("known", known).astype(bool, copy=False)
        if known.ndim == 0 or known.shape != values.shape[: known.ndim]:
            raise ValueError(
                f"known has shape {known.shape} but values has shape {values.shape}"
            )
        if not known.any():
            raise ValueError(
                "known is false everywhere, so there is nothing to recover from"
            )
        self.shape = values.shape
        self._flat = (known.size, values.size // known.size)
        self.positions = np.flatnonzero(known)
        self.data = values.reshape(self._flat).take(self.positions, axis=0)
        # Float32 stays float32.
        if self.data.dtype != np.float32 or not np.isfinite(self.data).all():
            self.data = real_array("values", self.data)
        self.norms = np.ones(len(self.data))

    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        return x.reshape(self._flat).take(self.positions[batch], axis=0)

    def adjoint(self, y: Array, batch: Batch = ALL) -> Array:
        scattered = np.zeros(self._flat)
        scattered[self.positions[batch]] = y
        return scattered.reshape(self.shape)

    def _squared_operator_norm(self, weights: Array | float = 1.0) -> float:
        return 1.0

    def correct(self, z: Array, x: Array, batch: Batch, stepsize: float) -> float:
        # The constraints are orthogonal, so a batch is one block projection and is not
        # averaged.
        flat = z.reshape(self._flat)
        chosen = self.positions[batch]
        data = self.data[batch]
        y = stepsize * (data - self.forward(x, batch))
        moved = flat.take(chosen, axis=0) + y
        # Viewed as opaque records, the rows are written several times faster.
        entry = np.dtype((np.void, flat[0].nbytes))
        flat.view(entry).put(chosen, moved.astype(z.dtype, copy=False).view(entry))
        return inner(y, data)
