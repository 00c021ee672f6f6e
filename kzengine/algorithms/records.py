"""The measures taken along a run."""

import math
from dataclasses import dataclass

import numpy as np

from kzengine.runtime.arrays import (
    Array,
    inner,
    ratio,
    squared_rows,
)
from kzengine.systems import System


@dataclass(frozen=True)
class Record:
    """The state of a run after some steps.

    Parameters
    ----------
    iteration : int
        The number of steps taken.
    seconds : float
        The time spent on them, without that spent on these measures.
    residual : float
        ‖B − AX‖ / ‖B‖.
    change : float
        ‖Xₖ − Xₖ₋₁‖ / ‖Xₖ₋₁‖. The step away from zero counts as 1.
    bregman : float
        The Bregman distance D(Xₖ, X̂) to a reference X̂; without one, D(Xₖ₋₁, Xₖ).
        In the squared units of X; a picture runs from 0 to 1. For Kaczmarz it is that of
        the prior's f, and for other algorithms that of ½‖X‖².
    relerr : float or None, default None
        ‖X − X̂‖ / ‖X̂‖, if there is a reference.
    psnr : float or None, default None
        In dB, for a picture with a reference.
    epochs : float or None, default None
        The passes through the constraints so far. None in files of version 3 or older.
    dual : float or None, default None
        The dual objective f*(Z) − ⟨Y, B⟩, where Z = AᵀY, for plain Kaczmarz steps
        without a reference. On consistent data it is the Bregman distance to the
        solution, less a constant. On inconsistent data it falls without bound.
    """

    iteration: int
    seconds: float
    residual: float
    change: float
    bregman: float
    relerr: float | None = None
    psnr: float | None = None
    epochs: float | None = None
    dual: float | None = None


@dataclass(frozen=True)
class RecordInfo:
    """What has to be known of a run to read its records."""

    objective: str = "½‖X‖²"
    """The f of its Bregman distances. Only distances under one f can be compared."""
    noise_level: float = 0.0
    """The relative residual that the assumed noise alone would leave."""
    is_consistent: bool = False
    """Whether its constraints have a solution whatever the data are."""
    reference_residual: float | None = None
    """The reference's own relative residual. Only the distance to a solution has to fall."""


def is_finite(record: Record) -> bool:
    """Tell whether no measure of the iterate has overflowed."""
    return math.isfinite(record.residual + record.bregman + record.change)


class ResidualMeter:
    """Measures the relative residual of a system whose data have this squared norm."""

    def __init__(self, system: System, data_energy: float) -> None:
        self._system = system
        self._data_energy = data_energy
        self.normalised = 1.0
        """The last residual with each constraint scaled to norm 1, so that it does not
        depend on the units of the rows.
        """
        norms = system.norms
        self._weights = None
        if norms.min() < norms.max():
            # A row of zeros has no units of its own.
            self._weights = 1 / np.where(norms > 0, norms, norms.mean())
            self._weighted_energy = inner(self._weights, squared_rows(system.data))

    def measure(self, x: Array) -> float:
        """Return ‖B − AX‖ / ‖B‖, and update `normalised`."""
        if self._weights is None:
            energy = self._system._residual_energy(x)
            self.normalised = ratio(energy, self._data_energy)
            return self.normalised
        squares = self._system.residuals(x)
        self.normalised = ratio(inner(self._weights, squares), self._weighted_energy)
        return ratio(float(squares.sum()), self._data_energy)
