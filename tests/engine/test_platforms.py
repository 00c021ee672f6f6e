"""What differs between Linux, Windows and macOS, and between the source and a download."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest

import kzengine as kz
from kzengine import cli
from kzengine.io import packages
from kzengine.runtime.machine import memory

on_windows = pytest.mark.skipif(os.name != "nt", reason="only Windows locks open files")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(*names):
    for shade, name in enumerate(names):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        kz.write(name, np.full((16, 16), shade, np.uint8))


def test_the_memory_is_what_the_system_reports():
    report = Path("/proc/meminfo" if os.name == "posix" else "Z:/proc/meminfo")  # Wine
    if not report.exists():
        pytest.skip("there is no second source here")
    assert memory() == pytest.approx(
        1024 * int(report.read_text().split()[1]), rel=0.01
    )


@pytest.mark.parametrize(
    "pattern, found",
    [
        ("[2024]/*.png", ["a.png", "b.png"]),
        ("[2024]/[a].png", ["a.png"]),
        ("*/[old]/*.png", ["c.png"]),
        ("trips/[x] *.png", ["[x] d.png"]),
    ],
)
def test_brackets_in_names_do_not_defeat_wildcards(pattern, found):
    write("[2024]/a.png", "[2024]/b.png", "2/e.png")
    write("trips/[old]/c.png", "trips/[x] d.png")
    assert cli.main(["denoise", pattern, "-o", "out/"]) == 0
    assert sorted(path.name for path in Path("out").iterdir()) == found


@pytest.mark.parametrize("names", [("a.PNG", "a.png"), ("\xe9.png", "e\u0301.png")])
def test_two_results_never_become_one_file(names, capsys):
    Path(names[0]).touch()
    are_one_file = Path(names[1]).exists()
    sources = [f"{folder}/{name}" for folder, name in zip("xy", names, strict=True)]
    write(*sources)
    code = cli.main(["denoise", *sources, "-o", "new/out"])
    if are_one_file:
        assert code == 1 and "would both be saved" in capsys.readouterr().err
        assert not Path("new").exists()
    else:
        assert [kz.read(f"new/out/{name}").pixels.max() for name in names] == [0, 1]
    assert not list(Path().glob(".kz-*"))


@on_windows
def test_a_file_that_is_held_open_is_named_as_such_and_stays_whole():
    write("held.png")
    with Path("held.png").open("rb") as held:
        before = held.read()
        with pytest.raises(OSError, match=r"held\.png: another program has it open"):
            kz.write("held.png", np.ones((8, 8)))
    assert [path.read_bytes() for path in Path().iterdir()] == [before]


def test_a_download_says_why_it_lacks_video(monkeypatch):
    monkeypatch.setattr(packages, "IS_BUNDLED", True)
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(
        ValueError, match="leaves it out, since it holds GPL"
    ) as refusal:
        kz.write("film.mp4", np.zeros((2, 16, 16)), frames=True)
    assert "pip" not in str(refusal.value) and not list(Path().iterdir())


@pytest.mark.parametrize(
    "name, package", [("a.mp4", "av"), ("a.nii", "nibabel"), ("a.fits", "astropy")]
)
def test_a_missing_package_is_told_before_the_work(name, package, monkeypatch, capsys):
    write("a.png")
    monkeypatch.setitem(sys.modules, package, None)
    assert cli.main(["denoise", "a.png", "-o", name]) == 1
    printed, complaint = capsys.readouterr()
    assert not printed and f"pip install {package}" in complaint
