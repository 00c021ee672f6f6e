import io

import numpy as np
import PIL.Image
import pytest
import scipy
from numpy.testing import assert_array_equal
from skimage import data
from skimage.metrics import peak_signal_noise_ratio as psnr

import kzengine as kz
from kzengine.blur.base import Kernel
from kzengine.blur.kernels import centred, gaussian, likeness
from kzengine.blur.parametric import ParametricBlur
from kzengine.estimation.psf.candidates import Judge
from kzengine.estimation.psf.estimate import find_blur
from kzengine.estimation.psf.fitting import _non_negative_fit
from kzengine.estimation.psf.freeform import (
    Found,
    kernel_of_lamps,
    more_kernels,
    without_softness,
)
from kzengine.estimation.psf.grey import GreyPicture, Greys, as_light
from kzengine.estimation.psf.likelihood import SpectralLikelihood
from kzengine.estimation.psf.sharpness import sharpness_of
from kzengine.estimation.psf.streaks import streak_kernel
from kzengine.experiments import damage
from kzengine.image.curves import SRGB
from kzengine.image.image import Image


def photographed(name, kernel):
    return damage.noisy(
        damage.blurred(np.atleast_3d(getattr(data, name)())[None], kernel), 0.005
    )[0]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("camera", "motion:26.5,115"),
        ("coffee", "disk:8"),
        ("coffee", "gaussian:1.5"),
        ("camera", "gaussian:3"),
    ],
)
def test_a_simple_blur_is_recovered(name, text):
    blur = ParametricBlur.parse(text)
    estimate = find_blur(
        Image.of(photographed(name, blur.kernel())[:400, 50:450], False)
    )
    assert likeness(estimate.blur.kernel(), blur.kernel()) > 0.9
    # The one with sliders is at least on offer.
    models = [candidate.blur for candidate in estimate.candidates]
    found = next(one for one in models if getattr(one, "kind", None) == blur.kind)
    assert found.size == pytest.approx(blur.size, rel=0.2)
    assert found.angle == pytest.approx(blur.angle, abs=3)


def test_a_curved_shake_is_undone():
    along = np.linspace(0, 1, 400)
    path = np.histogram2d(
        7 * np.sin(4 * along), 16 * along**2 - 8, 21, [(-10.5, 10.5)] * 2
    )[0]
    part = np.s_[40:340, 120:420]
    seen = photographed("camera", centred(path))[..., 0][part]
    truth = data.camera()[part]
    kernel = kz.estimate_psf(seen)
    assert (
        kernel.min() >= 0
        and kernel.sum() == pytest.approx(1)
        and all(side % 2 for side in kernel.shape)
    )
    restored, core = kz.deblur(seen, kernel).image, np.s_[20:-20, 20:-20]
    shifted = (
        scipy.ndimage.shift(restored, np.divide(by, 2) - 1, order=1)
        for by in np.ndindex(5, 5)
    )
    assert (
        max(psnr(truth[core], image[core]) for image in shifted)
        > psnr(truth[core], seen[core]) + 4
    )


@pytest.mark.parametrize("name", ["camera", "chelsea", "grass"])
def test_a_sharp_photo_is_left_alone_with_advice(name):
    photo = getattr(data, name)()[:240, :300]
    result = kz.deblur(photo, "auto")
    assert_array_equal(result.image, photo)
    assert "by hand" in result.message and result.psf.shape == (1, 1)


def test_the_estimate_does_not_depend_on_exposure_or_units():
    seen = photographed("camera", ParametricBlur("motion", 13, 40).kernel())[
        60:316, 130:386, 0
    ]
    bright, dim = (kz.estimate_psf(one) for one in (seen / 255, 7e-6 * seen + 3e-4))
    assert bright.shape[0] > 5 and likeness(bright, dim) > 0.97


def arc(side):
    along = np.linspace(0, 1, 2000)
    reach = side / 2 - 2
    path = reach * np.sin(4 * along), reach * (2 * along - 1)
    return centred(np.histogram2d(*path, side, [(-side / 2, side / 2)] * 2)[0])


def test_the_spectrum_is_likeliest_under_the_true_kernel():
    kernel = arc(25)
    likelihood = SpectralLikelihood(photographed("grass", kernel)[..., 0] / 255)
    wrong = [np.ones((1, 1)), kernel.T, arc(19), arc(31), gaussian(5)]
    assert likelihood(kernel) > 0.05 + max(map(likelihood, wrong))


def test_variational_bayes_finds_a_wide_shake():
    kernel = arc(25)
    scene = GreyPicture.of(
        Image.of(photographed("astronaut", kernel)[:256, 100:356], False)
    )
    assert max(likeness(found.at(1), kernel) for found in more_kernels(scene)) > 0.75


def test_taking_the_softness_out_of_a_kernel_undoes_a_slight_blur():
    soft = scipy.ndimage.gaussian_filter(np.pad(arc(25), 3), 0.5)
    assert likeness(without_softness(soft), arc(25)) > 0.99 > likeness(soft, arc(25))


def judge_of(picture):
    return Judge(Greys.of(Image.of(picture, False), False), [Found(arc(15), 1)] * 2)


def test_the_judge_passes_the_true_kernel_but_not_ripples_or_a_cartoon():
    judge = judge_of(photographed("camera", arc(15))[60:316, 130:386])
    assert judge(Kernel.of(arc(15))).verdict > 0
    assert judge(Kernel.of(ParametricBlur("motion", 25, 0).kernel())).verdict < 0
    # This one gives a cartoon, whose few edges would pass for sharpness.
    assert judge_of(data.camera()[60:316, 130:386])(Kernel.of(gaussian(4))).verdict < 0


def test_a_blur_in_one_direction_is_enough_to_lower_the_steepness():
    sharp = np.float32(data.camera()[None, 60:316, 130:386] / 255)
    streaked = scipy.ndimage.uniform_filter1d(sharp, 9)
    assert sharpness_of(streaked).steepness < sharpness_of(sharp).steepness - 0.3
    assert sharpness_of(sharp / 2) == pytest.approx(sharpness_of(sharp), abs=0.15)


def test_a_kernel_is_fitted_as_non_negative_least_squares_would(rng):
    edges = rng.standard_normal((2, 1, 40, 40)).astype(np.float32)
    gram = sum(scipy.signal.correlate(one, one) for one in edges[:, 0])[35:44, 33:46]
    target = rng.standard_normal((5, 7)).astype(np.float32)
    matrix = [gram[4 - i : 9 - i, 6 - j : 13 - j].ravel() for i, j in np.ndindex(5, 7)]
    root = np.linalg.cholesky(matrix).T
    expected = scipy.optimize.nnls(root, np.linalg.solve(root.T, target.ravel()))[0]
    found = _non_negative_fit(gram, target, np.zeros((5, 7), np.float32))
    assert found.ravel() == pytest.approx(expected / expected.sum(), abs=1e-4)


def test_a_turning_camera_is_followed():
    truth = data.astronaut() / 255
    turns = [
        scipy.ndimage.rotate(truth, angle, reshape=False, order=1, mode="reflect")
        for angle in np.linspace(-1.5, 1.5, 15)
    ]
    seen = np.mean(turns, axis=0) + np.random.default_rng(0).normal(
        0, 0.004, truth.shape
    )
    result = kz.deblur(seen.clip(0, 1), "auto")
    assert "turned" in result.message
    assert psnr(truth, result.image) > psnr(truth, seen.clip(0, 1)) + 1


def test_a_blur_of_light_is_undone_in_linear_light():
    truth = data.astronaut()[:256, 100:356] / 255
    kernel = ParametricBlur("motion", 15, 30).kernel()
    light = scipy.ndimage.convolve(
        SRGB.to_linear(truth), kernel[..., None], mode="reflect"
    )
    seen = SRGB.to_encoded(light).clip(0, 1)
    linear, encoded = (
        psnr(truth, kz.deblur(seen, kernel, linear_light=on).image)
        for on in (True, False)
    )
    assert linear > encoded + 1.5


def developed(light):
    """Return what a contrasty camera makes of light."""
    tone = light.clip(0, 1) ** (1 / 2.3)
    tone += 0.3 * (tone**2 * (3 - 2 * tone) - tone)
    tone += 0.5 * (tone - scipy.ndimage.gaussian_filter(tone, 1, axes=(0, 1)))
    saved = io.BytesIO()
    PIL.Image.fromarray(np.uint8(255 * tone.clip(0, 1))).save(saved, "jpeg", quality=88)
    return np.array(PIL.Image.open(saved))


def test_a_shake_is_found_and_undone_through_a_cameras_curve():
    light = (data.astronaut()[:300, 80:380] / 255) ** 2.2
    seen = developed(scipy.ndimage.convolve(light, arc(19)[..., None] / arc(19).sum()))
    truth, core = developed(light), np.s_[20:-20, 20:-20]
    told = kz.deblur(seen, arc(19), linear_light=True).image
    assert psnr(truth[core], told[core]) > psnr(truth[core], seen[core]) + 4
    found = kz.deblur(seen, "auto")
    assert found.settings["linear_light"] and likeness(found.psf, arc(19)) > 0.75


def test_lamps_draw_their_kernel(rng):
    light = 0.05 * data.camera()[:300, :300] / 255
    light[40:260:50, 40:260:50] = rng.uniform(4, 14, (5, 5))
    seen = scipy.ndimage.convolve(light, arc(25) / arc(25).sum())
    assert likeness(streak_kernel(seen), arc(25)) > 0.85
    assert streak_kernel(light) is None


def test_clipped_streaks_give_their_kernel_without_the_width_of_their_lamps(rng):
    light = 0.05 * data.camera()[:240, :240] / 255
    for row, column in rng.integers(20, 220, (25, 2)):
        light[row : row + 3, column : column + 3] = rng.uniform(3, 30)
    kernel = scipy.ndimage.gaussian_filter(arc(19) / arc(19).sum(), 0.5)
    seen = developed(scipy.ndimage.convolve(light, kernel))
    found = kernel_of_lamps(GreyPicture.of(Image.of(seen, False))).kernel
    streak = streak_kernel(as_light(np.float32(seen / 255)))
    assert likeness(found, kernel) > max(0.8, likeness(streak, kernel) + 0.05)


def test_a_veil_around_a_spike_counts_against_a_kernel():
    veil = np.ones((61, 61))
    veil[30, 30] = 1000
    judge = judge_of(data.camera()[:200, :200])
    veiled, drawn = (judge(Kernel.of(one)).evidence.haze for one in (veil, arc(25)))
    assert veiled > 1 > drawn


def test_lamps_are_sharpened_without_rings():
    light = np.full((128, 128, 3), 0.03)
    light[40:44, 60:64] = light[90:93, 30:33] = 40
    seen = developed(scipy.ndimage.convolve(light, arc(19)[..., None] / arc(19).sum()))
    result = kz.deblur(seen, arc(19), linear_light=True).image.mean(axis=2)
    away = ~scipy.ndimage.binary_dilation(light[..., 0] > 1, iterations=4)
    ground = developed(light)[0, 0, 0]
    assert result[41:43, 61:63].mean() > 240
    assert np.std(result[away] - ground) < 0.4 * np.std(seen[away] - float(ground))


@pytest.mark.parametrize(
    "image",
    [np.full((99, 99), 0.5), np.random.default_rng(0).random((99, 99)), np.eye(9)],
    ids=["flat", "noise", "tiny"],
)
def test_a_hopeless_picture_gets_a_plain_message(image):
    with pytest.raises(ValueError, match="blur"):
        kz.estimate_psf(image)
