"""Microscopes and telescopes: their PSFs, their light, and their files."""

import gzip
from dataclasses import replace

import numpy as np
import pytest
import scipy
import tifffile
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal

import kzengine as kz
from kzengine.blur.kernels import gaussian, likeness
from kzengine.document.framing import Framing
from kzengine.estimation.psf.points import psf_from_points
from kzengine.image.image import Image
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


def middle_slice_row(psf):
    return psf[len(psf) // 2, psf.shape[1] // 2, psf.shape[2] // 2 :]


def test_a_narrow_aperture_gives_airys_pattern_and_a_sinc_along_the_axis():
    psf = kz.microscope_psf("widefield", 0.1, 500, (0.2, 0.2, 10))
    v = 2 * np.pi * 0.1 / 0.5 * 0.2 * np.arange(1, 30)
    row = middle_slice_row(psf)
    assert_allclose(row[1:30] / row[0], (2 * scipy.special.j1(v) / v) ** 2, atol=0.005)
    axis = psf[len(psf) // 2 :, psf.shape[1] // 2, psf.shape[2] // 2]
    expected = np.sinc(0.1**2 * 10 * np.arange(len(axis)) / (2 * 0.5)) ** 2
    assert_allclose(axis / axis[0], expected, atol=0.01)


def test_a_wide_aperture_is_as_wide_as_a_sum_of_plane_waves_makes_it():
    u, v = np.meshgrid(*[np.linspace(-1, 1, 201) * 1.4 / 1.518] * 2)
    sin, turn = (
        one[np.hypot(u, v) < 1.4 / 1.518] for one in (np.hypot(u, v), np.arctan2(v, u))
    )
    cos = np.sqrt(1 - sin**2)
    waves = np.exp(
        2j * np.pi * 1.518 / 0.52 * np.outer(0.02 * np.arange(15), sin * np.cos(turn))
    )
    radial = np.array([cos * np.cos(turn), cos * np.sin(turn), -sin])
    around = np.array([-np.sin(turn), np.cos(turn), 0 * turn])
    fields = (
        radial * np.cos(turn - a) - around * np.sin(turn - a) for a in (0, np.pi / 2)
    )
    expected = sum(
        (np.abs(waves @ (one / cos**0.5).T) ** 2).sum(axis=1) for one in fields
    )
    row = middle_slice_row(kz.microscope_psf("widefield", 1.4, 520, (0.02, 0.02, 1)))
    assert_allclose(row[:15] / row[0], expected / expected[0], atol=0.01)


def test_depth_in_another_medium_dims_the_peak_and_skews_the_axis():
    def psf(**sample):
        return kz.microscope_psf("widefield", 1.3, 520, (0.1, 0.1, 0.2), **sample)

    deep = psf(sample_index=1.33, depth=20)
    assert_allclose(psf(depth=20), psf(), atol=1e-6)
    assert deep.max() < 0.6 * psf().max() and deep.max() == deep[len(deep) // 2].max()
    assert norm(deep - deep[::-1]) > 0.3 * norm(deep)
    assert_array_equal(psf(sample_index=1.33, depth=-20), deep[::-1])


def test_a_stack_cut_from_a_specimen_keeps_its_flux_and_its_end_slices(rng):
    psf = kz.microscope_psf("widefield", 1.2, 520, (0.15, 0.15, 0.4))[
        18:-18, 32:-32, 32:-32
    ]
    scene = 4e4 * scipy.ndimage.gaussian_filter(
        1.0 * (rng.random((44, 80, 80)) < 0.004), 0.8
    )
    inner = np.s_[14:30, 16:64, 16:64]
    counts = rng.poisson(
        scipy.signal.fftconvolve(scene, psf / psf.sum(), "same")[inner]
    )
    result = kz.deblur(np.float32(3 * counts + 500), psf, frames=True).image
    light, truth = (result - 500) / 3, scene[inner]
    assert light.sum() == pytest.approx(truth.sum(), rel=0.25)
    assert light[[0, -1]].sum() == pytest.approx(truth[[0, -1]].sum(), rel=0.5)
    assert norm(light - truth) < 0.6 * norm(counts - truth)


def star_field(rng, kernel):
    sky = np.zeros((200, 200))
    sky[20::40, 20::40] = 10 ** rng.uniform(4.5, 5.5, (5, 5))
    return scipy.ndimage.convolve(sky, kernel)


def test_the_faint_side_of_a_sky_is_not_lifted(rng):
    glow = np.linspace(100, 160, 200)
    seen = np.float32(rng.poisson(star_field(rng, gaussian(1.5)) + glow))
    result = kz.deblur(seen, gaussian(1.5))
    assert "points of light" in result.notes[-1]
    assert result.image[:, :10].mean() == pytest.approx(seen[:, :10].mean(), abs=2)
    assert result.image.sum() == pytest.approx(seen.sum(), rel=0.01)


def test_floats_that_were_scaled_to_1_may_pass_it(rng):
    seen = np.float32(rng.poisson(star_field(rng, gaussian(1.5)) + 100))
    counts, scaled = (
        kz.deblur(one, gaussian(1.5)).image for one in (seen, seen / seen.max())
    )
    assert scaled.max() == pytest.approx(counts.max() / seen.max(), rel=0.05)
    assert scaled.max() > 3


def test_the_psf_of_stars_is_not_misled_by_galaxies_cosmic_rays_or_clipping(rng):
    kernel = scipy.ndimage.gaussian_filter(np.pad(np.eye(3), 9), 1.2) / 3
    light = star_field(rng, kernel) + 200
    knots = np.zeros_like(light)
    knots[16::24, 16::24] = 10 ** rng.uniform(4, 5.5, (8, 8))
    knots = scipy.ndimage.gaussian_filter(knots, 2.2) + 200
    light = np.hstack([light, knots])
    light[110:131, 110:131] += 9e6 * kernel
    light[80, 80:82] = 6e4
    blur, count = psf_from_points(
        Image.of(np.uint16(rng.poisson(light).clip(0, 65535)), False)
    )
    assert count > 12 and likeness(blur.kernel(), kernel) > 0.998
    assert blur.kernel().max() == pytest.approx(kernel.max(), rel=0.05)


def test_beads_give_a_psf_with_depth_and_a_photo_gives_none(rng, grey):
    psf = kz.microscope_psf("confocal", 1.2, 520, (0.08, 0.08, 0.2))
    beads = np.zeros((30, 90, 90))
    beads[15, 20::25, 20::25] = 1e5
    seen = rng.poisson(scipy.signal.fftconvolve(beads, psf, "same") + 50)
    blur, count = psf_from_points(Image.of(np.float32(seen)))
    found = blur.psf()[..., 0]
    overlap = scipy.signal.fftconvolve(found, psf).max()
    assert count == 9 and overlap > 0.99 * norm(found) * norm(psf)
    with pytest.raises(ValueError, match="no star or bead"):
        psf_from_points(Image.of(scipy.ndimage.gaussian_filter(grey, 3), False))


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


@pytest.fixture
def fits():
    return pytest.importorskip("astropy.io.fits")


@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "i4", "f4", "f8"])
@pytest.mark.parametrize("shape", [(5, 7), (2, 5, 7), (1, 2, 5, 7)])
def test_fits_keeps_values_and_header(dtype, shape, fits, tmp_path, rng):
    values = rng.integers(0, 200, shape).astype(dtype)
    header = fits.Header({"OBJECT": "M 51", "CRPIX1": 3.5, "HISTORY": "flat-fielded"})
    fits.writeto(tmp_path / "a.fits", values, header, checksum=True)
    picture = kz.read(tmp_path / "a.fits")
    assert not kz.write(
        tmp_path / "b.fits", replace(picture, pixels=picture.pixels + 1)
    )
    with fits.open(tmp_path / "b.fits", checksum=True, memmap=False) as (saved,):
        assert_array_equal(saved.data, values + 1)
        assert saved.data.dtype.name == values.dtype.name
        assert all(saved.header[key] == header[key] for key in ("OBJECT", "CRPIX1"))
        assert list(saved.header["HISTORY"]) == ["flat-fielded"]


@pytest.mark.parametrize("dtype", ["i2", "u2"])
def test_blank_pixels_of_fits_stay_missing(dtype, fits, tmp_path):
    unit = fits.PrimaryHDU(np.array([[7, 1], [2, 3]], dtype))
    unit.header["BLANK"] = 7 - unit.header.get("BZERO", 0)
    unit.writeto(tmp_path / "a.fits")
    picture = kz.read(tmp_path / "a.fits")
    assert picture.pixels.dtype == dtype
    kz.write(tmp_path / "b.fits", replace(picture, pixels=np.float32(picture.pixels)))
    assert_array_equal(fits.getdata(tmp_path / "b.fits"), [[np.nan, 1], [2, 3]])


def test_fits_extensions_are_chosen_and_their_loss_is_told(fits, tmp_path):
    first = fits.PrimaryHDU(header=fits.Header({"TELESCOP": "HST"}))
    images = [
        fits.ImageHDU(np.full((4, 4), at, "f4"), name=name)
        for at, name in enumerate(["ERR", "SCI"])
    ]
    fits.HDUList([first, *images]).writeto(tmp_path / "a.fits")
    (tmp_path / "a.fits.gz").write_bytes(
        gzip.compress((tmp_path / "a.fits").read_bytes())
    )
    picture = kz.read(tmp_path / "a.fits.gz")
    assert (
        picture.pixels.all()
        and not kz.read(tmp_path / "a.fits", variable="err").pixels.any()
    )
    assert "ERR" in kz.write(tmp_path / "b.fits", picture)[0]
    assert fits.getheader(tmp_path / "b.fits")["TELESCOP"] == "HST"


def test_a_turned_fits_picture_loses_its_place_on_the_sky_aloud(fits, tmp_path):
    header = fits.Header({"OBJECT": "M 51", "CRPIX1": 3.5, "CD1_1": 1e-4})
    fits.writeto(tmp_path / "a.fits", np.ones((4, 6), "f4"), header)
    picture = kz.read(tmp_path / "a.fits")
    turned = (
        Framing.whole(picture)
        .turned(1)
        .as_picture(picture, picture.pixels.swapaxes(1, 2))
    )
    assert "on the sky" in kz.write(tmp_path / "b.fits", turned)[0]
    assert {"OBJECT"} == {*fits.getheader(tmp_path / "b.fits")} & {*header}


def test_colours_come_back_from_fits_and_a_cut_file_is_refused(fits, tmp_path, colour):
    kz.write(tmp_path / "a.fits", colour)
    assert_array_equal(kz.read(tmp_path / "a.fits").pixels[0], colour)
    (tmp_path / "b.fits").write_bytes((tmp_path / "a.fits").read_bytes()[:9000])
    with pytest.raises(ValueError, match="cut short"):
        kz.read(tmp_path / "b.fits")
