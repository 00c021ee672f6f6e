"""What an accelerated step is."""

from abc import ABC, abstractmethod

import numpy as np

from kzengine.runtime.arrays import Array, Batch, reciprocal
from kzengine.settings import LoopSettings
from kzengine.systems import System


class StepRule(ABC):
    """An update of Z that replaces the paper's, and has the same limit."""

    name: str
    """The textbook name of the method that results."""
    passes = 1
    """Through its batch, in each step."""
    inconsistent = False
    """Whether it has found that no X meets all constraints."""
    settled = False
    """Whether it has come as near to the constraints as it can."""

    def __init__(self, system: System, settings: LoopSettings) -> None:
        self.system = system
        self.settings = settings
        self.weights = constraint_weights(system)

    @property
    def finding(self) -> str:
        """What it has checked about a system whose constraints it did not meet."""
        if not self.inconsistent:
            return ""
        if self.settled:
            return "The system is inconsistent, and this is its least-squares answer"
        return "The system is inconsistent"

    @abstractmethod
    def correct(self, z: Array, x: Array, batch: Batch) -> None:
        """Move Z, in place."""


def constraint_weights(system: System) -> Array:
    """Return 1 / ‖A(i)‖², shaped to multiply the data.

    With these weights a step does not depend on the units of a row.
    """
    weights = reciprocal(np.asarray(system.norms, float))
    shape = (-1, *[1] * (system.data.ndim - 1))
    return weights.reshape(shape).astype(system.data.real.dtype)
