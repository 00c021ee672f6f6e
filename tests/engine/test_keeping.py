"""Nothing is lost, leaked or misread between a file and its result."""

import errno
import io
import os
import struct
from fractions import Fraction

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, PngImagePlugin

import kzengine as kz
from kzengine.document.project import Project
from kzengine.document.project_file import read_project, write_project
from kzengine.io import masks, metadata
from kzengine.io.formats import FORMATS
from kzengine.io.tables import parse_table


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def resave(source, target):
    return " ".join(kz.write(target, kz.read(source)))


def camera_exif(preview=b"", orientation=6):
    """With a name in UTF-8, and a second directory that holds the preview."""
    name = "Þórunn Żak".encode() + b"\0\0"
    first = struct.pack(
        "<H HHIHH HHII I", 2, 274, 3, 1, orientation, 0, 315, 2, len(name), 68, 38
    )
    second = struct.pack(
        "<H HHII HHII I", 2, 513, 4, 1, 68 + len(name), 514, 4, 1, len(preview), 0
    )
    return b"Exif\0\0II*\0\x08\0\0\0" + first + second + name + preview


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
@pytest.mark.parametrize("kind", FORMATS, ids=lambda kind: kind.name)
def test_a_disk_that_fills_at_the_end_leaves_the_old_file(kind, colour, tmp_path):
    import resource

    path = tmp_path / f"old{kind.suffixes[0]}"
    picture = kz.Picture(colour[None], exif=camera_exif(orientation=1))
    kz.write(path, picture)
    old = path.read_bytes()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(old) - 20, limits[1]))
    try:
        with pytest.raises(OSError, match=os.strerror(errno.EFBIG)):
            kz.write(path, picture)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert path.read_bytes() == old and [*tmp_path.iterdir()] == [path]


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


@pytest.mark.parametrize("kind", FORMATS, ids=lambda kind: kind.name)
@pytest.mark.parametrize("name", EXTRAS)
def test_each_extra_is_kept_or_its_loss_is_told(kind, name, grey):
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
    write_project("work.kzproj", Project(picture))
    again = read_project("work.kzproj").picture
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


def test_a_raw_file_is_declined_by_name():
    tifffile.imwrite("in.dng", np.ones((8, 8), np.uint16), photometric="cfa")
    with pytest.raises(ValueError, match="raw"):
        kz.read("in.dng")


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


def test_video_plays_as_it_did():
    av = pytest.importorskip("av")
    with av.open("in.mp4", "w") as file:
        video = file.add_stream("libx264", 25, width=64, height=48)
        video.codec_context.sample_aspect_ratio = Fraction(4, 3)
        video.codec_context.colorspace = video.codec_context.color_trc = 1
        audio = file.add_stream("aac", 8000, layout="mono")
        tone = av.AudioFrame.from_ndarray(
            np.sin(np.arange(4096, dtype="f4"))[None], "fltp", "mono"
        )
        tone.sample_rate = 8000
        tone.pts = 0
        file.mux([*audio.encode(tone), *audio.encode()])
        for moment in (0, 1, 2, 9, 10):
            frame = av.VideoFrame.from_ndarray(
                np.full((72, 64), 90 + moment, np.uint8), "yuv420p"
            )
            frame.pts = moment
            file.mux(video.encode(frame))
        file.mux(video.encode())
    resave("in.mp4", "out.mp4")

    def played(name):
        with av.open(name) as file:
            shape = file.streams.video[0].sample_aspect_ratio
            frames = [
                (frame.time, frame.colorspace, *frame.to_ndarray()[[0, -1], 0])
                for frame in file.decode(video=0)
            ]
        with av.open(name) as file:
            return (
                shape,
                [bytes(packet) for packet in file.demux(audio=0)],
                np.array(frames, float),
            )

    before, after = played("in.mp4"), played("out.mp4")
    assert before[:2] == after[:2]
    assert_allclose(after[2][:, :2], before[2][:, :2], atol=1e-3)
    assert_allclose(after[2], before[2], atol=2)


def test_masks_with_labels_or_stray_alpha():
    labels = np.zeros((40, 40), np.uint8)
    labels[5:12, 5:12], labels[20:30, 20:30] = 1, 3
    stray = np.dstack([255 * (labels > 0)] * 3 + [np.full((40, 40), 255)]).astype(
        np.uint8
    )
    stray[:, -1, 3] = 30
    for pixels in (labels, stray):
        kz.write("mask.png", pixels)
        assert_array_equal(masks.read_mask("mask.png")[0], labels > 0)


@pytest.mark.parametrize(
    "text",
    [
        '"","V1","V2"\n"1",5,6\n"2",7,8\n',
        ",0,1\n0,5,6\n1,7,8\n",
        "0,5.0,6.0\n1,7.0,8.0\n",
        "[[5, 6], [7, 8]]",
        "k = [5 6; 7 8];",
        "array([[5, 6],\n       [7, 8]])",
    ],
)
def test_tables_as_programs_and_people_write_them(text):
    assert_array_equal(parse_table(text.encode()), [[5, 6], [7, 8]])
