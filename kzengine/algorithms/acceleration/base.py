from abc import ABC, abstractmethod

import numpy as np

from kzengine.runtime.arrays import Array, Batch
from kzengine.systems import System


class StepRule(ABC):
    """Takes the place of the paper's correction of Z."""

    inconsistent = False
    """Whether it has found that no X meets all constraints."""
    settled = False
    """Whether it has come as near to the constraints as it can."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.weights = constraint_weights(system)

    @property
    def finding(self) -> str:
        """What it has checked about a system whose constraints it did not meet."""
        if not self.inconsistent:
            return ""
        answer = ", and this is its least-squares answer" * self.settled
        return f"The system is inconsistent{answer}"

    @abstractmethod
    def correct(self, z: Array, x: Array, batch: Batch) -> None:
        """Move Z, in place."""


def constraint_weights(system: System) -> Array:
    """Return 1 / ‖A(i)‖², shaped to multiply the data.

    Weighed so, a step does not depend on the units of a row.
    """
    weights = np.divide(
        1, system.norms, out=np.zeros(len(system.norms)), where=system.norms > 0
    )
    return weights.reshape(-1, *[1] * (system.data.ndim - 1)).astype(
        system.data.real.dtype
    )
