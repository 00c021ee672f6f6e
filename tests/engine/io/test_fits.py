"""Reading and writing FITS files."""

import gzip
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import kzengine as kz
from kzengine.document.framing import Framing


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


def test_a_rotated_fits_image_loses_its_world_coordinates_with_a_note(fits, tmp_path):
    header = fits.Header({"OBJECT": "M 51", "CRPIX1": 3.5, "CD1_1": 1e-4})
    fits.writeto(tmp_path / "a.fits", np.ones((4, 6), "f4"), header)
    picture = kz.read(tmp_path / "a.fits")
    rotated = (
        Framing.whole(picture)
        .rotated(1)
        .as_picture(picture, picture.pixels.swapaxes(1, 2))
    )
    assert "on the sky" in kz.write(tmp_path / "b.fits", rotated)[0]
    assert {"OBJECT"} == {*fits.getheader(tmp_path / "b.fits")} & {*header}


def test_colours_come_back_from_fits_and_a_cut_file_is_refused(fits, tmp_path, colour):
    kz.write(tmp_path / "a.fits", colour)
    assert_array_equal(kz.read(tmp_path / "a.fits").pixels[0], colour)
    (tmp_path / "b.fits").write_bytes((tmp_path / "a.fits").read_bytes()[:9000])
    with pytest.raises(ValueError, match="cut short"):
        kz.read(tmp_path / "b.fits")
