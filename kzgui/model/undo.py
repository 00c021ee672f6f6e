"""Undo and redo, as lists of earlier and later documents, which share their arrays."""

from collections.abc import Callable
from typing import NamedTuple

from kzengine.document.document import Document
from kzengine.runtime.arrays import Array

_MOST_BYTES = 1 << 30  # that only the earlier documents hold
_FEWEST_STEPS = 3  # are kept, whatever they hold


class Step(NamedTuple):
    label: str
    document: Document
    """The one to go back, or on, to."""
    nbytes: int = 0


class UndoStack:
    def __init__(self) -> None:
        self.done: list[Step] = []
        self.undone: list[Step] = []

    def record(self, label: str, before: Document) -> None:
        self.done.append(Step(label, before))
        self.undone.clear()

    def weigh_last(self, after: Document) -> None:
        """Note what the last step keeps alive, and forget the oldest if that is much."""
        step = self.done[-1]
        dropped = _arrays(step.document).keys() - _arrays(after).keys()
        nbytes = sum(map(_arrays(step.document).__getitem__, dropped))
        self.done[-1] = step._replace(nbytes=nbytes)
        total = sum(step.nbytes for step in self.done)
        while total > _MOST_BYTES and len(self.done) > _FEWEST_STEPS:
            total -= self.done.pop(0).nbytes

    def undo(self, current: Document) -> Document:
        return _travel(self.done, self.undone, current)

    def redo(self, current: Document) -> Document:
        return _travel(self.undone, self.done, current)

    def amend(self, change: Callable[[Document], Document]) -> None:
        """Tell the documents that wait for runs of something that cannot be undone."""
        for steps in (self.done, self.undone):
            for index, step in enumerate(steps):
                if step.document.waiting:
                    steps[index] = step._replace(document=change(step.document))

    def forget_empty_steps(self, current: Document) -> None:
        """Drop the steps that change nothing any more, as their runs were given up."""
        for steps in (self.done, self.undone):
            nearer = current
            for index in reversed(range(len(steps))):
                if is_same_work(steps[index].document, nearer):
                    del steps[index]
                else:
                    nearer = steps[index].document


def is_same_work(one: Document, other: Document) -> bool:
    """Tell whether two documents differ only in their choices and what is in view."""

    def parts(document: Document) -> tuple[object, ...]:
        edits = [(edit.made, edit.runs) for edit in document.edits]
        return edits, document.draft.guides, document.draft.blur, document.truth

    if len(one.edits) != len(other.edits) or parts(one) != parts(other):
        return False
    marks = one.draft.marks.patch
    return marks.equals(other.draft.marks.patch) if marks else not other.draft.marks


def _travel(source: list[Step], target: list[Step], current: Document) -> Document:
    step = source.pop()
    target.append(step._replace(document=current))
    return step.document


def _arrays(document: Document) -> dict[int, int]:
    """Return the bytes of each array that a document holds beside its original."""
    draft = document.draft
    arrays: list[Array | None] = [tile.values for tile in draft.marks.tiles.values()]
    arrays += [run.answer for run in document.all_runs]
    arrays += [edit.patch.values for edit in document.edits if edit.patch]
    arrays += [draft.dust.levels] if draft.dust else []
    return {id(array): array.nbytes for array in arrays if array is not None}
