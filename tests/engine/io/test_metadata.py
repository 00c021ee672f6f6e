"""Metadata survives from a file to its result, or its loss is reported. Previews never do."""

import io
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from file_cases import camera_exif, resave
from numpy.testing import assert_array_equal
from PIL import Image, ImageCms, ImageOps, PngImagePlugin

import kzengine as kz
from kzengine.document.document import Document
from kzengine.document.project_file import read_project, write_project
from kzengine.io import metadata
from kzengine.io.formats import FORMATS

ICC = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
EXTRAS = {
    metadata.XMP: b"<x/>",
    metadata.IPTC: b"\x1c\2\x78\0\3Bay",
    metadata.TEXT: {"Author": "Ülo"},
    metadata.COMMENT: b"seen",
    metadata.DESCRIPTION: "Slide 4",
    metadata.GEO: [[33550, 12, 3, [30.0, 30.0, 0.0]]],
    metadata.NODATA: "-1",
    metadata.INTERVAL: 2.5,
    metadata.TIMING: [0.25, 0.5, 0.5],
    metadata.PIXEL_SHAPE: [4, 3],
}


def exif(orientation=1):
    tags = Image.Exif()
    tags.update({0x0112: orientation, 271: "Maker"})
    return tags.tobytes()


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
        assert image.info["icc_profile"] == ICC
        assert image.size == picture.pixels.shape[2:0:-1]
        assert suffix == ".webp" or round(image.info["dpi"][0]) == 300


def test_a_result_is_saved_with_the_pictures_own_metadata(tmp_path, grey):
    kz.write(
        tmp_path / "a.png",
        kz.Picture(grey[None, ..., None] * np.uint16(16), dpi=(600, 300), exif=exif()),
    )
    picture = kz.read(tmp_path / "a.png")
    kz.write(tmp_path / "b.tif", replace(picture, pixels=picture.pixels + 1))
    saved = kz.read(tmp_path / "b.tif")
    assert saved.pixels.max() == 16 * int(grey.max()) + 1
    assert saved.dpi == pytest.approx((600, 300), abs=0.1)
    assert b"Maker" in saved.exif


@pytest.mark.parametrize("name", ["out.jpg", "out.png", "out.webp", "out.tif"])
def test_no_preview_survives_and_utf8_does(name, colour, tmp_path):
    preview = io.BytesIO()
    Image.fromarray(colour[::4, ::4]).save(preview, "JPEG")
    xmp = b"<x><xmp:Thumbnails>c2VjcmV0</xmp:Thumbnails><dc:title>Quay</dc:title></x>"
    Image.fromarray(colour).save(
        "in.jpg", exif=camera_exif(preview.getvalue()), xmp=xmp
    )
    resave("in.jpg", name)
    saved = (tmp_path / name).read_bytes()
    assert preview.getvalue()[-200:-2] not in saved and b"c2VjcmV0" not in saved
    assert "Þórunn Żak".encode() in saved and b"Quay" in saved
    assert kz.read(name).pixels.shape[1:3] == colour.shape[1::-1]


@pytest.mark.parametrize("kind", FORMATS, ids=lambda kind: kind.name)
@pytest.mark.parametrize("name", EXTRAS)
def test_each_extra_is_kept_or_its_loss_is_reported(kind, name, grey):
    is_timed = name in (metadata.INTERVAL, metadata.TIMING)
    pixels = np.stack([grey, grey[::-1], grey] if is_timed else [grey])[..., None]
    said = " ".join(
        kz.write(
            path := f"out{kind.suffixes[0]}",
            kz.Picture(pixels, extras={name: EXTRAS[name]}),
        )
    )
    if name not in said:
        assert kz.read(path).extras[name] == EXTRAS[name]


def test_a_project_keeps_the_extras(grey):
    picture = kz.Picture(
        grey[None, ..., None], alpha=False, extras=EXTRAS | {"the map": None}
    )
    write_project("work.kzproj", Document.new(picture))
    again = read_project("work.kzproj").original
    assert (again.extras, again.alpha) == (picture.extras, False)


def test_png_text_and_twelve_bits_keep_their_meaning(grey):
    texts = PngImagePlugin.PngInfo()
    texts.add_text("Title", "Quay")
    Image.fromarray(grey).save("in.png", pnginfo=texts)
    resave("in.png", "out.png")
    with Image.open("out.png") as image:
        assert image.text == {"Title": "Quay"}
    tifffile.imwrite("in.tif", np.full((4, 4), 4095, np.uint16), bitspersample=12)
    resave("in.tif", "out.tif")
    resave("in.tif", "out.png")
    with tifffile.TiffFile("out.tif") as file:
        assert file.pages.first.bitspersample == 12
    assert (kz.read("out.png").pixels == 65535).all()
