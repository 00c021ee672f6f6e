"""`kz inpaint`, `kz deblur`, `kz denoise` and `kz run`, on one input."""

import sys
from pathlib import Path

import numpy as np
import pytest
import scipy
from cases import blur
from file_cases import saved, write_grey
from numpy.testing import assert_array_equal

import kzengine as kz
from kzengine import cli
from kzengine.blur.kernels import gaussian
from kzengine.blur.parametric import ParametricBlur
from kzengine.document.project_file import read_project
from kzengine.document.replay import replay
from kzengine.experiments import damage
from kzengine.io import photos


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


def test_an_input_is_overwritten_only_by_force(run, grey):
    code, _, err = run("inpaint a.png --mask mask.png -o ./a.png")
    assert code == 1 and "--force" in err and np.array_equal(saved("a.png"), grey)
    assert run("inpaint a.png --mask mask.png -o a.png --force")[0] == 0
    assert not np.array_equal(saved("a.png"), grey)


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
    path = Path(__file__).parents[1] / "fixtures" / "version1.kzproj"
    assert cli.main(["run", str(path), "-o", "out.tif"]) == 0
    assert_array_equal(
        kz.read("out.tif").pixels,
        replay(read_project(path)),
    )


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


def test_clipped_peaks_are_reported_and_dtype_keeps_their_flux(run, rng):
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
    assert not run(f"{task} -o out.tif")[0]
    assert not run(f"{task} -o wide.tif --dtype float64")[0]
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


@pytest.mark.parametrize(
    "name, package", [("a.mp4", "av"), ("a.nii", "nibabel"), ("a.fits", "astropy")]
)
def test_a_missing_package_is_reported_before_restoring(
    name, package, monkeypatch, capsys
):
    write_grey("a.png")
    monkeypatch.setitem(sys.modules, package, None)
    assert cli.main(["denoise", "a.png", "-o", name]) == 1
    printed, complaint = capsys.readouterr()
    assert not printed and f"pip install {package}" in complaint
