import json
from pathlib import Path

import numpy as np
import pytest
import scipy
from cases import blur
from numpy.testing import assert_array_equal

import kzengine as kz
from kzengine import cli
from kzengine.blur.kernels import gaussian
from kzengine.blur.parametric import ParametricBlur
from kzengine.document.project_file import read_project
from kzengine.experiments import catalogue, damage
from kzengine.io import photos


@pytest.fixture
def mask(tmp_path, monkeypatch, grey):
    """Also moves into a folder that holds it, and two pictures."""
    monkeypatch.chdir(tmp_path)
    mask = damage.scratches((1, *grey.shape), 6)[0]
    for name, pixels in {
        "a.png": grey,
        "b.png": grey[::-1],
        "mask.png": mask,
        "inverse.png": ~mask,
    }.items():
        kz.write(name, pixels)
    return mask


@pytest.fixture
def run(capsys, mask):
    def run(command):
        try:
            code = cli.main(command.split())
        except SystemExit as ending:
            code = ending.code
        return code, *capsys.readouterr()

    return run


def saved(name):
    return kz.read(name).pixels.squeeze()


def test_flags_give_what_the_library_gives(run, grey, mask):
    flags = (
        "--lam 2 --stepsize 0.9 --batch 500 --sequence random --seed 4 --max-iter 9 "
        "--reference a.png"
    )
    code, out, err = run(
        f"inpaint a.png --mask inverse.png --invert-mask -o out.png {flags}"
    )
    assert (code, err) == (0, "") and "PSNR" in out
    expected = kz.inpaint(
        grey,
        mask,
        lam=2,
        stepsize=0.9,
        batch=500,
        sequence="random",
        seed=4,
        max_iter=9,
    )
    assert_array_equal(saved("out.png"), expected.image)
    run(
        "deblur a.png --psf motion:5,30 --save-psf k.csv -o out.tif --preset paper "
        "--max-iter 9"
    )
    run("deblur a.png --psf k.csv -o again.tif --preset paper --max-iter 9")
    for name in ("out.tif", "again.tif"):
        assert_array_equal(
            saved(name),
            kz.deblur(
                grey, ParametricBlur("motion", 5, 30).kernel(), "paper", max_iter=9
            ).image,
        )


def test_auto_says_what_it_found(run, colour):
    kz.write(
        "soft.png", damage.blurred(colour[None], ParametricBlur("disk", 4).kernel())[0]
    )
    assert "defocus" in run("deblur soft.png --psf auto -o out.png")[1]


def test_nan_pixels_are_the_default_mask(run, grey, mask):
    np.save("gaps.npy", np.where(mask, np.nan, grey / 255))
    run("inpaint gaps.npy -o out.npy")
    assert_array_equal(np.load("out.npy"), kz.inpaint(grey / 255, mask).image)


def test_a_bad_file_among_many_is_reported_and_the_rest_resume(run):
    Path("bad.png").write_text("no picture")
    code, _, err = run("inpaint a.png bad.png b.png --mask mask.png -o out")
    assert code == 1 and err.count("\n") == 1 and "bad.png" in err
    assert sorted(path.name for path in Path("out").iterdir()) == ["a.png", "b.png"]
    Path("out/a.png").unlink()
    code, out, _ = run("inpaint a.png b.png --mask mask.png -o out --skip-existing")
    assert code == 0 and "a.png" in out and "b.png" not in out


def test_an_input_is_overwritten_only_by_force(run, grey):
    code, _, err = run("inpaint a.png --mask mask.png -o ./a.png")
    assert code == 1 and "--force" in err and np.array_equal(saved("a.png"), grey)
    assert run("inpaint a.png --mask mask.png -o a.png --force")[
        0
    ] == 0 and not np.array_equal(saved("a.png"), grey)


def test_an_interrupt_leaves_no_partial_file(run, monkeypatch):
    def interrupted(path, picture):
        path.write(b"half")
        raise KeyboardInterrupt

    before = set(Path().iterdir())
    monkeypatch.setattr(photos, "write_png", interrupted)
    assert run("inpaint a.png --mask mask.png -o out.png")[0] == 130
    assert set(Path().iterdir()) == before


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("inpaint gone.png --mask mask.png -o o.png", "gone.png"),
        ("inpaint a.png -o o.png", "--mask"),
        ("inpaint a.png --mask mask.png -o o.xyz", "must end in"),
        ("inpaint a.png --mask mask.png -o nowhere/o.png", "folder"),
        ("inpaint a.png --mask mask.png -o o.png --lam -1", "lam"),
        ("inpaint a.png --mask mask.png -o o.png --batch x", "--batch"),
        ("inpaint a.png b.png --mask mask.png -o o.png", "folder"),
        ("deblur a.png --psf motion:5 -o o.png", "LENGTH,ANGLE"),
        ("deblur a.png --psf box:5 -o o.png", "gaussian, disk, motion"),
        ("deblur a.png --psf disk:200 -o o.png", "larger than"),
        ("deblur a.png --psf disk:2 -o o.png --stepsize 50", "Try a stepsize"),
        ("run a.png -o o.png", "a.png"),
        ("experiment sparse --trials 0", "--trials"),
    ],
)
def test_an_error_is_one_line(run, command, words):
    code, _, err = run(command)
    assert code and err.count("\n") == 1 and words in err and not Path("o.png").exists()


def test_run_repeats_a_project(run):
    path = Path(__file__).parent / "fixtures" / "version1.kzproj"
    assert cli.main(["run", str(path), "-o", "out.tif"]) == 0
    assert_array_equal(
        kz.read("out.tif").pixels,
        read_project(path).edits[0].runs[1].repeat().flatten(),
    )


def experiment(run, command):
    code, out, _ = run(f"experiment {command} --trials 2 --json")
    assert code == 0
    return {method["name"]: method for method in json.loads(out)["methods"]}


def test_experiment_sparse(run):
    found = experiment(run, "sparse")
    assert found["Kaczmarz, random"]["trials"] == 2
    assert all(
        found[name]["relerr"] < 1e-6 for name in found.keys() - {"Linearized Bregman"}
    )


def test_experiment_inpaint_prints_its_figures_beside_the_published(run):
    lines = {
        line.split("  ")[0]: line.split()
        for line in run("experiment inpaint")[1].splitlines()
    }
    row = lines["Kaczmarz, batch 2000"]
    assert float(row[row.index("[76.17]") - 1]) > 76.17
    assert float(lines["TV"][3]) < 15


def test_experiment_tensor(run, monkeypatch):
    monkeypatch.setitem(
        catalogue.EXPERIMENTS,
        "tensor",
        lambda build=catalogue.tensor: build(rows=60, side=30),
    )
    found = experiment(run, "tensor")
    assert (
        found["Kaczmarz, cyclic"]["relerr"] < found["Kaczmarz, random"]["relerr"] < 0.1
    )


@pytest.mark.parametrize("name", ["deblur", "frames"])
def test_experiments_take_an_image(run, grey, name):
    kz.write("small.tif", np.stack([grey[:48, :48], grey[2:50, :48]]), frames=True)
    for method in experiment(run, f"{name} --image small.tif").values():
        assert method["curves"]["relerr"][-1] == method["relerr"]
        # A batch of 20 is past its safe stepsize, which a picture this small does not
        # survive.
        assert (
            method["diverged"]
            if method["name"].endswith(" 20")
            else method["relerr"] < 0.25
        )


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
    assert (
        run("denoise film --each -o apart")[0] == 0 and saved("apart/2.png").ndim == 2
    )


def test_masks_are_matched_by_name_and_wildcards_are_expanded(run, grey, mask):
    Path("masks").mkdir()
    kz.write("masks/a_mask.png", mask)
    code, _, err = run("inpaint [ab].png --mask masks -o done")
    assert code == 1 and "b.png" in err and "no mask" in err
    assert_array_equal(saved("done/a.png"), kz.inpaint(grey, mask).image)


def test_dust_is_found_by_the_command(run, grey):
    assert run("inpaint a.png --mask auto --sensitivity 0.7 -o out.png")[0] == 0
    assert_array_equal(
        saved("out.png"), kz.inpaint(grey, kz.find_damage(grey, sensitivity=0.7)).image
    )


def test_each_channel_of_a_hyperstack_gets_its_microscope(run, rng):
    pixels = rng.poisson(50, (8, 24, 24, 1)).astype(np.uint16)
    kz.write(
        "stack.tif",
        kz.Picture(pixels, spacing=(1e-4, 1e-4, 3e-4), stack=(("Z", 4), ("C", 2))),
    )
    assert "numerical aperture" in run("deblur stack.tif --psf confocal -o out.tif")[2]
    assert run("deblur stack.tif --psf confocal:1.4,450,650 -o out.tif")[0] == 0
    psf = kz.microscope_psf("confocal", 1.4, 650, (0.1, 0.1, 0.3))
    assert (
        np.abs(
            saved("out.tif")[1::2]
            - 1.0 * kz.deblur(pixels[1::2, ..., 0], psf, frames=True).image
        ).max()
        <= 1
    )


def test_notes_are_printed_and_borders_can_be_kept_as_scene(run, grey):
    kz.write("framed.png", np.pad(blur(grey, 2, gaussian(2)), 20))
    command = "deblur framed.png --psf gaussian:2 --noise 2 -o out.png"
    _, printed, _ = run(command)
    assert "flat border" in printed and "grey levels" in printed
    assert not saved("out.png")[:20].any()
    _, printed, _ = run(f"{command} --no-find-borders")
    assert "flat border" not in printed and saved("out.png")[:20].any()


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


def test_clipped_peaks_are_told_of_and_dtype_keeps_their_light(run, rng):
    sky = np.zeros((60, 60))
    sky[15::30, 15::30] = 6e5
    kz.write(
        "sky.tif", np.uint16(rng.poisson(scipy.ndimage.gaussian_filter(sky, 1.5) + 100))
    )
    command = "deblur sky.tif --psf gaussian:1.5 -o out.tif"
    assert "clipped at 65,535" in run(command)[1]
    clipped = saved("out.tif")
    assert "clipped" not in run(f"{command} --dtype float32")[1]
    whole = saved("out.tif")
    assert whole.dtype == np.float32 and whole.max() > 3 * 65535
    assert whole.sum() == pytest.approx(saved("sky.tif").sum(), rel=0.01)
    assert clipped.sum() == pytest.approx(whole.sum(), rel=0.03)
    assert "which uint8 cannot hold" in run(f"{command} --dtype uint8")[2]


@pytest.mark.parametrize(
    "task", ["inpaint a.png --mask mask.png", "denoise a.png --noise 9"]
)
def test_dtype_changes_no_more_than_the_rounding(task, run):
    assert (
        not run(f"{task} -o out.tif")[0]
        and not run(f"{task} -o wide.tif --dtype float64")[0]
    )
    assert 0 < np.abs(saved("wide.tif").clip(0, 255) - saved("out.tif")).max() <= 0.501


def test_a_lone_time_axis_is_taken_as_depth_with_a_note(run, rng):
    pixels = np.uint16(rng.poisson(40, (4, 24, 24, 1)))
    kz.write("film.tif", kz.Picture(pixels, stack=(("T", 4),)))
    np.save("psf.npy", rng.random((3, 5, 5, 1)))
    assert (
        "time axis was taken as depth"
        in run("deblur film.tif --psf psf.npy -o out.tif")[1]
    )


def test_the_samples_index_and_depth_reach_the_psf(run, rng):
    kz.write("stack.tif", np.uint16(rng.poisson(40, (4, 16, 16))), frames=True)
    command = (
        "deblur stack.tif -o out.tif --max-iter 1 --voxel .1,.1,.3 --depth 9 --psf"
    )
    assert "refractive index" in run(f"{command} confocal:1.3,520")[2]
    assert "need --psf widefield" in run(f"{command} disk:2")[2]
    run(f"{command} confocal:1.3,520 --sample-index 1.35 --save-psf psf.npy")
    expected = kz.microscope_psf(
        "confocal", 1.3, 520, (0.1, 0.1, 0.3), sample_index=1.35, depth=9
    )
    assert np.abs(np.load("psf.npy").squeeze() - expected).max() < 1e-7
