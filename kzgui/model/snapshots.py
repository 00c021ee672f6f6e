"""The iterates that runs have passed through, kept within a budget for scrubbing."""

from kzengine.document.run_state import Snapshots
from kzengine.runtime.arrays import Array

BUDGET = 384 << 20
"""In bytes, for all the runs of a study together, the undone ones included."""
_MOST = 160  # of one run


class SnapshotBudget:
    def __init__(self) -> None:
        self._held: dict[int, Snapshots] = {}
        self._bytes: dict[int, int] = {}

    def keep(self, snapshots: Snapshots, iteration: int, answer: Array) -> None:
        """Add one, and then drop others from the runs that hold the most."""
        snapshots[iteration] = answer
        if len(snapshots) > _MOST:
            _drop_one(snapshots)
        self._held[id(snapshots)] = snapshots
        self._bytes[id(snapshots)] = len(snapshots) * answer.nbytes
        while sum(self._bytes.values()) > BUDGET:
            largest = max(self._bytes, key=self._bytes.__getitem__)
            held = self._held[largest]
            size = _drop_one(held) if held else 0
            self._bytes[largest] = len(held) * size


def _drop_one(snapshots: Snapshots) -> int:
    """Drop the one that is closest in time to its neighbours, and return its bytes."""
    kept = sorted(snapshots)

    def gap(index: int) -> float:
        return (kept[index + 1] + 9) / (kept[index - 1] + 9)

    crowded = min(range(1, len(kept) - 1), key=gap, default=-1)
    return snapshots.pop(kept[crowded]).nbytes
