"""kz.inpaint and kz.deblur on pictures."""

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data, restoration
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

import kzengine as kz
from kzengine.blur.parametric import ParametricBlur
from kzengine.experiments import damage, pictures
from kzengine.methods import plug_and_play
from kzengine.pixels.measures import ssim
from kzengine.tasks.deblur import tiles as blur_tiles

# Lopsided, so that mirroring it would show.
PSF = ParametricBlur("motion", 9, 30).kernel() * np.linspace(0.2, 1, 9)
PSF /= PSF.sum()
PRESETS = ["fast", "best", "paper"]


def psnr(image, truth, peak=255):
    return peak_signal_noise_ratio(
        np.float64(truth), np.float64(image), data_range=peak
    )


def scratches(image):
    return damage.scratches((1, *image.shape[:2]), 12)[0]


def blur(image, noise=1.0, psf=PSF):
    soft = scipy.ndimage.convolve(
        np.float64(image), psf.reshape(psf.shape + (1,) * (image.ndim - 2))
    )
    return np.uint8(
        np.rint(
            soft + noise * np.random.default_rng(0).standard_normal(image.shape)
        ).clip(0, 255)
    )


def restore(task, image, preset="fast", **settings):
    if task == "inpaint":
        return kz.inpaint(image, scratches(image), preset, **settings)
    return kz.deblur(blur(image), PSF, preset, **settings)


def test_inpainting_beats_biharmonic_and_best_beats_fast(colour, rng):
    mask = scratches(colour) | (rng.random(colour.shape[:2]) < 0.4)
    peer = 255 * restoration.inpaint_biharmonic(colour, mask, channel_axis=2)
    fast, best = (
        psnr(kz.inpaint(colour, mask, preset).image, colour)
        for preset in ("fast", "best")
    )
    assert psnr(peer, colour) < fast < best


def test_deblurring_beats_the_best_wiener_filter_and_best_beats_fast(grey):
    padded = np.pad(blur(grey) / 255, 32, "symmetric")
    peers = [
        restoration.wiener(padded, PSF, balance)[32:-32, 32:-32]
        for balance in np.geomspace(1e-4, 0.1, 7)
    ]
    fast, best = (
        psnr(restore("deblur", grey, preset).image, grey) for preset in ("fast", "best")
    )
    assert max(psnr(255 * peer, grey) for peer in peers) + 2 < fast < best


def test_the_paper_preset_works_with_its_defaults(grey):
    board, hole = pictures.checkerboard()
    assert psnr(kz.inpaint(board, hole, "paper", frames=True).image, board, 1) > 60
    bell = ParametricBlur("gaussian", 2).kernel()
    for noise in (0, 3):
        result = kz.deblur(seen := blur(grey, noise, bell), bell, "paper")
        assert psnr(result.image, grey) > psnr(seen, grey) + 1
    assert result.stop_reason == "noise_level"


@pytest.mark.parametrize("preset", PRESETS)
def test_only_the_mask_changes_and_what_lies_under_it_has_no_effect(
    colour, rng, preset
):
    image, mask = colour[:70, :70] * np.float32(3.3) - 100, scratches(colour[:70, :70])
    mask[10:55, 10:55] = True
    junk = np.where(
        mask[..., None], rng.choice([np.nan, np.inf, 1e30], image.shape), image
    ).astype(np.float32)
    result, other = (
        kz.inpaint(given, mask, preset, max_iter=8).image for given in (image, junk)
    )
    assert result.dtype == np.float32
    assert_array_equal(result[~mask], image[~mask])
    assert_array_equal(result, other)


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
    monkeypatch.setattr(plug_and_play, "_SIDE", 64)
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


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (45, 45)])
@pytest.mark.parametrize("level", [0, 200])
def test_flat_stays_flat_under_a_real_blur(preset, shape, level):
    image = np.full(shape, level, np.uint8)
    assert_allclose(kz.deblur(image, np.ones((3, 3)), preset).image, image, atol=1)


def test_holes_in_corners_and_on_borders_are_filled():
    ramp, mask = (
        np.add.outer(np.linspace(0.3, 0.5, 70), np.linspace(0, 0.2, 90)),
        np.zeros((70, 90), bool),
    )
    mask[:9, :9] = mask[-9:, -9:] = mask[30:40, -6:] = mask[-1] = True
    assert_allclose(kz.inpaint(ramp * ~mask, mask).image, ramp, atol=0.04)


@pytest.mark.parametrize("preset", PRESETS)
def test_an_empty_mask_changes_nothing(grey, preset):
    assert_array_equal(kz.inpaint(grey, np.zeros(grey.shape), preset).image, grey)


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


@pytest.mark.parametrize("preset", ["fast", "best"])
def test_frames_help_each_other(preset):
    pan = np.stack(
        [data.camera()[100:164, 200 + frame : 264 + frame] for frame in range(10)]
    )
    mask = damage.lost_pixels(pan.shape, 0.7)
    mask[4, 20:44, 20:44] = True
    together = kz.inpaint(pan, mask, preset, frames=True).image
    assert (
        psnr(together[4], pan[4])
        > psnr(kz.inpaint(pan[4], mask[4], preset).image, pan[4]) + 3
    )


@pytest.mark.parametrize(("speed", "gain"), [(0, 1.5), (7, -0.5)])
def test_still_frames_are_deblurred_better_together_and_fast_ones_hardly_worse(
    speed, gain
):
    pan = np.stack(
        [data.camera()[100:196, 200 + speed * frame :][:, :96] for frame in range(10)]
    )
    seen = damage.noisy(damage.blurred(pan[..., None], PSF), 0.01)[..., 0]
    alone = [kz.deblur(frame, PSF, noise=0.01).image for frame in seen]
    assert (
        psnr(kz.deblur(seen, PSF, frames=True, noise=0.01).image, pan)
        > psnr(alone, pan) + gain
    )


@pytest.mark.parametrize("name", ["grass", "gravel", "brick"])
def test_a_wide_hole_gets_texture_and_not_a_smear(name):
    image, mask = getattr(data, name)()[:256, :256], np.pad(np.ones((80, 80), bool), 88)
    filled, true = (
        np.abs(np.diff(np.float64(a[100:156, 100:156]))).mean()
        for a in (kz.inpaint(image, mask).image, image)
    )
    assert 0.6 < filled / true < 1.5


def test_clipped_highlights_do_not_ring():
    scene = np.full((96, 96), 60.0)
    scene[44:52, 44:52] = 1500
    around = blur(scene, 0) == 60
    assert np.abs(kz.deblur(blur(scene), PSF).image[around] - 60.0).max() < 20


def test_noise_is_estimated(grey):
    for noise in (2.5, 8):
        assert kz.deblur(blur(grey, noise), PSF, max_iter=1).settings[
            "noise"
        ] == pytest.approx(noise / 255, rel=0.3)


@pytest.mark.parametrize("picture", [data.camera, data.text])
def test_a_scene_with_strong_directions_is_not_taken_for_noise(picture):
    psf = ParametricBlur("motion", 15, 60).kernel()
    result = kz.deblur(blur(picture(), 0.005 * 255, psf), psf, max_iter=1)
    assert result.settings["noise"] == pytest.approx(0.005, rel=0.3)


def test_a_wrong_kernel_is_trusted_less():
    truth = data.camera()[64:320, 128:384]
    seen, wrong = (
        blur(truth, 0.005 * 255, ParametricBlur("motion", 15, 30).kernel()),
        ParametricBlur("motion", 18, 38).kernel(),
    )
    wary, trusting = (
        psnr(kz.deblur(seen, wrong, noise=noise).image, truth)
        for noise in (None, 0.005)
    )
    assert wary > trusting + 1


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
