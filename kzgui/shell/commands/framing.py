"""Cropping and turning.

Edits belong to one size, so these start afresh from the picture as it is shown.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kzengine.arrays import Array
from kzengine.edits.project import Project
from kzengine.files import metadata
from kzengine.files.picture import Picture
from kzgui.workspaces.picture.workspace import PictureWorkspace


def crop(workspace: PictureWorkspace) -> None:
    region = workspace.document.region
    assert region is not None
    _reframe(workspace, lambda stack: stack[:, *region], swaps_axes=False)


def turn(quarters: int, workspace: PictureWorkspace) -> None:
    """Anticlockwise."""
    _reframe(
        workspace, lambda stack: np.rot90(stack, quarters, (1, 2)), swaps_axes=True
    )


def _reframe(
    workspace: PictureWorkspace, change: Callable[[Array], Array], swaps_axes: bool
) -> None:
    document = workspace.document
    question = "This keeps the picture as it is shown, and drops its history. Go on?"
    if document.edits and not workspace.confirm(question):
        return
    before = document.project()
    picture = document.picture
    revision = document.revision

    def work() -> Project:
        mask, reference = (
            None if one is None else change(one).copy()
            for one in (before.mask, before.reference)
        )
        moved = _with_pixels(
            before.picture, change(picture.flatten()).copy(), swaps_axes
        )
        return Project(
            moved,
            before.name,
            mask,
            before.task,
            before.preset,
            before.settings,
            reference=reference,
            frame=before.frame,
        )

    def use(project: Project) -> None:
        if document.revision == revision:
            document.open(project)
            document.mark_saved(None)

    workspace.background.start("edit", work, use, "Reframing")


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
