"""NIfTI volumes and DICOM slices."""

import gzip
import math
from pathlib import Path

import numpy as np

from kzengine.files.picture import Picture, Reading, check_size, extra

_MILLIMETRES = {"meter": 1e3, "micron": 1e-3}


def read_nifti(path: Path, reading: Reading) -> Picture:
    """Frames run along the third axis, and each is shown as viewers do: first axis
    across, second axis up.
    """
    nibabel = extra("nibabel", "NIfTI")
    with path.open("rb") as raw:
        compressed = raw.read(2) == b"\x1f\x8b"
    with gzip.open(path) if compressed else path.open("rb") as file:
        start = file.read(348)
        file.seek(0)
        if b"n+1" not in start[344:] and b"n+2" not in start[4:8]:
            raise ValueError("it is not a picture in a known format")
        volume = (
            nibabel.Nifti1Image if b"n+1" in start[344:] else nibabel.Nifti2Image
        ).from_stream(file)
        shape = (*volume.shape, 1, 1)
        scaled = (volume.dataobj.slope, volume.dataobj.inter) != (1, 0)
        check_size(
            shape[0],
            shape[1],
            math.prod(shape) * (8 if scaled else volume.get_data_dtype().itemsize),
        )
        values = (
            np.array(volume.dataobj).reshape(*shape[:3], -1, order="F").T[:, :, ::-1]
        )
    values = (
        np.stack([values[name] for name in values.dtype.names], -1)
        if values.dtype.names
        else values[..., None]
    )
    unit = _MILLIMETRES.get(volume.header.get_xyzt_units()[0], 1.0)
    across, down, deep = (
        float(size) * unit for size in (*volume.header.get_zooms(), 1, 1)[:3]
    )
    return Picture(
        values.reshape(-1, *values.shape[2:]),
        spacing=(across, down, deep),
        affine=tuple(
            map(tuple, (volume.affine * [[unit], [unit], [unit], [1]]).tolist())
        ),
        stack=(("T", len(values)), ("Z", shape[2])) if len(values) > 1 else (),
    )


def write_nifti(path: Path, picture: Picture) -> None:
    nibabel = extra("nibabel", "NIfTI")
    pixels = picture.pixels
    if pixels.shape[3] == 3 and pixels.dtype == np.uint8:
        pixels = np.ascontiguousarray(pixels).view([(name, "u1") for name in "RGB"])
    elif pixels.shape[3] > 1:
        raise ValueError("NIfTI holds colour only as 8-bit RGB; save as TIFF")
    pixels = pixels.astype(
        {"bool": np.uint8, "float16": np.float32}.get(pixels.dtype.name, pixels.dtype)
    )
    depth = picture.stack[-1][1] if len(picture.stack) > 1 else len(pixels)
    values = pixels.reshape(-1, depth, *pixels.shape[1:3])[:, :, ::-1].T
    affine = (
        np.array(picture.affine)
        if picture.affine
        else np.diag([*(picture.spacing or (1, 1, 1)), 1])
    )
    volume = nibabel.Nifti1Image(
        values[..., 0] if values.shape[3] == 1 else values, affine, dtype=values.dtype
    )
    volume.header.set_xyzt_units("mm")
    data = volume.to_bytes()
    path.write_bytes(
        gzip.compress(data, 4, mtime=0) if path.suffix.lower() == ".gz" else data
    )


def read_dicom(path: Path, reading: Reading) -> Picture:
    pydicom = extra("pydicom", "DICOM")
    header = pydicom.dcmread(path, stop_before_pixels=True)
    if "Rows" not in header:
        raise ValueError("it is a DICOM file without a picture")
    shape = (int(header.get("NumberOfFrames") or 1), header.Rows, header.Columns)
    check_size(*shape[1:], math.prod(shape) * header.get("SamplesPerPixel", 1) * 4)
    pixels = pydicom.pixels.pixel_array(path).reshape(*shape, -1)
    notes = []
    if header.PhotometricInterpretation == "PALETTE COLOR":
        pixels = pydicom.pixels.apply_color_lut(pixels[..., 0], header)
    elif header.PhotometricInterpretation == "MONOCHROME1":
        pixels = (2**header.BitsStored - 1 if pixels.dtype.kind == "u" else -1) - pixels
        notes.append("White was stored as zero, so the values were inverted.")
    slope = float(header.get("RescaleSlope") or 1)
    intercept = float(header.get("RescaleIntercept") or 0)
    if (slope, intercept) != (1, 0):
        notes.append(
            f"These are the stored values; its real units are {slope:g} x value + "
            f"{intercept:g}."
        )
    spacing = None
    if header.get("PixelSpacing"):
        down, across = map(float, header.PixelSpacing)
        spacing = (
            across,
            down,
            abs(
                float(
                    header.get("SpacingBetweenSlices")
                    or header.get("SliceThickness")
                    or 1
                )
            ),
        )
    return Picture(pixels, spacing=spacing, notes=tuple(notes))


def slice_order(paths: list[Path]) -> tuple[list[Path], float | None]:
    """By position along the slices' normal, else by instance number; and the distance
    between slices.
    """
    pydicom = extra("pydicom", "DICOM")
    headers = [pydicom.dcmread(path, stop_before_pixels=True) for path in paths]
    depths = np.zeros(len(paths))
    if all(
        header.get("ImagePositionPatient") and header.get("ImageOrientationPatient")
        for header in headers
    ):
        normal = np.cross(
            *np.array(headers[0].ImageOrientationPatient, float).reshape(2, 3)
        )
        depths = (
            np.array([header.ImagePositionPatient for header in headers], float)
            @ normal
        )
    order = np.lexsort(
        (
            np.array([int(header.get("InstanceNumber") or 0) for header in headers]),
            depths,
        )
    )
    return [paths[index] for index in order], float(
        np.median(np.diff(depths[order]))
    ) or None
