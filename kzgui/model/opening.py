"""From files, or pasted pixels, to something to work on."""

from pathlib import Path

from kzengine.edits.project import Project
from kzengine.edits.project_file import is_project, read_project
from kzengine.files import masks
from kzengine.files.picture import Picture, Reading
from kzengine.files.reading import read


def load(paths: list[Path], reading: Reading) -> Project:
    if len(paths) == 1 and paths[0].is_file() and is_project(paths[0]):
        return read_project(paths[0])
    picture = read(
        paths[0] if len(paths) == 1 else paths,
        variable=reading.variable,
        axes=reading.axes,
    )
    return fresh(
        picture,
        paths[0].name
        if len(paths) == 1
        else f"{paths[0].name} and {len(paths) - 1} more",
    )


def fresh(picture: Picture, name: str) -> Project:
    """Pixels that are not numbers start out masked, since nothing else can be done with
    them.
    """
    mask = masks.not_finite(picture.pixels)
    # The outer slices of a volume are mostly empty.
    frame = len(picture.pixels) // 2 if picture.spacing else 0
    return Project(picture, name, mask if mask.any() else None, frame=frame)
