"""Undoing, cropping and turning."""

from kzgui.model.commands import changing
from kzgui.workspaces.picture.workspace import PictureWorkspace


def undo(workspace: PictureWorkspace) -> None:
    workspace.editor.undo()


def redo(workspace: PictureWorkspace) -> None:
    workspace.editor.redo()


def take_crop_tool(workspace: PictureWorkspace) -> None:
    workspace.toolbox.activate(workspace.crop)
    workspace.canvas.setFocus()


def crop_to_region(workspace: PictureWorkspace) -> None:
    workspace.change("Crop", changing.crop, workspace.document.draft.region)


def turn(quarters: int, workspace: PictureWorkspace) -> None:
    """Turn the picture anticlockwise."""
    workspace.change("Rotate", changing.rotate, quarters)
