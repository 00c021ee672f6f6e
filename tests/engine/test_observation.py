"""What a picture's numbers are taken to mean, and the notes that say so."""

from itertools import product

import numpy as np
import pytest
import scipy
from cases import PSF, blur, psnr, scratches
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import kzengine as kz
from kzengine.blur.parametric import ParametricBlur
from kzengine.image.curves import SRGB
from kzengine.settings import PARAMETERS
from kzengine.tasks.registry import TASKS

ROWS, COLUMNS = np.indices((256, 256))
FLAT_AREAS = {
    "bars": abs(COLUMNS - 128) > 60,
    "disc": np.hypot(ROWS - 100, COLUMNS - 150) < 100,
    "stripes": (ROWS + COLUMNS) % 120 < 60,
}


def restore(task, image, *preset, **settings):
    known = {"inpaint": [scratches(image)], "deblur": [PSF], "denoise": []}[task]
    return getattr(kz, task)(image, *known, *preset, **settings)


@pytest.mark.parametrize(
    ("white", "exposure"),
    [*product([np.uint16(65535), np.float32(1)], [1, 0.05]), (np.uint16(4095), 1)],
)
def test_linear_light_works_in_every_type_by_day_and_night(colour, white, exposure):
    light = exposure * SRGB.to_linear(colour / 255)
    soft = scipy.ndimage.convolve(light, PSF[..., None])
    seen, truth = (SRGB.to_encoded(a) for a in (soft, light))
    usual = kz.deblur(np.uint8(np.rint(255 * seen)), PSF, linear_light=True).image
    other = kz.deblur((white * seen).astype(white.dtype), PSF, linear_light=True)
    assert psnr(other.image / white, truth, 1) > psnr(usual / 255, truth, 1) - 0.5
    assert other.settings["linear_light"] and not other.settings["photons"]


def test_a_dark_photograph_of_16_bits_follows_its_settings(rng):
    night = 257.0 * data.hubble_deep_field()[100:228, 300:460, 1]
    seen = np.uint16(rng.normal(scipy.ndimage.convolve(night, PSF), 300).clip(0))
    plain, held = (kz.deblur(seen, PSF, halo=halo) for halo in (0, 1))
    assert not np.array_equal(plain.image, held.image)
    assert (
        held.image.max() == 65535
        and len(held.notes) == 1
        and "clipped" in held.notes[0]
    )


@pytest.mark.parametrize("task", ["deblur", "denoise"])
@pytest.mark.parametrize("area", FLAT_AREAS)
@pytest.mark.parametrize("shade", [0, 16, 128, 255])
def test_flat_areas_do_not_hide_the_noise(task, area, shade):
    seen = blur(data.camera()[40:296, 130:386], 8)
    partly_flat = np.where(FLAT_AREAS[area], np.uint8(shade), seen)
    result = restore(task, partly_flat, max_iter=1)
    assert 255 * result.settings["noise"] == pytest.approx(8, rel=0.2)


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("dtype", ["f2", "f4", "f8"])
@pytest.mark.parametrize("nodata", [-999.9, 1e4 / 3])
def test_nodata_is_found_as_its_type_rounds_it(grey, task, dtype, nodata):
    seen = blur(grey).astype(dtype)
    gaps = np.zeros(seen.shape, bool)
    gaps[40:50, 60:75] = True
    by_nan = restore(task, np.where(gaps, np.nan, seen), max_iter=3)
    seen[gaps] = nodata
    by_value = restore(task, seen, nodata=nodata, max_iter=3)
    assert_array_equal(by_value.image[~gaps], by_nan.image[~gaps])
    assert by_value.notes == by_nan.notes and "missing pixels" in by_nan.notes[0]


def test_the_search_for_the_blur_and_the_dust_finder_leave_gaps_out():
    disk = ParametricBlur("disk", 4).kernel()
    seen = np.float32(blur(data.camera()[60:316, 130:386], 1, disk))
    gaps = (ROWS % 60 < 3) & (COLUMNS % 50 < 4)
    by_nan = kz.deblur(np.where(gaps, np.nan, seen), "auto")
    by_value = kz.deblur(np.where(gaps, np.float32(-9.9), seen), "auto", nodata=-9.9)
    assert "defocus" in by_nan.message
    assert_allclose(by_value.psf, by_nan.psf)
    hidden = np.ma.masked_array(np.where(gaps, 9999, seen), gaps)
    assert_array_equal(*map(kz.find_damage, [hidden, np.where(gaps, np.nan, seen)]))


@pytest.mark.parametrize("task", ["deblur", "denoise"])
@pytest.mark.parametrize("noise", [0.03, 0.2])
def test_floats_that_noise_pushed_past_white_keep_their_scale(grey, rng, task, noise):
    seen = rng.normal(scipy.ndimage.convolve(grey / 255, PSF), noise)
    assert seen.min() < 0 or seen.max() > 1
    result = restore(task, seen, max_iter=1)
    assert result.settings["noise"] == pytest.approx(noise, rel=0.15)


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("level", [np.uint8(1), np.uint16(257), 1 / 255])
def test_noise_above_1_is_grey_levels_with_a_note(grey, task, level):
    seen = blur(grey, 15) * level
    in_levels = restore(task, seen, noise=15 * max(1, int(level)))
    as_a_share = restore(task, seen, noise=15 / 255)
    assert_array_equal(in_levels.image, as_a_share.image)
    assert "grey levels" in in_levels.notes[0] and not as_a_share.notes


@pytest.mark.parametrize("task", TASKS)
def test_an_ordinary_photograph_needs_no_notes(colour, task):
    assert restore(task, blur(colour), max_iter=2).notes == ()


@pytest.mark.parametrize(
    ("task", "preset", "name", "value"),
    [
        ("denoise", "fast", "accelerate", True),
        ("denoise", "best", "accelerate", True),
        ("inpaint", "paper", "grain", 0.5),
        ("inpaint", "convex", "grain", 0.5),
        ("deblur", "paper", "halo", 0.5),
        ("deblur", "paper", "photons", True),
        ("deblur", "paper", "find_borders", True),
        ("deblur", "convex", "grain", 0.5),
        ("deblur", "fast", "sequence", "greedy"),
    ],
)
def test_a_setting_without_effect_is_told(grey, task, preset, name, value):
    seen = blur(grey)[:64, :64]
    usual = restore(task, seen, preset, max_iter=3)
    result = restore(task, seen, preset, max_iter=3, **{name: value})
    assert psnr(result.image, usual.image + 1e-9) > 60
    assert any(note.startswith(PARAMETERS[name].label) for note in result.notes)


@pytest.mark.parametrize("preset", TASKS["deblur"].presets)
@pytest.mark.parametrize("is_stars", [False, True])
def test_every_setting_of_deblurring_acts_or_is_told(grey, rng, preset, is_stars):
    stars = 3e4 * (rng.random((64, 64)) < 0.004) + 20
    stars = np.uint16(rng.poisson(scipy.ndimage.convolve(stars, PSF)))
    seen = stars if is_stars else blur(grey, 3)[:64, :64]
    steps = {"max_iter": 12, "tol": 0, "accelerate": False}
    usual = restore("deblur", seen, preset, **steps)
    changes = {"lam": 100, "stepsize": 0.3, "batch": 9, "noise": 0.3, "halo": 1}
    changes |= {"grain": 1, "linear_light": True, "accelerate": True}
    for name, value in changes.items():
        result = restore("deblur", seen, preset, **steps | {name: value})
        is_told = any(PARAMETERS[name].label in note for note in result.notes)
        assert is_told or not np.array_equal(result.image, usual.image), name


@pytest.mark.parametrize("task", TASKS)
def test_channels_restored_apart_report_the_whole(grey, task):
    gains = np.array([300.0, 1, 40])
    truth = np.dstack([grey, grey[::-1], grey[:, ::-1]]) * gains
    planes = [blur(a, 2 + 3 * at) for at, a in enumerate(np.dsplit(truth / gains, 3))]
    seen = np.dstack(planes) * gains
    result = restore(task, seen, reference=truth)
    error = norm(result.image - truth) / norm(truth)
    assert result.history[-1].relerr == pytest.approx(error, rel=1e-3)
    assert "3 separate parts" in result.notes[0]
    assert_array_equal(restore(task, seen, **result.settings).image, result.image)
    if task != "inpaint":
        assert result.settings["noise"] is None and "noise" in result.notes[0]
