"""`write`: from a picture to a file, with a note for whatever the format cannot hold."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
from numpy.typing import ArrayLike

from kzengine.image.channels import as_stack
from kzengine.io.atomic import AnyPath, checked, replacing
from kzengine.io.conversion import fit_to_format
from kzengine.io.formats import format_of, paths_written
from kzengine.io.picture import Picture
from kzengine.runtime.progress import checkpoint
from kzengine.settings import Parameter

QUALITY = Parameter("quality", "Quality", "Of a JPEG, from 1 to 100.", int, 1, most=100)


def write(
    path: AnyPath,
    picture: Picture | ArrayLike,
    frames: bool = False,
    *,
    quality: int = 95,
) -> list[str]:
    """Save a picture. A failure leaves an older file whole.

    Parameters
    ----------
    path : path-like
        Its ending picks the format. Frames that go to a format for one picture
        become name_001.png, name_002.png and so on.
    picture : Picture or array_like
        An array is (H, W) or (H, W, C).
    frames : bool, default False
        Whether an array has a leading axis of frames.
    quality : int, default 95
        Of a JPEG, from 1 to 100.

    Returns
    -------
    list of str
        A sentence for each thing that the format could not hold.
    """
    kind = format_of(path)
    path = Path(path)
    quality = QUALITY.check(quality)
    if isinstance(picture, Picture):
        pixels = as_stack(
            "picture.pixels", picture.pixels, np.ndim(picture.pixels) == 4
        )
        picture = replace(picture, pixels=pixels)
    else:
        picture = Picture(as_stack("picture", picture, frames))
    if np.prod([count for _, count in picture.stack]) != len(picture.pixels):
        picture = replace(picture, stack=())
    picture, notes = fit_to_format(picture, kind)
    save = resolve_name(f"kzengine.io.{kind.module}.write_{kind.name.lower()}")
    if kind.name == "JPEG":
        save = partial(save, quality=quality)
    paths = paths_written(path, len(picture.pixels))
    contents = np.split(picture.pixels, len(paths))
    # The files of a series are renamed into place only once all have been written.
    with ExitStack() as renames:
        for target, pixels in zip(paths, contents, strict=True):
            checkpoint()
            with checked(renames.enter_context(replacing(target))) as file:
                notes += save(file, replace(picture, pixels=pixels)) or []
    if len(paths) > 1:
        names = f"{paths[0].name} to {paths[-1].name}"
        notes.append(f"{kind.name} holds one frame, so they were saved as {names}.")
    return list(dict.fromkeys(notes))
