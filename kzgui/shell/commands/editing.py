"""Cropping and rotating the picture, and changing its mask as a whole."""

from collections.abc import Callable

from kzengine.io import masks
from kzengine.io.picture import declared_by
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings
from kzgui.model.commands import changing, painting
from kzgui.shell import dialogs
from kzgui.widgets.panels.slider import BoundedSlider
from kzgui.workspaces.picture.workspace import PictureWorkspace


def activate_crop_tool(workspace: PictureWorkspace) -> None:
    workspace.toolbox.activate(workspace.crop)
    workspace.canvas.setFocus()


def crop_to_region(workspace: PictureWorkspace) -> None:
    workspace.change("Crop", changing.crop, workspace.document.draft.region)


def rotate(quarters: int, workspace: PictureWorkspace) -> None:
    """Rotate the picture anticlockwise by this many right angles."""
    workspace.change("Rotate", changing.rotate, quarters)


def change_mask(
    label: str, operation: Callable[[Array], Array], workspace: PictureWorkspace
) -> None:
    """Apply an operation to the whole mask, as one step to undo."""
    workspace.editor.do(label, painting.change_mask, operation)


def mask_gaps(workspace: PictureWorkspace) -> None:
    """Add the transparent and NaN pixels to the mask."""
    document = workspace.document

    def use(gaps: Array) -> None:
        if gaps.any():
            mask = gaps | workspace.document.draft.marks.dense()
            workspace.editor.do("Mask Transparent Pixels", painting.load_mask, mask)
        else:
            workspace.banner.tell("The picture has no transparent or NaN pixels")

    workspace.background.start(
        "edit",
        lambda: masks.gaps(
            document.picture.flatten(), declared_by(document.original, Settings())
        ),
        use,
        "Finding the gaps",
    )


def show_or_hide_mask(workspace: PictureWorkspace) -> None:
    workspace.canvas.shows_mask = not workspace.canvas.shows_mask
    workspace.canvas.update()


def fade_mask(workspace: PictureWorkspace) -> None:
    """Ask for the opacity of the mask's overlay, with a live preview."""
    canvas = workspace.canvas
    before = canvas.mask_opacity
    slider = BoundedSlider(
        "Opacity", 10, 200, round(100 * before), whole=True, log=False
    )

    def show(opacity: float) -> None:
        canvas.mask_opacity = opacity
        canvas.update()

    slider.changed.connect(lambda: show(slider.value / 100))
    if not dialogs.form(workspace, "Fade the Mask", {"Opacity, % of usual": slider}):
        show(before)
