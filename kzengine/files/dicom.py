"""DICOM slices, alone or as a series."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from kzengine.files import metadata
from kzengine.files.errors import naming
from kzengine.files.picture import Picture, Reading, check_size, extra, join_frames
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import report

_HEADER = "the DICOM header"


def read_dicom(path: Path, reading: Reading) -> Picture:
    return read_series([path])


def read_series(paths: list[Path]) -> Picture:
    pydicom = extra("pydicom", "DICOM")
    headers = [_header(pydicom, path) for path in paths]
    if len(series := {header.get("SeriesInstanceUID") for header in headers}) > 1:
        raise ValueError(
            f"these slices belong to {len(series)} series; put each series in a "
            "folder of its own"
        )
    order = _slice_order(headers)
    headers = [headers[index] for index in order]
    first = headers[0]
    frames = sum(int(header.get("NumberOfFrames") or 1) for header in headers)
    check_size(
        first.Rows,
        first.Columns,
        frames * first.Rows * first.Columns * first.get("SamplesPerPixel", 1) * 4,
    )
    parts = []
    for done, index in enumerate(order):
        report("Reading slices", done / len(order))
        with naming(paths[index]):
            parts.append(_pixels(pydicom, paths[index]))

    notes = []
    extras: dict[str, Any] = {_HEADER: None}
    is_inverted = first.PhotometricInterpretation == "MONOCHROME1"
    if is_inverted:
        notes.append("White was stored as zero, so the values were inverted.")
    scales = [
        (
            float(header.get("RescaleSlope") or 1),
            float(header.get("RescaleIntercept") or 0),
        )
        for header in headers
    ]
    if len(set(scales)) > 1:
        parts = [
            (part * slope + intercept).astype(np.float32)
            for part, (slope, intercept) in zip(parts, scales, strict=True)
        ]
        notes.append(
            "The slices' scales differ, so they were converted to their real units."
        )
    else:
        if scales[0] != (1, 0):
            notes.append(
                (
                    "These are the stored values; its real units are {:g} x value + "
                    "{:g}."
                ).format(*scales[0])
            )
        if "PixelPaddingValue" in first and not is_inverted:
            extras[metadata.NODATA] = str(first.PixelPaddingValue)
    pixels = join_frames(parts, [paths[index].name for index in order])
    return _placed(Picture(pixels, notes=tuple(notes), extras=extras), headers)


def _header(pydicom: Any, path: Path) -> Any:
    with naming(path):
        header = pydicom.dcmread(path, stop_before_pixels=True)
        if "Rows" not in header:
            raise ValueError("it is a DICOM file without a picture")
    return header


def _pixels(pydicom: Any, path: Path) -> Array:
    data = pydicom.dcmread(path)
    syntax = data.file_meta.TransferSyntaxUID
    if syntax.is_compressed:
        try:
            can_decode = pydicom.pixels.get_decoder(syntax).is_available
        except NotImplementedError:
            raise ValueError(
                f"it is compressed as {syntax.name}, for which there is no decoder"
            ) from None
        if not can_decode:
            raise ValueError(
                f"it is compressed as {syntax.name}; install a decoder with: pip "
                "install python-gdcm"
            )
    pixels = data.pixel_array.reshape(
        int(data.get("NumberOfFrames") or 1), data.Rows, data.Columns, -1
    )
    if data.PhotometricInterpretation == "PALETTE COLOR":
        return pydicom.pixels.apply_color_lut(pixels[..., 0], data)
    if data.PhotometricInterpretation == "MONOCHROME1":
        return (2**data.BitsStored - 1 if pixels.dtype.kind == "u" else -1) - pixels
    return pixels


def _geometry(headers: list[Any]) -> tuple[Array, Array] | None:
    """The directions across, down and out of a slice; and each slice's first pixel."""
    if not all(
        header.get("ImagePositionPatient") and header.get("ImageOrientationPatient")
        for header in headers
    ):
        return None
    across, down = np.array(headers[0].ImageOrientationPatient, float).reshape(2, 3)
    corners = np.array([header.ImagePositionPatient for header in headers], float)
    return np.array([across, down, np.cross(across, down)]), corners


def _slice_order(headers: list[Any]) -> list[int]:
    """By position along the slices' normal, else by instance number."""
    geometry = _geometry(headers)
    depths = (
        np.zeros(len(headers)) if geometry is None else geometry[1] @ geometry[0][2]
    )
    numbers = [int(header.get("InstanceNumber") or 0) for header in headers]
    return list(np.lexsort(np.array([numbers, depths])))


def _placed(picture: Picture, headers: list[Any]) -> Picture:
    first = headers[0]
    if not first.get("PixelSpacing"):
        return picture
    down, across = map(float, first.PixelSpacing)
    deep = abs(
        float(first.get("SpacingBetweenSlices") or first.get("SliceThickness") or 1)
    )
    geometry = _geometry(headers)
    if geometry is None:
        return replace(picture, spacing=(across, down, deep))
    directions, corners = geometry
    step = deep * directions[2]
    notes = picture.notes
    gaps = np.diff(corners @ directions[2])
    if len(gaps) and np.median(gaps):
        step = (corners[-1] - corners[0]) / len(gaps)
        deep = float(np.median(gaps))
        if not np.allclose(gaps, deep, rtol=0.02):
            notes = (
                *notes,
                "The slices are not evenly spaced, so their positions are only rough.",
            )
    # NIfTI's rows run upward, and its axes point right and forward where DICOM's point
    # left and back.
    up = -down * directions[1]
    origin = corners[0] - (first.Rows - 1) * up
    in_patient = np.column_stack([across * directions[0], up, step, origin]) * [
        [-1],
        [-1],
        [1],
    ]
    affine = (*map(tuple, in_patient.tolist()), (0.0, 0.0, 0.0, 1.0))
    return replace(picture, spacing=(across, down, deep), affine=affine, notes=notes)
