"""The optics and voxel sizes in OME-TIFF, ImageJ and DICOM files."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose

import kzengine as kz
from kzengine.io.microscope import Microscope

OME = """<?xml version="1.0" encoding="UTF-8"?>
<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06">
<Instrument ID="Instrument:0"><Objective ID="Objective:0" LensNA="0.5" Immersion="Air"/>
<Objective ID="Objective:1" LensNA="1.3" Immersion="Glycerol"/></Instrument>
<Image ID="Image:0">{settings}
<Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint16" SizeX="8" SizeY="8" SizeZ="3"
SizeC="1" SizeT="1" PhysicalSizeX="1000" PhysicalSizeXUnit="Å" PhysicalSizeY="0.2" {z}>
<Channel ID="Channel:0:0" EmissionWavelength="6e-7" EmissionWavelengthUnit="m"/>
<TiffData/></Pixels></Image></OME>"""
USED = '<ObjectiveSettings ID="Objective:1"/>'
STACK = np.zeros((3, 8, 8), np.uint16)


def ome(path, settings=USED, z='PhysicalSizeZ="300" PhysicalSizeZUnit="nm"'):
    text = OME.format(settings=settings, z=z).encode()
    tifffile.imwrite(
        path, STACK, description=text, metadata=None, photometric="minisblack"
    )
    return kz.read(path)


def test_ome_gives_the_objective_that_was_used_in_any_units(tmp_path):
    known = Microscope().completed_by(ome(tmp_path / "a.tif"))
    assert (known.aperture, known.index, known.wavelengths) == (1.3, 1.47, (600,))
    assert_allclose(known.voxel, (0.1, 0.2, 0.3))
    with pytest.raises(ValueError, match="numerical aperture"):
        Microscope().blur_of(ome(tmp_path / "b.tif", settings=""))


@pytest.mark.parametrize("z", ["", 'PhysicalSizeZ="1" PhysicalSizeZUnit="pixel"'])
def test_a_missing_z_step_is_asked_for_also_after_saving(z, tmp_path):
    picture = ome(tmp_path / "a.tif", z=z)
    kz.write(tmp_path / "b.tif", picture)
    for one in (picture, kz.read(tmp_path / "b.tif")):
        with pytest.raises(ValueError, match=r"between the slices.*--voxel"):
            Microscope("widefield", 1.3, (520,)).blur_of(one)
    assert any(
        "slices is unknown" in note for note in kz.write(tmp_path / "a.nii", picture)
    )


@pytest.mark.parametrize(
    ("unit", "millimetres"),
    [
        *(
            (unit, 1e-3)
            for unit in ("microns", "\\u00B5m", "\\u03BCm", "Micrometres", "um")
        ),
        *(("nanometer", 1e-6), ("\\u212B", 1e-7), ("inches", 25.4), ("meter", 1e3)),
    ],
)
def test_imagej_units_are_read_for_each_axis(unit, millimetres, tmp_path):
    fields = {"axes": "ZYX", "unit": unit, "yunit": "mm", "zunit": "nm", "spacing": 250}
    tifffile.imwrite(
        tmp_path / "a.tif", STACK, imagej=True, resolution=(4, 2), metadata=fields
    )
    assert_allclose(kz.read(tmp_path / "a.tif").spacing, (millimetres / 4, 0.5, 250e-6))


def test_enhanced_dicom_has_its_sizes_and_scales_in_functional_groups(tmp_path):
    pydicom = pytest.importorskip("pydicom")

    def item(**tags):
        one = pydicom.Dataset()
        one.update(tags)
        return [one]

    data = pydicom.Dataset()
    data.set_pixel_data(np.ones((3, 4, 5), "u2"), "MONOCHROME2", 12)
    data.SOPClassUID = pydicom.uid.EnhancedMRImageStorage
    data.SharedFunctionalGroupsSequence = item(
        PixelMeasuresSequence=item(PixelSpacing=[0.5, 0.25], SliceThickness=9),
        PlaneOrientationSequence=item(ImageOrientationPatient=[1, 0, 0, 0, 1, 0]),
    )
    data.PerFrameFunctionalGroupsSequence = [
        item(
            PlanePositionSequence=item(ImagePositionPatient=[0, 0, -3 * at]),
            PixelValueTransformationSequence=item(
                RescaleSlope=1 + at, RescaleIntercept=0
            ),
        )[0]
        for at in range(3)
    ]
    data.save_as(tmp_path / "a.dcm", enforce_file_format=True)
    picture = kz.read(tmp_path / "a.dcm")
    assert picture.spacing == (0.25, 0.5, 3) and picture.affine[2][2] == -3
    assert picture.pixels[:, 0, 0, 0].tolist() == [1, 2, 3]
