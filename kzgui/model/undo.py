"""Undo and redo, as lists of earlier and later documents, which share their arrays."""

from collections.abc import Callable
from typing import NamedTuple

from kzengine.document.document import Document

_MOST_BYTES = 1 << 30  # of the arrays that only earlier documents hold
_FEWEST_STEPS = 3  # that are kept, however much they hold


class Step(NamedTuple):
    """One entry of the undo stack."""

    label: str
    document: Document
    """The document that undoing or redoing it leads to."""
    nbytes: int = 0
    """The size of the arrays that this document holds and the next one does not."""


class UndoStack:
    """The steps that can be undone and those that can be redone, the nearest last."""

    def __init__(self) -> None:
        self.done: list[Step] = []
        self.undone: list[Step] = []

    def record(self, label: str, before: Document) -> None:
        self.done.append(Step(label, before))
        self.undone.clear()

    def trim(self, current: Document) -> None:
        """Measure the last step's memory, and drop the oldest steps to keep the limit."""
        step = self.done[-1]
        sizes = _array_sizes(step.document)
        nbytes = sum(sizes[key] for key in sizes.keys() - _array_sizes(current).keys())
        self.done[-1] = step._replace(nbytes=nbytes)
        total = sum(step.nbytes for step in self.done)
        while total > _MOST_BYTES and len(self.done) > _FEWEST_STEPS:
            total -= self.done.pop(0).nbytes

    def undo(self, current: Document) -> Document:
        return _move_step(self.done, self.undone, current)

    def redo(self, current: Document) -> Document:
        return _move_step(self.undone, self.done, current)

    def amend(self, change: Callable[[Document], Document]) -> None:
        """Apply a change that cannot be undone, such as the end of a run, to the stored
        documents that have unfinished runs.
        """
        for steps in (self.done, self.undone):
            for index, step in enumerate(steps):
                if step.document.waiting:
                    steps[index] = step._replace(document=change(step.document))

    def forget_empty_steps(self, current: Document) -> None:
        """Drop the steps that change nothing any more, as their runs were withdrawn."""
        for steps in (self.done, self.undone):
            nearer = current
            for index in reversed(range(len(steps))):
                if _is_same_work(steps[index].document, nearer):
                    del steps[index]
                else:
                    nearer = steps[index].document


def _is_same_work(one: Document, other: Document) -> bool:
    """Tell whether two documents differ only in their choices and what is in view."""

    def parts(document: Document) -> tuple[object, ...]:
        edits = [(edit.made, edit.runs) for edit in document.edits]
        return edits, document.draft.guides, document.draft.blur, document.truth

    if len(one.edits) != len(other.edits) or parts(one) != parts(other):
        return False
    marks = one.draft.marks.patch
    return marks.equals(other.draft.marks.patch) if marks else not other.draft.marks


def _move_step(source: list[Step], target: list[Step], current: Document) -> Document:
    step = source.pop()
    target.append(step._replace(document=current))
    return step.document


def _array_sizes(document: Document) -> dict[int, int]:
    """Return the bytes of each array that a document holds beside its original, by id."""
    draft = document.draft
    arrays = [run.answer for run in document.all_runs]
    arrays += [tile.values for tile in draft.marks.tiles.values()]
    arrays += [edit.patch.values for edit in document.edits if edit.patch]
    arrays += [draft.dust.scores] if draft.dust else []
    return {id(array): array.nbytes for array in arrays if array is not None}
