"""Hyperstacks, NIfTI and DICOM keep their axes, voxels and position."""

import numpy as np
import pytest
import tifffile
from file_cases import resave
from numpy.testing import assert_allclose, assert_array_equal

import kzengine as kz


@pytest.mark.parametrize("flavour", ["imagej", "ome"])
def test_a_hyperstack_is_saved_back_as_it_was(tmp_path, rng, flavour):
    stack = rng.integers(4096, size=(2, 5, 3, 8, 9), dtype="u2")
    sizes = {f"PhysicalSize{a}": 0.5 for a in "XYZ"}
    metadata = {"axes": "TZCYX"} | (
        sizes if flavour == "ome" else {"unit": "um", "spacing": 0.5}
    )
    options = (
        {"ome": True} if flavour == "ome" else {"imagej": True, "resolution": (2, 2)}
    )
    tifffile.imwrite(tmp_path / "in.tif", stack, metadata=metadata, **options)
    picture = kz.read(tmp_path / "in.tif")
    assert picture.pixels.shape == (30, 8, 9, 1) and "frames" in picture.notes[0]
    kz.write(tmp_path / "out.tif", picture)
    with tifffile.TiffFile(tmp_path / "out.tif") as file:
        assert file.series[0].axes == "TZCYX"
        assert_array_equal(file.asarray(), stack)
    assert_allclose(kz.read(tmp_path / "out.tif").spacing, 0.0005)


def test_nifti_keeps_its_voxels_and_place(tmp_path, rng):
    nibabel = pytest.importorskip("nibabel")
    volume = rng.integers(-99, 99, (6, 7, 3, 2), "i2")
    affine = np.array([[0, -2, 0, 9], [1.5, 0, 0, 3], [0, 0, 4, 1], [0, 0, 0, 1]])
    nibabel.save(nibabel.Nifti1Image(volume, affine), tmp_path / "in.nii")
    kz.write(tmp_path / "out.nii.gz", kz.read(tmp_path / "in.nii"))
    saved = nibabel.load(tmp_path / "out.nii.gz")
    assert_array_equal(saved.dataobj, volume)
    assert_allclose(saved.affine, affine)


def test_dicom_comes_in_slice_order(tmp_path):
    pydicom = pytest.importorskip("pydicom")
    for name, depth in zip("abc", (2, 0, 1), strict=True):
        data = pydicom.Dataset()
        data.set_pixel_data(np.full((4, 5), depth, "u2"), "MONOCHROME2", 12)
        data.SOPClassUID, data.PixelSpacing = pydicom.uid.MRImageStorage, [0.5, 0.25]
        data.ImagePositionPatient = [0, 0, 3 * depth]
        data.ImageOrientationPatient = [1, 0, 0, 0, 1, 0]
        data.save_as(tmp_path / name, enforce_file_format=True)
    picture = kz.read(tmp_path)
    assert picture.pixels[:, 0, 0, 0].tolist() == [0, 1, 2]
    assert picture.spacing == (
        0.25,
        0.5,
        3,
    )


def write_slice(values, depth, series=1, slope=1):
    pydicom = pytest.importorskip("pydicom")
    data = pydicom.Dataset()
    data.set_pixel_data(np.uint16(values), "MONOCHROME2", 16)
    data.SOPClassUID = pydicom.uid.MRImageStorage
    data.SeriesInstanceUID = f"2.25.{series}"
    data.ImageOrientationPatient = [0, 1, 0, 0, 0, -1]  # sagittal
    data.ImagePositionPatient = [3 * depth, 10, 20]
    data.PixelSpacing = [2, 1]
    data.RescaleSlope = slope
    data.RescaleIntercept = 0
    data.save_as(f"{series}-{depth}.dcm", enforce_file_format=True)


def test_dicom_keeps_its_place_in_the_patient_and_its_scale(tmp_path):
    nibabel = pytest.importorskip("nibabel")
    for depth, slope in enumerate((1, 2, 4)):
        values = np.full((6, 8), 40 // slope)
        values[1, 5] *= 1 + (depth == 2)
        write_slice(values, depth, slope=slope)
    resave(tmp_path, "out.nii")
    volume = nibabel.load("out.nii")
    values = volume.get_fdata()
    assert set(values.ravel()) == {40, 80}
    assert_allclose(
        volume.affine @ [*np.argwhere(values == 80)[0], 1], [-6, -15, 18, 1]
    )
    (tmp_path / "out.nii").unlink()
    write_slice(np.ones((6, 8)), 0, series=2)
    with pytest.raises(ValueError, match="2 series"):
        kz.read(tmp_path)
