"""`kz.write`: lossless round trips, notes on losses, and failures that harm no file."""

import errno
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from file_cases import camera_exif, write_grey
from numpy.testing import assert_allclose, assert_array_equal

import kzengine as kz
from kzengine.io import packages
from kzengine.io.formats import FORMATS

ANY = ["u1", "u2", "i2", "i4", "f4", "f8"]
LOSSLESS = {
    ".png": (["u1", "u2"], [1, 2, 3, 4], 1),
    ".webp": (["u1"], [3, 4], 1),
    ".tif": (ANY, [1, 2, 3, 4], 5),
    ".npy": (ANY, [1, 2, 3, 4], 5),
    ".mat": (ANY, [1, 2, 3, 4], 5),
    ".nii.gz": (ANY, [1], 5),
}


@pytest.mark.parametrize("suffix", LOSSLESS)
def test_write_then_read_gives_the_same_pixels(tmp_path, rng, suffix):
    dtypes, channels, most_frames = LOSSLESS[suffix]
    path = tmp_path / f"снимок 1{suffix}"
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


def test_what_a_format_cannot_hold_is_reported(tmp_path):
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


on_windows = pytest.mark.skipif(os.name != "nt", reason="only Windows locks open files")


@on_windows
def test_a_file_that_is_held_open_is_named_as_such_and_stays_whole():
    write_grey("held.png")
    with Path("held.png").open("rb") as held:
        before = held.read()
        with pytest.raises(OSError, match=r"held\.png: another program has it open"):
            kz.write("held.png", np.ones((8, 8)))
    assert [path.read_bytes() for path in Path().iterdir()] == [before]


def test_a_bundle_says_why_it_lacks_video(monkeypatch):
    monkeypatch.setattr(packages, "IS_BUNDLED", True)
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(
        ValueError, match="leaves it out, since it holds GPL"
    ) as refusal:
        kz.write("film.mp4", np.zeros((2, 16, 16)), frames=True)
    assert "pip" not in str(refusal.value) and not list(Path().iterdir())


def test_a_missing_reader_gives_its_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "nibabel", None)
    with pytest.raises(ValueError, match="pip install nibabel"):
        kz.write(tmp_path / "a.nii", np.eye(3))
    assert not [*tmp_path.iterdir()]
