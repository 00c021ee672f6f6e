"""NIfTI volumes."""

import gzip
import math
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from kzengine.io import metadata
from kzengine.io.packages import extra
from kzengine.io.picture import Picture, Reading, check_size, widened

_MILLIMETRES = {"meter": 1e3, "micron": 1e-3}
_SECONDS = {"msec": 1e-3, "usec": 1e-6}


def read_nifti(path: Path, reading: Reading) -> Picture:
    """Read the slices along the third axis as frames, oriented as viewers show them:
    the first axis runs across, and the second upward.
    """
    nibabel = extra("nibabel", "NIfTI")
    with path.open("rb") as raw:
        compressed = raw.read(2) == b"\x1f\x8b"
    with gzip.open(path) if compressed else path.open("rb") as file:
        start = file.read(348)
        file.seek(0)
        if b"n+1" not in start[344:] and b"n+2" not in start[4:8]:
            raise ValueError("it is not a picture in a known format")
        version = nibabel.Nifti1Image if b"n+1" in start[344:] else nibabel.Nifti2Image
        volume = version.from_stream(file)
        shape = (*volume.shape, 1, 1)
        is_scaled = (volume.dataobj.slope, volume.dataobj.inter) != (1, 0)
        itemsize = 8 if is_scaled else volume.get_data_dtype().itemsize
        check_size(shape[0], shape[1], math.prod(shape) * itemsize)
        values = np.array(volume.dataobj).reshape(*shape[:3], -1, order="F")
    values = values.T[:, :, ::-1]
    if colours := values.dtype.names:
        values = np.stack([values[name] for name in colours], -1)
    unit = _MILLIMETRES.get(volume.header.get_xyzt_units()[0], 1.0)
    across, down, deep, *_ = (*map(float, volume.header.get_zooms()), 1, 1)
    affine = volume.affine * [[unit], [unit], [unit], [1]]
    return Picture(
        values.reshape(len(values) * shape[2], shape[1], shape[0], -1),
        spacing=(across * unit, down * unit, deep * unit),
        affine=tuple(map(tuple, affine.tolist())),
        stack=(("T", len(values)), ("Z", shape[2])) if len(values) > 1 else (),
        extras=_extras(volume.header, unit),
    )


def _extras(header: Any, millimetres: float) -> dict[str, Any]:
    """Return the header's metadata. `millimetres` is the length of its spatial unit."""
    codes = [int(header["qform_code"]), int(header["sform_code"])]
    qform = header.get_qform() * [[millimetres], [millimetres], [millimetres], [1]]
    found: dict[str, Any] = {}
    if codes != [0, 2]:
        found[metadata.SPACES] = [*codes, qform.tolist()]
    if len(header.get_zooms()) > 3:
        seconds = _SECONDS.get(header.get_xyzt_units()[1], 1.0)
        found[metadata.INTERVAL] = float(header.get_zooms()[3]) * seconds
    if description := header["descrip"].item():
        found[metadata.DESCRIPTION] = description.decode(errors="replace")
    if header.extensions:
        found["NIfTI's extensions"] = None
    return found


def write_nifti(file: BinaryIO, picture: Picture) -> list[str]:
    nibabel = extra("nibabel", "NIfTI")
    pixels = picture.pixels
    if pixels.shape[3] == 3 and pixels.dtype == np.uint8:
        pixels = np.ascontiguousarray(pixels).view([(name, "u1") for name in "RGB"])
    elif pixels.shape[3] > 1:
        raise ValueError("NIfTI holds colour only as 8-bit RGB; save as TIFF")
    pixels = widened(pixels)
    depth = picture.stack[-1][1] if len(picture.stack) > 1 else len(pixels)
    if picture.stack == (("T", depth),):
        depth = 1
    values = pixels.reshape(-1, depth, *pixels.shape[1:3])[:, :, ::-1].T
    values = values[..., 0] if values.shape[3] == 1 else values
    affine = np.array(picture.affine or np.diag([*(picture.spacing or (1, 1, 1)), 1]))
    volume = nibabel.Nifti1Image(values, affine, dtype=values.dtype)
    extras = picture.extras
    header = volume.header
    header.set_xyzt_units("mm")
    if metadata.SPACES in extras:
        qform_code, sform_code, qform = extras[metadata.SPACES]
        volume.set_qform(np.array(qform), qform_code)
        volume.set_sform(affine, sform_code)
    notes = []
    if metadata.INTERVAL in extras and volume.ndim == 4:
        header.set_zooms((*header.get_zooms()[:3], extras[metadata.INTERVAL]))
        header.set_xyzt_units("mm", "sec")
    elif metadata.INTERVAL in extras:
        notes.append(f"NIfTI cannot hold {metadata.INTERVAL} of one volume.")
    description = extras.get(metadata.DESCRIPTION, "").encode()
    header["descrip"] = description[:80]
    if len(description) > 80:
        notes.append("NIfTI holds only 80 letters of the description.")
    data = volume.to_bytes()
    is_compressed = str(file.name).lower().endswith(".gz")
    file.write(gzip.compress(data, 4, mtime=0) if is_compressed else data)
    return notes
