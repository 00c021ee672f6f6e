"""Undo and redo. A change holds its other side: swapping that in undoes it, and
swapping again redoes it.
"""

from dataclasses import dataclass, field
from typing import Any

from kzengine.runtime.arrays import Array
from kzgui.model.runs import Run

_MOST_BYTES = 1 << 30


@dataclass
class _Attribute:
    name: str
    value: Any

    def swap(self, target: Any) -> None:
        current = getattr(target, self.name)
        setattr(target, self.name, self.value)
        self.value = current


@dataclass
class _MaskPart:
    where: tuple[slice, ...]
    value: Array

    def swap(self, target: Any) -> None:
        current = target.mask[self.where].copy()
        target.mask[self.where] = self.value
        self.value = current


@dataclass
class Step:
    label: str
    changes: list[_Attribute | _MaskPart] = field(default_factory=list)
    runs: list[Run] = field(default_factory=list)
    """Those that it asked for."""
    nbytes: int = 0

    def swap(self, target: Any) -> None:
        self.changes.reverse()
        for change in self.changes:
            change.swap(target)


class UndoStack:
    """Changes the attributes of `target`.

    All changes up to the next `commit` are one step.
    """

    def __init__(self, target: Any) -> None:
        self._target = target
        self.done: list[Step] = []
        self.undone: list[Step] = []
        self.changes = 0
        """Grows with every change, undo and redo."""
        self._open: Step | None = None

    def set(self, label: str, **attributes: Any) -> Step:
        for name, value in attributes.items():
            self._apply(label, _Attribute(name, value))
        return self._step(label)

    def write_mask(self, label: str, where: tuple[slice, ...], values: Array) -> None:
        self._apply(label, _MaskPart(where, values))

    def commit(self) -> bool:
        """Whether there was anything to commit."""
        step = self._open
        if step is None:
            return False
        self._open = None
        self.done.append(step)
        self.undone.clear()
        while (
            len(self.done) > 3 and sum(kept.nbytes for kept in self.done) > _MOST_BYTES
        ):
            del self.done[0]
        return True

    @property
    def is_open(self) -> bool:
        return self._open is not None

    def take_back_fruitless(self) -> None:
        """Undo for good the latest steps that asked for runs, of which none has ended,
        and all steps since.
        """
        count = 0
        for depth, step in enumerate(reversed(self.done), 1):
            if any(run.stop_reason for run in step.runs):
                break
            count = depth if step.runs else count
        for _ in range(count):
            self.changes += 1
            self.done.pop().swap(self._target)

    def undo(self) -> None:
        self._travel(self.done, self.undone)

    def redo(self) -> None:
        self._travel(self.undone, self.done)

    def _step(self, label: str) -> Step:
        self._open = self._open or Step(label)
        return self._open

    def _apply(self, label: str, change: _Attribute | _MaskPart) -> None:
        self.changes += 1
        change.swap(self._target)
        step = self._step(label)
        step.changes.append(change)
        step.nbytes += getattr(change.value, "nbytes", 0)

    def _travel(self, source: list[Step], target: list[Step]) -> None:
        self.commit()
        if source:
            self.changes += 1
            target.append(source.pop())
            target[-1].swap(self._target)
