"""The paper's convex method, and whether it has found data of exactly low rank."""

import numpy as np

from kzengine import priors, systems, tproduct
from kzengine.algorithms.acceleration.choice import accelerated_by_default
from kzengine.algorithms.block_iterative import usual_batch
from kzengine.algorithms.kaczmarz import Kaczmarz
from kzengine.linear.completion.gaps import IncompleteArray, by_slice
from kzengine.priors.low_rank import as_tensor
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings

# λ over the largest singular value, at which the nuclear norm dominates f. A deep tensor
# needs less, since its Fourier slices share one pattern of gaps.
_LAM = 8.0
_LEAST_LAM = 2.0
_NEGLIGIBLE = 1e-6  # of the largest singular value
_MET = 1e-3  # a slice's residual over its standard deviation


class NuclearNormCompletion(Kaczmarz):
    """Regularized Kaczmarz on the known entries, under the nuclear norm."""

    def __init__(
        self,
        data: IncompleteArray,
        settings: Settings,
        first_x: Array | None = None,
        prefers_plain_steps: bool = False,
    ) -> None:
        system = systems.Entries(data.values, data.known)
        lam = settings.lam
        if lam is None:
            tensor = as_tensor(data.values)
            largest = tproduct.singular_values(tensor).max() / data.known.mean()
            lam = max(_LEAST_LAM, _LAM / tensor.shape[2] ** 0.5) * float(largest)
        settings = accelerated_by_default(settings, prefers_plain_steps)
        batch = len(system.norms)
        if prefers_plain_steps and not settings.accelerate:
            batch = usual_batch(batch)
        settings = settings.otherwise(batch=batch, tol=1e-5)
        super().__init__(system, priors.Nuclear(lam), settings, first_x)
        self.notes = tuple(data.notes("what keeps the nuclear norm least"))

    def view(self, name: str) -> Array:
        """Give the residual of each known entry in that entry's place."""
        values = super().view(name)
        return self.system.adjoint(values) if name == "residual" else values


class Rank:
    """The rank of an iterate, and the degrees of freedom of arrays of that rank."""

    def __init__(self, x: Array) -> None:
        rows, columns, self._depth = as_tensor(x).shape
        slices = tproduct.spectrum(as_tensor(x))
        slices = slices.mT if rows > columns else slices
        # Several times quicker than the singular values, and accurate enough to count.
        squares = np.linalg.eigvalsh(slices @ tproduct.adjoints(slices))
        ranks = (squares > _NEGLIGIBLE**2 * squares.max()).sum(axis=-1)
        self.tubal = int(ranks.max())
        self.degrees_of_freedom = (
            float(np.mean(ranks * (rows + columns - ranks))) * self._depth
        )
        self._mean = float(ranks.mean())

    def notes(self, data: IncompleteArray) -> list[str]:
        """Name the slices that have some known entries, but too few for this rank."""
        thin = [
            (counts > 0) & (counts < self._mean * self._depth)
            for counts in data.counts[:2]
        ]
        return [
            f"Too little is known of {data.named(axis, chosen)} to settle it at rank "
            f"{self.tubal}, and what is filled in there is a guess."
            for axis, chosen in enumerate(thin)
            if chosen.any()
        ]


def fits_every_slice(x: Array, data: IncompleteArray) -> bool:
    """Tell whether X fits the known entries on each slice's own scale.

    A small residual does not show that: a column of small numbers hardly counts in it.
    """
    misfits = np.where(data.known, x - data.values, 0) ** 2
    squares = data.values**2
    for axis, counts in enumerate(data.counts):
        energy = by_slice(squares, axis)
        spread = energy - by_slice(data.values, axis) ** 2 / counts.clip(1)
        is_varied = spread > 1e-12 * energy
        # A few slices of any array are faint by chance.
        allowed = _MET**2 * np.maximum(spread, _MET * np.median(spread))
        if (by_slice(misfits, axis) > allowed)[is_varied].any():
            return False
    return True
