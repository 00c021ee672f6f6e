"""Cropping and turning.

Edits belong to one size, so the History list starts afresh from the picture as it is
shown. Undo brings it back.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from kzengine.files import metadata
from kzengine.files.picture import Picture
from kzengine.runtime.arrays import Array
from kzgui.workspaces.picture.workspace import PictureWorkspace


def crop(workspace: PictureWorkspace) -> None:
    region = workspace.document.region
    assert region is not None
    _reframe(workspace, "Crop", lambda stack: stack[:, *region], swaps_axes=False)


def turn(quarters: int, workspace: PictureWorkspace) -> None:
    """Anticlockwise."""
    change = partial(np.rot90, k=quarters, axes=(1, 2))
    _reframe(workspace, "Rotate", change, swaps_axes=True)


def _reframe(
    workspace: PictureWorkspace,
    label: str,
    change: Callable[[Array], Array],
    swaps_axes: bool,
) -> None:
    document = workspace.document
    question = "This keeps only the result that is shown. Go on?"
    if document.has_other_results and not workspace.confirm(question):
        return
    original = document.original
    shown = document.picture
    mask = document.mask.copy()
    reference = document.reference
    revision = document.revision

    def work() -> tuple[Picture, Array, Array | None]:
        return (
            _with_pixels(original, change(shown.flatten()).copy(), swaps_axes),
            change(mask).copy(),
            None if reference is None else change(reference).copy(),
        )

    def use(changed: tuple[Picture, Array, Array | None]) -> None:
        if document.revision == revision:
            document.reframe(label, *changed)

    workspace.background.start("edit", work, use, label)


def _with_pixels(picture: Picture, pixels: Array, swaps_axes: bool) -> Picture:
    """A position in space would now be wrong, so it counts as lost, and saving says
    so.
    """
    extras = dict(picture.extras)
    for name in extras.keys() & {metadata.GEO, metadata.SPACES}:
        extras[name] = None
    if picture.affine:
        extras["the position in space"] = None
    picture = replace(picture, pixels=pixels, affine=None, extras=extras)
    if not swaps_axes:
        return picture
    if extras.get(metadata.PIXEL_SHAPE):
        extras[metadata.PIXEL_SHAPE] = extras[metadata.PIXEL_SHAPE][::-1]
    spacing = picture.spacing and (
        picture.spacing[1],
        picture.spacing[0],
        picture.spacing[2],
    )
    return replace(picture, dpi=picture.dpi and picture.dpi[::-1], spacing=spacing)
