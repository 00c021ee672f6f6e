"""DICOM slices, alone or as a series."""

from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from kzengine.io import metadata
from kzengine.io.errors import reading_errors
from kzengine.io.packages import extra, how_to_get
from kzengine.io.picture import Picture, Reading, check_size, join_frames
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import report

_HEADER = "the DICOM header"
# An enhanced file keeps these in functional groups, for each frame or for all of them
# (PS3.3, C.7.6.16).
_GROUPS = {
    "PixelMeasuresSequence": ("PixelSpacing", "SliceThickness", "SpacingBetweenSlices"),
    "PlanePositionSequence": ("ImagePositionPatient",),
    "PlaneOrientationSequence": ("ImageOrientationPatient",),
    "PixelValueTransformationSequence": ("RescaleSlope", "RescaleIntercept"),
}


def read_dicom(path: Path, reading: Reading) -> Picture:
    return read_series([path])


def read_series(paths: list[Path]) -> Picture:
    """Read the files of one series as a volume, in slice order."""
    pydicom = extra("pydicom", "DICOM")
    headers = [_header(pydicom, path) for path in paths]
    if len(series := {header.get("SeriesInstanceUID") for header in headers}) > 1:
        raise ValueError(
            f"these slices belong to {len(series)} series; put each series in a "
            "folder of its own"
        )
    order = _slice_order(headers)
    headers = [headers[index] for index in order]
    described = [frame for header in headers for frame in _frames_of(header)]
    first = headers[0]
    frame_samples = first.Rows * first.Columns * first.get("SamplesPerPixel", 1)
    check_size(first.Rows, first.Columns, 4 * len(described) * frame_samples)
    parts = []
    for done, index in enumerate(order):
        report("Reading slices", done / len(order))
        with reading_errors(paths[index]):
            parts.append(_pixels(pydicom, paths[index]))

    notes = []
    extras: dict[str, Any] = {_HEADER: None}
    is_inverted = first.PhotometricInterpretation == "MONOCHROME1"
    if is_inverted:
        notes.append("White was stored as zero, so the values were inverted.")
    pixels = join_frames(parts, [paths[index].name for index in order])
    slopes = [float(frame.get("RescaleSlope") or 1) for frame in described]
    offsets = [float(frame.get("RescaleIntercept") or 0) for frame in described]
    if len(set(slopes)) > 1 or len(set(offsets)) > 1:
        slope, offset = np.array([slopes, offsets], np.float32).reshape(2, -1, 1, 1, 1)
        pixels = pixels.astype(np.float32) * slope + offset
        notes.append(
            "The slices' scales differ, so they were converted to their real units."
        )
    else:
        if (slopes[0], offsets[0]) != (1, 0):
            formula = f"{slopes[0]:g} x value + {offsets[0]:g}"
            notes.append(f"These are the stored values; its real units are {formula}.")
        if "PixelPaddingValue" in first and not is_inverted:
            extras[metadata.NODATA] = str(first.PixelPaddingValue)
    return _with_geometry(Picture(pixels, notes=tuple(notes), extras=extras), described)


def _frames_of(header: Any) -> list[dict[str, Any]]:
    """Return the tags of `_GROUPS` for each frame in a file: spacing, position and
    rescaling.
    """
    whole = {tag: header.get(tag) for tags in _GROUPS.values() for tag in tags}
    shared = header.get("SharedFunctionalGroupsSequence") or []
    own = header.get("PerFrameFunctionalGroupsSequence") or []
    frames = []
    for number in range(int(header.get("NumberOfFrames") or 1)):
        frame = dict(whole)
        for groups, name in product([*shared[:1], *own[number : number + 1]], _GROUPS):
            for item in groups.get(name) or []:
                frame |= {tag: item.get(tag) for tag in _GROUPS[name] if tag in item}
        frames.append(frame)
    return frames


def _header(pydicom: Any, path: Path) -> Any:
    with reading_errors(path):
        header = pydicom.dcmread(path, stop_before_pixels=True)
        if "Rows" not in header:
            raise ValueError("it is a DICOM file without a picture")
    return header


def _pixels(pydicom: Any, path: Path) -> Array:
    """Decode a file as (frames, height, width, channels), with black lowest."""
    data = pydicom.dcmread(path)
    syntax = data.file_meta.TransferSyntaxUID
    if syntax.is_compressed:
        coded = f"it is compressed as {syntax.name}"
        try:
            decoder = pydicom.pixels.get_decoder(syntax)
        except NotImplementedError:
            raise ValueError(f"{coded}, for which there is no decoder") from None
        if not decoder.is_available:
            advice = how_to_get("python-gdcm")
            raise ValueError(f"{coded}, which needs the decoder python-gdcm; {advice}")
    frames = int(data.get("NumberOfFrames") or 1)
    pixels = data.pixel_array.reshape(frames, data.Rows, data.Columns, -1)
    if data.PhotometricInterpretation == "PALETTE COLOR":
        return pydicom.pixels.apply_color_lut(pixels[..., 0], data)
    if data.PhotometricInterpretation == "MONOCHROME1":
        return (2**data.BitsStored - 1 if pixels.dtype.kind == "u" else -1) - pixels
    return pixels


def _geometry(frames: list[dict[str, Any]]) -> tuple[Array, Array] | None:
    """Return the unit vectors across, down and normal to a slice, and each slice's top
    left corner, in patient coordinates. Return None if a frame lacks them.
    """
    tags = ("ImagePositionPatient", "ImageOrientationPatient")
    if not all(frame.get(tag) for frame in frames for tag in tags):
        return None
    across, down = np.array(frames[0]["ImageOrientationPatient"], float).reshape(2, 3)
    corners = np.array([frame["ImagePositionPatient"] for frame in frames], float)
    return np.array([across, down, np.cross(across, down)]), corners


def _slice_order(headers: list[Any]) -> list[int]:
    """Order the slices by position along their normal, or else by their numbers."""
    geometry = _geometry([_frames_of(header)[0] for header in headers])
    depths = geometry[1] @ geometry[0][2] if geometry else np.zeros(len(headers))
    numbers = [int(header.get("InstanceNumber") or 0) for header in headers]
    return list(np.lexsort(np.array([numbers, depths])))


def _with_geometry(picture: Picture, frames: list[dict[str, Any]]) -> Picture:
    """Add the voxel spacing, and the affine in NIfTI's convention, where they are
    known.
    """
    first = frames[0]
    if not first.get("PixelSpacing"):
        return picture
    down, across = map(float, first["PixelSpacing"])
    slice_distance = first.get("SpacingBetweenSlices") or first.get("SliceThickness")
    deep = abs(float(slice_distance or 1))
    geometry = _geometry(frames)
    unknown = {} if slice_distance else {metadata.NO_Z_STEP: True}
    if geometry is None:
        extras = picture.extras | unknown
        return replace(picture, spacing=(across, down, deep), extras=extras)
    directions, corners = geometry
    step = deep * directions[2]
    notes = picture.notes
    distances = np.diff(corners @ directions[2])
    if len(distances) and np.median(distances):
        step = (corners[-1] - corners[0]) / len(distances)
        deep = abs(float(np.median(distances)))
        unknown = {}
        if not np.allclose(distances, np.median(distances), rtol=0.02):
            uneven = "The slices are not evenly spaced"
            notes += (f"{uneven}, so their positions are only rough.",)
    # NIfTI's rows run upward, and its axes point right and forward where DICOM's point
    # left and back.
    up = -down * directions[1]
    origin = corners[0] - (picture.pixels.shape[1] - 1) * up
    in_patient = np.column_stack([across * directions[0], up, step, origin])
    in_patient[:2] *= -1
    affine = (*map(tuple, in_patient.tolist()), (0.0, 0.0, 0.0, 1.0))
    return replace(
        picture,
        spacing=(across, down, deep),
        affine=affine,
        notes=notes,
        extras=picture.extras | unknown,
    )
