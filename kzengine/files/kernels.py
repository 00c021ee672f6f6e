"""Blur kernels as pictures, arrays or text tables."""

from pathlib import Path

import numpy as np

from kzengine.arrays import Array
from kzengine.files.atomic import AnyPath, replacing
from kzengine.files.formats import format_of
from kzengine.files.reading import is_picture, naming, read
from kzengine.files.tables import parse_table
from kzengine.files.writing import write
from kzengine.imaging.blurs import AnyBlur, EstimatedBlur, kernel_of, shape_of
from kzengine.imaging.camera_shake import CameraShake
from kzengine.imaging.kernels import as_kernel
from kzengine.imaging.normalized import colour_count

_LARGEST_TABLE = 32 << 20
_TABLE_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": " "}


def read_kernel(path: AnyPath, variable: str | None = None) -> Array:
    path = Path(path)
    with naming(path):
        if not is_picture(path):
            if path.stat().st_size > _LARGEST_TABLE:
                raise ValueError(
                    "it is not a picture, and is too large for a table of numbers"
                )
            return as_kernel(parse_table(path.read_bytes()))
    pixels = read(path, variable=variable).pixels
    with naming(path):
        if len(pixels) > 1:
            raise ValueError(f"it holds {len(pixels)} frames, but a kernel is one")
        colours = colour_count(pixels.shape[3])
        values = pixels[0, ..., :colours].mean(axis=2, dtype=float)
        return as_kernel(
            values * pixels[0, ..., -1] if colours < pixels.shape[3] else values
        )


def write_blur(path: AnyPath, blur: AnyBlur) -> list[str]:
    """Save its kernel. Returns a sentence for each thing that the file could not
    hold.
    """
    notes = write_kernel(path, kernel_of(blur))
    if isinstance(shape_of(blur), CameraShake):
        notes.append(
            "The blur varies across the picture, and only the kernel of its middle "
            "was saved. A project keeps all of it."
        )
    if isinstance(blur, EstimatedBlur) and blur.linear_light:
        notes.append(
            "A kernel file cannot say that it is meant for linear light; use it with "
            "--linear-light."
        )
    return notes


def write_kernel(path: AnyPath, kernel: Array) -> list[str]:
    if separator := _TABLE_SEPARATORS.get(Path(path).suffix.lower()):
        with replacing(path) as temporary:
            np.savetxt(
                temporary,
                kernel,
                "%.17g" if kernel.shape[1] > 2 else "%.16e",
                separator,
            )
        return []
    if bits := format_of(path).bits:
        return write(
            path,
            np.rint(kernel.clip(0) / kernel.max() * (2**bits - 1)).astype(
                f"uint{bits}"
            ),
        )
    return write(path, kernel)
