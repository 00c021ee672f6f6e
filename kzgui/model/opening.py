"""From files, or pasted pixels, to something to work on."""

from pathlib import Path

from kzengine.edits.project import Project
from kzengine.edits.project_file import is_project, read_project
from kzengine.files.picture import Picture, Reading
from kzengine.files.reading import read
from kzengine.pixels.channels import colour_count
from kzengine.pixels.gaps import without_value


def load(paths: list[Path], reading: Reading) -> Project:
    if len(paths) == 1 and paths[0].is_file() and is_project(paths[0]):
        return read_project(paths[0])
    one = len(paths) == 1
    source = paths[0] if one else paths
    picture = read(source, variable=reading.variable, axes=reading.axes)
    more = "" if one else f" and {len(paths) - 1} more"
    return fresh(picture, paths[0].name + more)


def fresh(picture: Picture, name: str) -> Project:
    """Start a project, with the pixels that are not numbers already painted."""
    colour = picture.pixels[..., : colour_count(picture.pixels.shape[3])]
    mask = without_value(colour, nodata=None)
    # The outer slices of a volume are mostly empty.
    frame = len(picture.pixels) // 2 if picture.spacing else 0
    return Project(picture, name, mask if mask.any() else None, frame=frame)
