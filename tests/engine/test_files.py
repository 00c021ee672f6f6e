"""kz.read and kz.write, against files that other libraries wrote or read."""

import errno
import os
import struct
import sys
import zipfile
import zlib
from dataclasses import replace

import numpy as np
import pytest
import scipy
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageCms, ImageOps

import kzengine as kz
from kzengine.io import masks

ICC = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
ANY = ["u1", "u2", "i2", "i4", "f4", "f8"]
LOSSLESS = {
    ".png": (["u1", "u2"], [1, 2, 3, 4], 1),
    ".webp": (["u1"], [3, 4], 1),
    ".tif": (ANY, [1, 2, 3, 4], 5),
    ".npy": (ANY, [1, 2, 3, 4], 5),
    ".mat": (ANY, [1, 2, 3, 4], 5),
    ".nii.gz": (ANY, [1], 5),
}


def exif(orientation=1):
    tags = Image.Exif()
    tags.update({0x0112: orientation, 271: "Maker"})
    return tags.tobytes()


@pytest.mark.parametrize("suffix", LOSSLESS)
def test_write_then_read_gives_the_same_pixels(tmp_path, rng, suffix):
    (dtypes, channels, most_frames), path = (
        LOSSLESS[suffix],
        tmp_path / f"снимок 1{suffix}",
    )
    for _ in range(60):
        shape = (
            rng.integers(1, most_frames + 1),
            *rng.choice([1, 2, 3, 4, 17, 30], 2),
            rng.choice(channels),
        )
        pixels = (
            (rng.random(shape) * 60000 - 9000).astype(int).astype(rng.choice(dtypes))
        )
        assert kz.write(path, pixels, frames=True) == []
        assert_array_equal(kz.read(path).pixels, pixels, strict=True)


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".tif", ".webp"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_is_applied_once_and_metadata_survives(
    tmp_path, colour, suffix, orientation
):
    source, saved = tmp_path / f"in{suffix}", tmp_path / f"out{suffix}"
    Image.fromarray(colour).save(
        source, exif=exif(orientation), icc_profile=ICC, dpi=(300, 300)
    )
    picture = kz.read(source)
    with Image.open(source) as image:
        assert_array_equal(picture.pixels[0], ImageOps.exif_transpose(image))
    assert kz.write(saved, picture) == []
    with Image.open(saved) as image:
        assert image.getexif().get(0x0112, 1) == 1 and image.getexif()[271] == "Maker"
        assert (
            image.info["icc_profile"] == ICC
            and image.size == picture.pixels.shape[2:0:-1]
        )
        assert suffix == ".webp" or round(image.info["dpi"][0]) == 300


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


@pytest.mark.parametrize("suffix", [".gif", ".mp4"])
def test_animations_keep_their_frames_and_rate(tmp_path, grey, suffix):
    frames = np.stack([np.roll(grey, 4 * shift, 1) for shift in range(6)])[..., None]
    kz.write(path := tmp_path / f"a{suffix}", kz.Picture(frames, fps=20))
    assert np.abs(kz.read(path).pixels - np.float64(frames)).mean() < 3
    assert kz.read(path).fps == pytest.approx(20)


@pytest.mark.parametrize("flavour", ["imagej", "ome"])
def test_a_hyperstack_is_saved_back_as_it_was(tmp_path, rng, flavour):
    stack, sizes = (
        rng.integers(4096, size=(2, 5, 3, 8, 9), dtype="u2"),
        {f"PhysicalSize{a}": 0.5 for a in "XYZ"},
    )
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
    nibabel, volume = (
        pytest.importorskip("nibabel"),
        rng.integers(-99, 99, (6, 7, 3, 2), "i2"),
    )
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
        data.ImagePositionPatient, data.ImageOrientationPatient = (
            [0, 0, 3 * depth],
            [1, 0, 0, 0, 1, 0],
        )
        data.save_as(tmp_path / name, enforce_file_format=True)
    picture = kz.read(tmp_path)
    assert picture.pixels[:, 0, 0, 0].tolist() == [0, 1, 2] and picture.spacing == (
        0.25,
        0.5,
        3,
    )


def test_matlab_7_3(tmp_path, grey):
    with pytest.importorskip("h5py").File(
        path := tmp_path / "a.mat", "w", userblock_size=512
    ) as file:
        file["scan"] = grey.T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")
    assert_array_equal(kz.read(path).pixels[0, ..., 0], grey)


def test_a_missing_reader_gives_its_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "nibabel", None)
    with pytest.raises(ValueError, match="pip install nibabel"):
        kz.write(tmp_path / "a.nii", np.eye(3))
    assert not [*tmp_path.iterdir()]


def test_a_folder_is_read_in_natural_order_without_its_clutter(tmp_path):
    for name, level in {"f10.png": 10, "f2.png": 2, "F1.PNG": 1, ".f0.png": 0}.items():
        Image.new("L", (4, 3), level).save(tmp_path / name, "PNG")
    (tmp_path / "notes.txt").write_text("not a picture")
    assert kz.read(tmp_path).pixels[:, 0, 0, 0].tolist() == [1, 2, 10]
    Image.new("L", (5, 5)).save(tmp_path / "f3.png")
    with pytest.raises(ValueError, match=r"f3\.png is 5 x 5"):
        kz.read(tmp_path)


def test_an_ambiguous_file_says_its_reading_or_names_the_flag(tmp_path):
    scipy.io.savemat(
        path := tmp_path / "a.mat",
        {"scan": np.ones((20, 30, 6)), "psf": np.ones((3, 3))},
    )
    picture = kz.read(path)
    assert (
        picture.pixels.shape == (6, 20, 30, 1)
        and "scan" in picture.notes[0]
        and "HWF" in picture.notes[1]
    )
    assert kz.read(path, axes="FHW").pixels.shape == (20, 30, 6, 1)
    np.savez(path := tmp_path / "b.npz", one=np.ones((9, 9)), two=np.zeros((9, 9)))
    with pytest.raises(ValueError, match="--variable"):
        kz.read(path)
    assert not kz.read(path, variable="two").pixels.any()


def test_what_a_format_cannot_hold_is_said(tmp_path):
    picture = kz.Picture(np.full((2, 4, 4, 4), 40000, "u2"), spacing=(1, 1, 1))
    notes = " ".join(kz.write(tmp_path / "a.jpg", picture))
    assert all(
        word in notes
        for word in ("transparency", "uint16", "spacing", "a_001.jpg to a_002.jpg")
    )
    assert_allclose(
        kz.read(tmp_path).pixels, np.full((2, 4, 4, 3), 40000 / 257), atol=1
    )


def test_a_full_disk_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / "a.png").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match=r"a\.png: No space left"):
        kz.write(path, np.eye(3))
    assert path.read_bytes() == b"old" and [*tmp_path.iterdir()] == [path]


@pytest.mark.parametrize(
    "suffix", [".png", ".jpg", ".tif", ".webp", ".gif", ".npy", ".mat", ".nii", ".mp4"]
)
@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.9])
def test_a_cut_file_gets_one_line_that_names_it(tmp_path, grey, suffix, share):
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


def test_every_way_to_draw_a_mask_gives_the_same_mask(tmp_path):
    mask = np.hypot(*np.ogrid[-20:20, -25:25]) < 12
    plain = Image.fromarray(mask * np.uint8(255))
    layer = Image.new("RGB", plain.size)
    layer.putalpha(plain)
    soft = Image.fromarray(
        np.uint8(160 * mask + 95 * scipy.ndimage.uniform_filter(mask * 1.0))
    )
    ways = [
        Image.fromarray(np.uint8(mask)),
        layer,
        soft,
        *(plain.convert(mode) for mode in ("1", "L", "P", "RGB")),
    ]
    for image, kind in [*((way, "PNG") for way in ways), (plain, "JPEG")]:
        image.save(tmp_path / "mask", kind)
        assert_array_equal(masks.read_mask(tmp_path / "mask")[0], mask)


def test_a_result_is_saved_with_the_pictures_own_metadata(tmp_path, grey):
    kz.write(
        tmp_path / "a.png",
        kz.Picture(grey[None, ..., None] * np.uint16(16), dpi=(600, 300), exif=exif()),
    )
    picture = kz.read(tmp_path / "a.png")
    kz.write(tmp_path / "b.tif", replace(picture, pixels=picture.pixels + 1))
    saved = kz.read(tmp_path / "b.tif")
    assert saved.pixels.max() == 16 * int(
        grey.max()
    ) + 1 and saved.dpi == pytest.approx((600, 300), abs=0.1)
    assert b"Maker" in saved.exif
