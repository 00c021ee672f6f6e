"""The iterates that runs have passed through, kept within a budget for scrubbing."""

from kzengine.document.run_state import Snapshots
from kzengine.runtime.arrays import Array

BUDGET = 384 << 20
"""In bytes, for all the runs of a study together, the undone ones included."""
_MOST_PER_RUN = 160


class SnapshotBudget:
    """Thins out the snapshots of a study's runs, so that they fit in `BUDGET`."""

    def __init__(self) -> None:
        self._held: dict[int, Snapshots] = {}
        self._bytes: dict[int, int] = {}

    def keep(self, snapshots: Snapshots, iteration: int, answer: Array) -> None:
        """Add a snapshot, and then drop others from the runs that hold the most."""
        snapshots[iteration] = answer
        if len(snapshots) > _MOST_PER_RUN:
            _drop_one(snapshots)
        self._held[id(snapshots)] = snapshots
        self._bytes[id(snapshots)] = len(snapshots) * answer.nbytes
        while sum(self._bytes.values()) > BUDGET:
            largest = max(self._bytes, key=self._bytes.__getitem__)
            held = self._held[largest]
            size = _drop_one(held) if held else 0
            self._bytes[largest] = len(held) * size


def _drop_one(snapshots: Snapshots) -> int:
    """Drop the snapshot whose neighbours are closest together, and return its bytes.

    Gaps are measured on a logarithmic scale, so that more of the early ones are kept.
    """
    kept = sorted(snapshots)

    def gap(index: int) -> float:
        return (kept[index + 1] + 9) / (kept[index - 1] + 9)

    crowded = min(range(1, len(kept) - 1), key=gap, default=-1)
    return snapshots.pop(kept[crowded]).nbytes
