"""`kz.read`, on files that other libraries wrote, and on damaged files."""

import struct
import zipfile
import zlib

import numpy as np
import pytest
import scipy
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

import kzengine as kz


@pytest.mark.parametrize(
    ("kind", "mode"),
    [
        ("PNG", "1"),
        ("PNG", "P"),
        ("GIF", "P"),
        ("BMP", "RGB"),
        ("BMP", "P"),
        ("JPEG", "CMYK"),
        ("TIFF", "CMYK"),
        ("TIFF", "P"),
        ("TIFF", "1"),
        ("TIFF", "LAB"),
    ],
)
def test_colour_models_look_as_they_do_to_pillow_whatever_the_name(
    tmp_path, colour, kind, mode
):
    Image.fromarray(colour).convert(mode).save(path := tmp_path / "picture.NPY", kind)
    with Image.open(path) as image:
        assert (
            np.abs(kz.read(path).pixels[0] - np.float64(image.convert("RGB"))).mean()
            < 2
        )


def test_ycbcr(tmp_path, colour):
    Image.fromarray(colour).convert("YCbCr").save(tmp_path / "a.tif")
    assert np.abs(kz.read(tmp_path / "a.tif").pixels[0] - np.float64(colour)).mean() < 2


def test_white_is_zero(tmp_path, grey):
    tifffile.imwrite(
        tmp_path / "a.tif", 255 - grey, photometric="miniswhite", compression="lzw"
    )
    assert_array_equal(kz.read(tmp_path / "a.tif").pixels[0, ..., 0], grey)


def test_heic(tmp_path, colour):
    pytest.importorskip("pillow_heif").from_pillow(Image.fromarray(colour)).save(
        tmp_path / "a.heic", quality=95
    )
    assert (
        np.abs(kz.read(tmp_path / "a.heic").pixels[0] - np.float64(colour)).mean() < 3
    )


def test_matlab_7_3(tmp_path, grey):
    with pytest.importorskip("h5py").File(
        path := tmp_path / "a.mat", "w", userblock_size=512
    ) as file:
        file["scan"] = grey.T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")
    assert_array_equal(kz.read(path).pixels[0, ..., 0], grey)


def test_a_folder_is_read_in_natural_order_without_its_clutter(tmp_path):
    for name, level in {"f10.png": 10, "f2.png": 2, "F1.PNG": 1, ".f0.png": 0}.items():
        Image.new("L", (4, 3), level).save(tmp_path / name, "PNG")
    (tmp_path / "notes.txt").write_text("not a picture")
    assert kz.read(tmp_path).pixels[:, 0, 0, 0].tolist() == [1, 2, 10]
    Image.new("L", (5, 5)).save(tmp_path / "f3.png")
    with pytest.raises(ValueError, match=r"f3\.png is 5 x 5"):
        kz.read(tmp_path)


def test_an_ambiguous_file_notes_the_choice_or_names_the_flag(tmp_path):
    scipy.io.savemat(
        path := tmp_path / "a.mat",
        {"scan": np.ones((20, 30, 6)), "psf": np.ones((3, 3))},
    )
    picture = kz.read(path)
    assert picture.pixels.shape == (6, 20, 30, 1)
    assert "scan" in picture.notes[0]
    assert "HWF" in picture.notes[1]
    assert kz.read(path, axes="FHW").pixels.shape == (20, 30, 6, 1)
    np.savez(path := tmp_path / "b.npz", one=np.ones((9, 9)), two=np.zeros((9, 9)))
    with pytest.raises(ValueError, match="--variable"):
        kz.read(path)
    assert not kz.read(path, variable="two").pixels.any()


@pytest.mark.parametrize(
    "suffix", [".png", ".jpg", ".tif", ".webp", ".gif", ".npy", ".mat", ".nii", ".mp4"]
)
@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.9])
def test_a_truncated_file_gets_one_line_that_names_it(tmp_path, grey, suffix, share):
    kz.write(path := tmp_path / f"cut{suffix}", grey)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(
        (ValueError, OSError), match=r"^cannot read .*cut\.\w+: [^\n]+$"
    ):
        kz.read(path)


def test_too_large_is_refused_from_the_header(tmp_path):
    kz.write(path := tmp_path / "a.png", np.eye(2, dtype="u1"))
    data = path.read_bytes()
    header = b"IHDR" + struct.pack(">II", 60_000, 60_000) + data[24:29]
    path.write_bytes(
        data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:]
    )
    with (
        zipfile.ZipFile(tmp_path / "a.npz", "w") as archive,
        archive.open("a.npy", "w") as member,
    ):
        np.lib.format.write_array_header_1_0(
            member, {"descr": "<f8", "fortran_order": False, "shape": (10**4,) * 3}
        )
    for name in ("a.png", "a.npz"):
        with pytest.raises(ValueError, match="past the limit"):
            kz.read(tmp_path / name)


def test_a_raw_file_is_declined_by_name():
    tifffile.imwrite("in.dng", np.ones((8, 8), np.uint16), photometric="cfa")
    with pytest.raises(ValueError, match="raw"):
        kz.read("in.dng")
