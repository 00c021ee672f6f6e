"""Restoring any range of values, missing pixels, data channels, photon counts and volumes."""

import numpy as np
import pytest
import scipy
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from skimage.restoration import richardson_lucy

import kzengine as kz
from kzengine.blur.kernels import gaussian
from kzengine.restoration.deblur.poisson.system import StackConvolution

PSF = gaussian(1.5)
SCRATCH = np.abs(np.subtract(*np.indices((128, 160)))) < 2
TASKS = {
    "deblur": lambda image, **more: kz.deblur(image, PSF, **more).image,
    "inpaint": lambda image, **more: kz.inpaint(image, SCRATCH, **more).image,
    "denoise": lambda image, **more: kz.denoise(image, **more).image,
}


@pytest.fixture
def blurred(grey, rng):
    return rng.normal(scipy.ndimage.convolve(grey.astype(float), PSF), 2)


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize(("gain", "offset"), [(1e-9, 0), (1e-5, 0.01), (300, -5e4)])
def test_results_are_invariant_to_gain_and_offset(task, gain, offset, blurred):
    blurred = blurred + 20
    assert_allclose(
        (TASKS[task](blurred * gain + offset) - offset) / gain,
        TASKS[task](blurred),
        atol=0.3,
    )


@pytest.mark.parametrize("task", TASKS)
def test_a_hot_pixel_spoils_nothing(task, blurred):
    clean = np.uint16(4 * blurred + 100)
    hot = clean.copy()
    hot[60, 100] = 65535
    difference = TASKS[task](hot).astype(float) - TASKS[task](clean)
    difference[55:66, 95:106] = 0
    assert difference.std() < 2


@pytest.mark.parametrize("task", TASKS)
def test_missing_is_missing_however_it_is_declared(task, blurred):
    gaps = np.zeros(blurred.shape, bool)
    gaps[40:46, 44:52] = True
    by_nan = TASKS[task](np.where(gaps, np.nan, blurred))
    by_value = TASKS[task](np.where(gaps, -9999, blurred), nodata=-9999)
    by_mask = TASKS[task](np.ma.masked_array(np.where(gaps, 1e6, blurred), gaps))
    by_alpha = TASKS[task](np.dstack([np.where(gaps, 77, blurred), ~gaps]))
    left = gaps & ~SCRATCH if task == "inpaint" else gaps
    assert_array_equal(np.isnan(by_nan), left)
    assert_array_equal(by_mask.mask, left)
    assert (by_value[left] == -9999).all() and not by_alpha[left, 1].any()
    for other in (by_value, by_mask.data, by_alpha[..., 0]):
        assert_allclose(other[~gaps], by_nan[~gaps], atol=1e-3)


@pytest.mark.parametrize("task", TASKS)
def test_channels_that_are_not_colours_are_restored_as_on_their_own(task, blurred):
    dim = np.dstack([300 * blurred, blurred[::-1], 80 * blurred])
    assert_allclose(TASKS[task](dim)[..., 1], TASKS[task](blurred[::-1]))
    signed = np.dstack([blurred, blurred - 128])
    assert_allclose(TASKS[task](signed)[..., 1], TASKS[task](blurred - 128))
    pair = np.uint8(np.dstack([blurred, blurred]).clip(1, 255))
    assert_array_equal(*np.moveaxis(TASKS[task](pair, alpha=False), 2, 0))


def test_a_palette_image_is_read_as_rgb_and_a_sparse_array_is_refused(colour):
    palette = Image.fromarray(colour).quantize(16)
    assert_array_equal(
        TASKS["inpaint"](palette), TASKS["inpaint"](np.array(palette.convert("RGB")))
    )
    with pytest.raises(ValueError, match="csr_array"):
        kz.denoise(scipy.sparse.csr_array(np.eye(4)))


def test_stars_are_sharpened_and_keep_their_flux(rng):
    sky = np.zeros((96, 96))
    sky[10::25, 10::25] = 10 ** rng.uniform(4, 5.5, (4, 4))
    observed = np.uint16(rng.poisson(scipy.ndimage.convolve(sky, PSF) + 300))
    sharp = kz.deblur(observed, PSF).image - 300.0
    stars = sky > 0
    assert np.median(sharp[stars] / (observed[stars] - 300.0)) > 3
    assert_allclose(
        scipy.ndimage.uniform_filter(sharp, 11)[stars] * 121, sky[stars], rtol=0.1
    )


def test_photon_noise_is_recognised_and_flux_is_kept(grey, blurred, rng):
    counts = rng.poisson(scipy.ndimage.convolve(grey / 4, PSF)).astype(np.float32)
    result = kz.deblur(counts, PSF)
    assert result.settings["photons"]
    assert not kz.deblur(blurred + 20, PSF).settings["photons"]
    assert result.image.min() >= 0
    assert result.image.sum() == pytest.approx(counts.sum(), rel=0.02)


@pytest.mark.parametrize("sides", [(3, 5, 3), (13, 3, 19)])
def test_the_stack_is_convolved_as_scipy_does(sides, rng):
    kernel = rng.random(sides)
    y = rng.random((5, 8, 7), np.float32)
    system = StackConvolution(kernel, y)
    x = rng.random(system.shape, np.float32)
    # What lies further from the centre than the stack is long is left out.
    kernel[np.abs(np.arange(sides[0]) - sides[0] // 2) > 4] = 0
    kernel[..., np.abs(np.arange(sides[2]) - sides[2] // 2) > 6] = 0
    expected = scipy.ndimage.convolve(x, kernel, mode="wrap")[:5, :8, :7]
    assert_allclose(system.forward(x), expected, rtol=1e-4)
    assert np.vdot(system.forward(x), y) == pytest.approx(
        np.vdot(x, system.adjoint(y)), rel=1e-4
    )
    x[5:] = x[:, 8:] = x[..., 7:] = 0
    expected = scipy.signal.fftconvolve(x[:5, :8, :7], kernel, "same")
    assert_allclose(system.forward(x), expected, rtol=1e-4)


def test_a_volume_comes_out_better_than_from_richardson_lucy(rng):
    psf = kz.microscope_psf("widefield", 1.4, 520, (0.08, 0.08, 0.2))[
        22:-22, 30:-30, 30:-30
    ]
    psf /= psf.sum()
    truth = np.zeros((16, 40, 40))
    truth[5, 8:32, 14] = truth[10, 20, 8:32] = 3000
    observed = rng.poisson(scipy.signal.fftconvolve(truth, psf, "same").clip(0)).astype(
        np.float32
    )
    theirs = min(
        norm(richardson_lucy(observed, psf, steps, clip=False) - truth)
        for steps in (10, 30, 100)
    )
    assert norm(kz.deblur(observed, psf, frames=True).image - truth) < theirs


def test_each_channel_has_its_own_psf(blurred):
    both = np.dstack([np.pad(gaussian(1, 7), 2), PSF, PSF])
    result = kz.deblur(np.dstack([blurred] * 3), both).image
    assert_allclose(result[..., 0], kz.deblur(blurred, gaussian(1, 7)).image, atol=1e-3)


@pytest.mark.parametrize("count", [2, 5])
def test_a_psf_of_another_number_of_channels_is_refused(blurred, count):
    with pytest.raises(ValueError, match=f"psf has {count} channels, but .* has 3"):
        kz.deblur(np.dstack([blurred] * 3), np.dstack([PSF] * count))


def test_a_transparent_hole_in_channels_of_data_is_opaque_once_filled(blurred):
    image = np.dstack([300 * blurred, blurred - 128, 80 * blurred, ~SCRATCH])
    assert (kz.inpaint(image, SCRATCH, alpha=True).image[..., 3] == 1).all()
