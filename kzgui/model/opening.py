"""From files, or pasted pixels, to something to work on."""

from pathlib import Path

import numpy as np

from kzengine.document.document import Document
from kzengine.document.project_file import is_project, read_project
from kzengine.image.channels import colour_count
from kzengine.image.gaps import nodata_mask
from kzengine.io.picture import Picture, Reading
from kzengine.io.reading import read


def load(paths: list[Path], reading: Reading) -> Document:
    if len(paths) == 1 and paths[0].is_file() and is_project(paths[0]):
        return read_project(paths[0])
    one = len(paths) == 1
    source = paths[0] if one else paths
    picture = read(source, variable=reading.variable, axes=reading.axes)
    more = "" if one else f" and {len(paths) - 1} more"
    return fresh(picture, paths[0].name + more)


def fresh(picture: Picture, name: str) -> Document:
    """Start a document, with the pixels that are not numbers already painted."""
    colour = picture.pixels[..., : colour_count(picture.pixels.shape[3])]
    mask = nodata_mask(colour, nodata=None)
    frame = _first_to_show(picture)
    return Document.new(picture, name, mask=mask if mask.any() else None, frame=frame)


def _first_to_show(picture: Picture) -> int:
    """Pick the middle frame of a volume, or of a film that begins nearly blank."""
    middle = len(picture.pixels) // 2
    with np.errstate(all="ignore"):
        first, later = (picture.pixels[at, ::4, ::4].std() for at in (0, middle))
    return middle if picture.spacing or first < later / 2 else 0
