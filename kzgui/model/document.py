"""The open picture and everything that the user did to it, with undo."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from kzengine.arrays import Array
from kzengine.files.picture import Picture
from kzengine.restore.kernels import Blur
from kzgui.model.shapes import Box, Region

_UNDO_BYTES = 1 << 30


@dataclass
class _Edit:
    """The other side of one change. Swapping it with the document undoes the change, and swapping again redoes it."""

    label: str
    fields: dict[str, Any] = field(default_factory=dict)
    patches: list[tuple[tuple[slice, ...], Array]] = field(default_factory=list)
    undone: bool = False

    def swap(self, document: "Document") -> None:
        if self.undone:
            self._swap_fields(document)
        self.patches.reverse()
        for index, (where, values) in enumerate(self.patches):
            self.patches[index] = where, document.mask[where].copy()
            document.mask[where] = values
        if not self.undone:
            self._swap_fields(document)
        self.undone = not self.undone

    def _swap_fields(self, document: "Document") -> None:
        for name, value in self.fields.items():
            self.fields[name] = getattr(document, name)
            setattr(document, name, value)

    @property
    def nbytes(self) -> int:
        held = [getattr(value, "pixels", value) for value in self.fields.values()]
        return sum(getattr(value, "nbytes", 0) for value in held) + sum(values.nbytes for _, values in self.patches)


class Document:
    def __init__(self, picture: Picture, name: str) -> None:
        self.picture, self.name = picture, name
        self.mask = np.zeros((1, *self.size), bool)
        """(1, height, width) while it is the same on every frame, else one for each."""
        self.reference: Array | None = None
        self.blur: Blur | Array | None = None
        self.revision = 0
        self.on_change: Callable[[Box | None], None] = lambda box: None
        """Called with the part of the mask that was painted, or with None if anything else changed."""
        self._undo: list[_Edit] = []
        self._redo: list[_Edit] = []
        self._stroke: _Edit | None = None

    @property
    def pixels(self) -> Array:
        return self.picture.pixels

    @property
    def size(self) -> tuple[int, ...]:
        return self.pixels.shape[1:3]

    def mask_of(self, frame: int) -> Array:
        return self.mask[min(frame, len(self.mask) - 1)]

    def change(self, label: str, **fields: Any) -> None:
        """Replace any of pixels, mask, reference and blur, as one step to undo."""
        self.end_stroke()
        if "pixels" in fields:
            fields["picture"] = replace(self.picture, pixels=fields.pop("pixels"))
        edit = _Edit(label, fields, undone=True)
        edit.swap(self)
        self._record(edit)

    def change_mask(self, label: str, operation: Callable[[Array], Array], frame: int | None) -> None:
        """On one frame, or on all if `frame` is None."""
        if frame is None or len(self.pixels) == 1:
            mask = operation(self.mask)
        else:
            mask = self._mask_for_each_frame()
            mask[frame] = operation(mask[frame : frame + 1])[0]
        self.change(label, mask=mask)

    def paint(self, region: Region, value: bool, frame: int | None) -> None:
        """Part of a stroke; `end_stroke` makes all its parts one step to undo."""
        self._stroke = self._stroke or _Edit("Paint" if value else "Erase")
        if frame is not None and len(self.mask) < len(self.pixels):
            self._stroke.fields["mask"], self.mask = self.mask, self._mask_for_each_frame()
        where = (slice(None) if frame is None else slice(frame, frame + 1), *region.box)
        before = self.mask[where].copy()
        after = before | region.inside if value else before & ~region.inside
        if not np.array_equal(before, after):
            self.mask[where] = after
            self._stroke.patches.append((where, before))
            self.on_change(region.box)

    def end_stroke(self) -> None:
        stroke, self._stroke = self._stroke, None
        if stroke and (stroke.patches or stroke.fields):
            self._record(stroke)

    @property
    def undo_label(self) -> str | None:
        return self._undo[-1].label if self._undo else None

    @property
    def redo_label(self) -> str | None:
        return self._redo[-1].label if self._redo else None

    def undo(self) -> None:
        self._travel(self._undo, self._redo)

    def redo(self) -> None:
        self._travel(self._redo, self._undo)

    def _travel(self, source: list[_Edit], target: list[_Edit]) -> None:
        self.end_stroke()
        if source:
            target.append(source.pop())
            target[-1].swap(self)
            self._changed()

    def _record(self, edit: _Edit) -> None:
        self._undo.append(edit)
        self._redo.clear()
        while len(self._undo) > 3 and sum(kept.nbytes for kept in self._undo) > _UNDO_BYTES:
            del self._undo[0]
        self._changed()

    def _changed(self) -> None:
        self.revision += 1
        self.on_change(None)

    def _mask_for_each_frame(self) -> Array:
        return np.broadcast_to(self.mask, self.pixels.shape[:3]).copy()
