"""What holds for both inpainting and deblurring: controls, figures and bad input."""

import numpy as np
import pytest
from cases import PRESETS, PSF, blur, psnr, restore, scratches
from numpy.testing import assert_allclose, assert_array_equal
from skimage.metrics import structural_similarity

import kzengine as kz
from kzengine.blur.parametric import ParametricBlur
from kzengine.denoisers import tiled
from kzengine.experiments import pictures
from kzengine.image.measures import ssim
from kzengine.restoration.deblur import tiles as blur_tiles


def test_the_paper_preset_works_with_its_defaults(grey):
    board, hole = pictures.checkerboard()
    assert psnr(kz.inpaint(board, hole, "paper", frames=True).image, board, 1) > 60
    bell = ParametricBlur("gaussian", 2).kernel()
    for noise in (0, 3):
        result = kz.deblur(seen := blur(grey, noise, bell), bell, "paper")
        assert psnr(result.image, grey) > psnr(seen, grey) + 1
    assert result.stop_reason == "noise_level"


@pytest.mark.parametrize("task", ["inpaint", "deblur"])
@pytest.mark.parametrize("preset", ["fast", "paper"])
def test_each_of_the_four_controls_has_an_effect(grey, task, preset):
    image = grey[:64, :64]
    used = restore(task, image, preset, max_iter=1).settings
    base = {
        "lam": used["lam"] / (50 if preset == "paper" else 1),
        "stepsize": 0.5,
        "max_iter": 30,
    }
    base |= {"batch": used["batch"] // 2, "sequence": "cyclic", "tol": 0}
    changes = {
        "lam": 3 * base["lam"],
        "stepsize": 0.25,
        "batch": base["batch"] // 2,
        "sequence": "random",
    }
    usual = restore(task, image, preset, **base).image
    for name, value in changes.items():
        assert not np.array_equal(
            restore(task, image, preset, **base | {name: value}).image, usual
        ), name


@pytest.mark.parametrize("task", ["inpaint", "deblur"])
@pytest.mark.parametrize("sequence", ["cyclic", "random", "shuffled", "greedy"])
def test_partial_batches_still_restore(grey, task, sequence):
    whole = restore(task, grey, reference=grey)
    part = restore(
        task,
        grey,
        reference=grey,
        batch=whole.settings["batch"] // 3,
        sequence=sequence,
    )
    assert part.stop_reason == "finished"
    assert part.history[-1].psnr > whole.history[-1].psnr - 4


@pytest.mark.parametrize("task", ["inpaint", "deblur"])
@pytest.mark.parametrize("preset", PRESETS)
def test_a_huge_stepsize_is_caught(grey, task, preset):
    result = restore(task, grey[:64, :64], preset, stepsize=300)
    assert result.stop_reason == "diverged" and "stepsize" in result.message


@pytest.mark.parametrize("task", ["inpaint", "deblur"])
def test_reported_figures_are_scikit_images(colour, task):
    result = restore(task, colour, reference=colour)
    assert result.history[-1].psnr == pytest.approx(psnr(result.image, colour))
    error = np.linalg.norm(np.float64(result.image) - colour) / np.linalg.norm(
        np.float64(colour)
    )
    assert result.history[-1].relerr == pytest.approx(error)
    options = {
        "channel_axis": 2,
        "gaussian_weights": True,
        "use_sample_covariance": False,
    }
    assert ssim(result.image[None], colour[None], 255) == pytest.approx(
        structural_similarity(result.image, colour, **options)
    )


@pytest.mark.parametrize("task", ["inpaint", "deblur"])
def test_neither_threads_nor_tiles_change_the_result(colour, task, monkeypatch):
    untiled = restore(task, colour, "best", max_iter=6).image
    monkeypatch.setattr(tiled, "_SIDE", 64)
    monkeypatch.setattr(blur_tiles, "_TILE", 64)
    results = []
    for threads in "13":
        monkeypatch.setenv("KZ_THREADS", threads)
        results.append(restore(task, colour, "best", max_iter=6).image)
    assert_array_equal(*results)
    assert psnr(results[0], untiled) > 42


@pytest.mark.parametrize("preset", ["fast", "best"])
@pytest.mark.parametrize(
    "shape", [(1, 1), (1, 40), (40, 1), (45, 45), (9, 7, 3), (20, 20, 5)]
)
@pytest.mark.parametrize(
    "level",
    [np.uint8(0), np.uint8(255), np.uint16(3000), np.float32(-7.5), np.float64(0.25)],
)
def test_flat_stays_flat(preset, shape, level):
    image, mask = (
        np.full(shape, level),
        np.arange(shape[0] * shape[1]).reshape(shape[:2]) % 3 == 1,
    )
    for result in (
        kz.inpaint(image, mask, preset, max_iter=4),
        kz.deblur(image, np.ones((1, 1)), preset, max_iter=4),
    ):
        assert result.image.dtype == image.dtype
        assert_allclose(result.image, image, atol=1e-4)


@pytest.mark.parametrize(
    ("scale", "offset", "dtype"),
    [(16, 0, "u2"), (1e9, -3e11, "f8"), (100, -20000, "i2")],
)
def test_any_range_gets_the_quality_of_8_bits(grey, scale, offset, dtype):
    def restored(function, image, damaged):
        result = function(
            (np.float64(image) * scale + offset).astype(dtype), damaged
        ).image
        assert result.dtype == dtype
        return psnr((np.float64(result) - offset) / scale, grey)

    assert (
        restored(kz.inpaint, grey, scratches(grey))
        > psnr(restore("inpaint", grey).image, grey) - 0.4
    )
    assert (
        restored(kz.deblur, blur(grey), PSF)
        > psnr(restore("deblur", grey).image, grey) - 0.4
    )


def test_alpha_is_kept_but_a_filled_transparent_hole_is_opaque(colour):
    image, mask = (
        np.dstack([colour, np.full(colour.shape[:2], 90, np.uint8)]),
        np.zeros(colour.shape[:2], bool),
    )
    image[5:9, 5:9, 3], mask[5:9, 5:9], mask[50:54, 50:54] = 0, True, True
    assert_array_equal(
        kz.inpaint(image, mask).image[..., 3], np.where(image[..., 3], 90, 255)
    )
    assert_array_equal(kz.deblur(image, PSF, max_iter=2).image[..., 3], image[..., 3])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: kz.inpaint(np.ones((4, 4)), np.ones((4, 4))), "whole picture"),
        (lambda: kz.inpaint(np.ones((4, 4)), np.eye(5)), r"\(5, 5\).*\(4, 4\)"),
        (
            lambda: kz.inpaint(np.full((4, 4), np.nan), np.eye(4)),
            "every pixel is missing",
        ),
        (lambda: kz.inpaint(np.ones((4, 4)), np.eye(4), "slow"), "preset"),
        (lambda: kz.inpaint(np.ones(4), np.eye(4)), "image"),
        (
            lambda: kz.inpaint(np.ones((4, 4)), np.eye(4), reference=np.ones((3, 3))),
            "reference",
        ),
        (
            lambda: kz.deblur(np.zeros((1200, 1200), np.uint8), PSF, "paper"),
            "too large.*use fast",
        ),
        (lambda: kz.deblur(np.ones((9, 9)), np.zeros((3, 3))), "all zero"),
        (lambda: kz.deblur(np.ones((9, 9)), [[np.nan]]), "psf holds 1 NaN"),
        (lambda: kz.deblur(np.ones((9, 9)), np.ones((13, 13))), "larger than"),
    ],
)
def test_bad_input_names_its_cause(call, words):
    with pytest.raises(ValueError, match=words):
        call()
