"""Many inputs: folders, wildcards, matching masks and clashing names."""

from pathlib import Path

import numpy as np
import pytest
from file_cases import saved, write_grey
from numpy.testing import assert_array_equal

import kzengine as kz
from kzengine import cli
from kzengine.io import photos


def test_a_bad_file_among_many_is_reported_and_the_rest_resume(run):
    Path("bad.png").write_text("no picture")
    code, _, err = run("inpaint a.png bad.png b.png --mask mask.png -o out")
    assert code == 1 and err.count("\n") == 1 and "bad.png" in err
    assert sorted(path.name for path in Path("out").iterdir()) == ["a.png", "b.png"]
    Path("out/a.png").unlink()
    code, out, _ = run("inpaint a.png b.png --mask mask.png -o out --skip-existing")
    assert code == 0 and "a.png" in out and "b.png" not in out


def test_a_folder_that_cannot_be_frames_goes_photo_by_photo(run, grey):
    Path("album/older").mkdir(parents=True)
    kz.write("album/wide.png", grey)
    kz.write("album/tall.png", grey.T)
    code, out, _ = run("deblur album --psf gaussian:1 --save-psf k.csv -o done")
    assert code == 0 and "older" in out
    assert saved("done/tall.png").shape == grey.T.shape
    assert len([*Path().glob("*-k.csv")]) == 2


def test_a_folder_of_one_size_is_frames_unless_told_otherwise(run, grey):
    Path("film").mkdir()
    for name in "12":
        kz.write(f"film/{name}.png", grey)
    assert "--each" in run("denoise film -o all.tif")[1] and len(saved("all.tif")) == 2
    assert run("denoise film --each -o apart")[0] == 0
    assert saved("apart/2.png").ndim == 2


def test_a_folder_of_frames_is_read_once(run, grey, monkeypatch):
    Path("film").mkdir()
    kz.write("film/frame.png", np.stack([grey, grey]), frames=True)
    opened = []
    read_png = photos.read_png
    monkeypatch.setattr(
        photos, "read_png", lambda *given: opened.append(given) or read_png(*given)
    )
    assert run("denoise film -o restored/")[0] == 0
    assert len(opened) == 2


def test_masks_are_matched_by_name_and_wildcards_are_expanded(run, grey, mask):
    Path("masks").mkdir()
    kz.write("masks/a_mask.png", mask)
    code, _, err = run("inpaint [ab].png --mask masks -o done")
    assert code == 1 and "b.png" in err and "no mask" in err
    assert_array_equal(saved("done/a.png"), kz.inpaint(grey, mask).image)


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
    write_grey("[2024]/a.png", "[2024]/b.png", "2/e.png")
    write_grey("trips/[old]/c.png", "trips/[x] d.png")
    assert cli.main(["denoise", pattern, "-o", "out/"]) == 0
    assert sorted(path.name for path in Path("out").iterdir()) == found


@pytest.mark.parametrize("names", [("a.PNG", "a.png"), ("\xe9.png", "e\u0301.png")])
def test_two_results_never_become_one_file(names, capsys):
    Path(names[0]).touch()
    are_one_file = Path(names[1]).exists()
    sources = [f"{folder}/{name}" for folder, name in zip("xy", names, strict=True)]
    write_grey(*sources)
    code = cli.main(["denoise", *sources, "-o", "new/out"])
    if are_one_file:
        assert code == 1 and "would both be saved" in capsys.readouterr().err
        assert not Path("new").exists()
    else:
        assert [kz.read(f"new/out/{name}").pixels.max() for name in names] == [0, 1]
    assert not list(Path().glob(".kz-*"))
