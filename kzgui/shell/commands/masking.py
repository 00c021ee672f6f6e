"""Changing the mask as a whole."""

from collections.abc import Callable

from kzengine.io import masks
from kzengine.io.picture import declared_by
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings
from kzgui.model.commands import painting
from kzgui.shell import dialogs
from kzgui.widgets.panels.slider import BoundedSlider
from kzgui.workspaces.picture.workspace import PictureWorkspace


def change(
    label: str, operation: Callable[[Array], Array], workspace: PictureWorkspace
) -> None:
    workspace.editor.do(label, painting.change_mask, operation)


def mark_gaps(workspace: PictureWorkspace) -> None:
    document = workspace.document
    picture = document.picture

    def use(gaps: Array) -> None:
        if gaps.any():
            mask = gaps | workspace.document.draft.marks.dense()
            workspace.editor.do("Mask Transparent Pixels", painting.load_mask, mask)
        else:
            workspace.banner.tell("The picture has no transparent or NaN pixels")

    workspace.background.start(
        "edit",
        lambda: masks.gaps(
            picture.flatten(), declared_by(document.original, Settings())
        ),
        use,
        "Finding the gaps",
    )


def show_or_hide(workspace: PictureWorkspace) -> None:
    workspace.canvas.shows_mask = not workspace.canvas.shows_mask
    workspace.canvas.update()


def fade(workspace: PictureWorkspace) -> None:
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
