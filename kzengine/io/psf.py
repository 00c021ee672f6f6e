"""Reading and writing PSFs, as pictures, arrays or text tables."""

from pathlib import Path

import numpy as np

from kzengine.blur.base import Blur, Kernel
from kzengine.blur.kernels import resized
from kzengine.blur.measured import cleaned, given_blur
from kzengine.blur.stack import StackBlur, volumes_of
from kzengine.image.channels import colour_count
from kzengine.io import metadata
from kzengine.io.atomic import AnyPath, replacing
from kzengine.io.errors import reading_errors
from kzengine.io.formats import format_of
from kzengine.io.picture import Picture
from kzengine.io.reading import is_picture, read
from kzengine.io.tables import parse_table
from kzengine.io.writing import write
from kzengine.runtime.arrays import Array

_MAX_TABLE_BYTES = 32 << 20
_TABLE_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": " "}


def read_psf(
    path: AnyPath, picture: Picture | None = None, variable: str | None = None
) -> tuple[Blur, list[str]]:
    """Return the blur that a file holds, resampled to the picture's voxels if it is a
    stack, and a sentence for each adjustment.
    """
    path = Path(path)
    with reading_errors(path):
        if not is_picture(path):
            if path.stat().st_size > _MAX_TABLE_BYTES:
                raise ValueError(
                    "it is not a picture, and is too large for a table of numbers"
                )
            values = parse_table(path.read_bytes())
        else:
            psf = read(path, variable=variable)
            pixels = psf.pixels
            if len(pixels) > 1:
                return _stack_blur(psf, picture)
            colours = colour_count(pixels.shape[3])
            opacity = pixels[0, ..., -1] if colours < pixels.shape[3] else 1
            values = pixels[0, ..., :colours].mean(axis=2, dtype=float) * opacity
        kernel, notes = cleaned(values)
        return Kernel.of(kernel), notes


def _stack_blur(psf: Picture, picture: Picture | None) -> tuple[StackBlur, list[str]]:
    """Return the blur of a 3-D PSF, which may have a volume for each channel."""
    if picture is None or len(picture.pixels) == 1:
        raise ValueError(
            f"it holds {len(psf.pixels)} frames, but the picture is not a stack"
        )
    values = psf.pixels.astype(float)
    axes = [axis for axis, _ in psf.stack]
    if "C" in axes:
        volumes = volumes_of(psf.stack, len(values))
        values = np.concatenate([values[frames] for frames, _ in volumes], axis=3)
    blur, notes = given_blur(values, frames=True)
    kernels = blur.psf()
    source, target = psf.spacing, picture.spacing
    if source and target and metadata.NO_Z_STEP in psf.extras | picture.extras:
        source = source[0], source[1], target[2]
        notes.append("The PSF's slices were taken to be as far apart as the picture's.")
    if source and target and not np.allclose(source, target, rtol=0.02, atol=0):
        factors = np.divide(source, target)[::-1]
        old, new = (
            " x ".join(f"{1000 * mm:.3g}" for mm in v) for v in (source, target)
        )
        if not ((factors > 0.1) & (factors < 2.5)).all():
            raise ValueError(
                f"its voxels of {old} µm are too unlike the picture's, of {new} µm"
            )
        kernels = resized(kernels, (*factors, 1))
        notes.append(f"The PSF was resampled from voxels of {old} µm to {new} µm.")
    return StackBlur(kernels, picture.stack), notes


def write_blur(path: AnyPath, blur: Blur) -> list[str]:
    """Save the blur's PSF, and return a sentence for whatever the file cannot hold."""
    if blur.psf().ndim > 2:
        return write(path, Picture(blur.psf().astype(np.float32), alpha=False))
    notes = write_kernel(path, blur.kernel())
    if blur.varies:
        notes.append(
            "The blur varies across the picture, and only the kernel of its middle "
            "was saved. A project keeps all of it."
        )
    if blur.linear_light:
        notes.append(
            "A kernel file cannot say that it is meant for linear light; use it with "
            "--linear-light."
        )
    return notes


def write_kernel(path: AnyPath, kernel: Array) -> list[str]:
    """Save a 2-D kernel. In an integer format its peak is scaled to white."""
    if separator := _TABLE_SEPARATORS.get(Path(path).suffix.lower()):
        # With few columns, the exponent keeps "0,1" from reading as a decimal comma.
        form = "%.17g" if kernel.shape[1] > 2 else "%.16e"
        with replacing(path) as temporary:
            np.savetxt(temporary, kernel, form, separator)
        return []
    if bits := format_of(path).bits:
        levels = np.rint(kernel.clip(0) / kernel.max() * (2**bits - 1))
        kernel = levels.astype(f"uint{bits}")
    return write(path, kernel)
