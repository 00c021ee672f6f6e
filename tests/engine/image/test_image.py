"""The interpretation of a picture's numbers: its scale, its encoding and its gaps."""

from itertools import product

import numpy as np
import pytest
import scipy
from cases import PSF, blur, psnr
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data
from synthetic import run_task

import kzengine as kz
from kzengine.blur.parametric import ParametricBlur
from kzengine.image.curves import SRGB
from kzengine.tasks.registry import TASKS

ROWS, COLUMNS = np.indices((256, 256))


@pytest.mark.parametrize(
    ("white", "exposure"),
    [*product([np.uint16(65535), np.float32(1)], [1, 0.05]), (np.uint16(4095), 1)],
)
def test_linear_light_works_in_every_type_and_exposure(colour, white, exposure):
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
    assert held.image.max() == 65535
    assert len(held.notes) == 1 and "clipped" in held.notes[0]


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("dtype", ["f2", "f4", "f8"])
@pytest.mark.parametrize("nodata", [-999.9, 1e4 / 3])
def test_nodata_is_found_as_its_type_rounds_it(grey, task, dtype, nodata):
    seen = blur(grey).astype(dtype)
    gaps = np.zeros(seen.shape, bool)
    gaps[40:50, 60:75] = True
    by_nan = run_task(task, np.where(gaps, np.nan, seen), max_iter=3)
    seen[gaps] = nodata
    by_value = run_task(task, seen, nodata=nodata, max_iter=3)
    assert_array_equal(by_value.image[~gaps], by_nan.image[~gaps])
    assert by_value.notes == by_nan.notes and "missing pixels" in by_nan.notes[0]


def test_psf_estimation_and_dust_detection_leave_gaps_out():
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
    result = run_task(task, seen, max_iter=1)
    assert result.settings["noise"] == pytest.approx(noise, rel=0.15)
