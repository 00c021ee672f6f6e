"""Making a document from files, or from pasted pixels."""

from pathlib import Path

import numpy as np

from kzengine.document.document import Document
from kzengine.document.project_file import is_project, read_project
from kzengine.image.channels import colour_count
from kzengine.image.gaps import nodata_mask
from kzengine.io.picture import Picture, Reading
from kzengine.io.reading import read


def load(paths: list[Path], reading: Reading) -> Document:
    """Read a project, a picture, or several files as the frames of one picture."""
    first, *others = paths
    if not others and first.is_file() and is_project(first):
        return read_project(first)
    picture = read(
        paths if others else first, variable=reading.variable, axes=reading.axes
    )
    more = f" and {len(others)} more" if others else ""
    return fresh(picture, first.name + more)


def fresh(picture: Picture, name: str) -> Document:
    """Start a document, with the pixels that are not numbers already painted."""
    colour = picture.pixels[..., : colour_count(picture.pixels.shape[3])]
    mask = nodata_mask(colour, nodata=None)
    frame = _first_to_show(picture)
    return Document.new(picture, name, mask=mask if mask.any() else None, frame=frame)


def _first_to_show(picture: Picture) -> int:
    """Pick the middle frame of a volume, or of a video that begins nearly blank."""
    middle = len(picture.pixels) // 2
    with np.errstate(all="ignore"):
        first, later = (picture.pixels[at, ::4, ::4].std() for at in (0, middle))
    return middle if picture.spacing or first < later / 2 else 0
