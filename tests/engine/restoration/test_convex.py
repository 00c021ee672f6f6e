"""The `convex` preset: regularized Kaczmarz on photographs."""

from dataclasses import replace

import numpy as np
import pytest
import scipy
from cases import PSF, blur, psnr
from skimage import data
from skimage.transform import rotate

import kzengine as kz
from kzengine.blur.base import Kernel, Origin
from kzengine.blur.camera_shake import CameraShake
from kzengine.blur.parametric import ParametricBlur
from kzengine.document.job import EditJob
from kzengine.experiments import damage
from kzengine.settings import Settings
from kzengine.tasks.deblur import DEBLUR


@pytest.mark.parametrize("sequence", ["cyclic", "random"])
def test_with_convex_the_bregman_distance_falls_at_every_plain_step(
    colour, rng, sequence
):
    mask = rng.random(colour.shape[:2]) < 0.4
    result = kz.inpaint(
        colour, mask, "convex", sequence=sequence, max_iter=40, reference=colour
    )
    distances = np.array([record.bregman for record in result.history])
    assert (
        np.diff(distances).max() <= 1e-5 * distances[0] and distances[-1] < distances[0]
    )


def test_convex_deblurs_frames_in_colour(colour):
    truth = np.stack([colour, colour[::-1]])
    soft = scipy.ndimage.uniform_filter(truth, (1, 1, 7, 1))
    sharp = kz.deblur(soft, np.ones((1, 7)), "convex", frames=True).image
    assert psnr(truth, sharp) > psnr(truth, soft) + 3


def test_convex_refuses_what_will_not_fit():
    with pytest.raises(ValueError, match="GB"):
        kz.deblur(np.zeros((4000, 6000), np.uint8), np.ones((3, 3)), "convex")


@pytest.mark.parametrize("sigma", [0.5, 0.7, 1.5])
def test_convex_never_leaves_a_detailed_picture_softer_or_worse(rng, sigma):
    truth = data.grass()[:128, :128] / 255
    kernel = scipy.ndimage.gaussian_filter(np.pad([[1.0]], 5), sigma)
    soft = rng.normal(scipy.ndimage.convolve(truth, kernel), 0.004).clip(0, 1)
    sharp = kz.deblur(soft, kernel, "convex").image.clip(0, 1)
    assert psnr(truth, sharp) > psnr(truth, soft)
    assert np.abs(np.diff(sharp)).mean() > np.abs(np.diff(soft)).mean()


@pytest.mark.parametrize("sequence", [None, "random"])
@pytest.mark.parametrize(("sigma", "noise"), [(0.4, 0), (0.5, 1), (1, 20), (3, 0)])
def test_a_mild_blur_or_heavy_noise_ends_no_worse_than_it_began(
    colour, sequence, sigma, noise
):
    psf = ParametricBlur("gaussian", sigma).kernel()
    seen = blur(colour, noise, psf)
    result = kz.deblur(seen, psf, "convex", sequence=sequence)
    assert psnr(result.image, colour) >= psnr(seen, colour)


@pytest.mark.parametrize("preset", ["convex", "paper"])
def test_on_a_circular_blur_the_distance_to_the_truth_falls_at_every_step(grey, preset):
    truth = np.stack([grey[:48, :56], grey[4:52, 3:59]])[..., None] / 255
    seen = damage.blurred(truth, PSF, is_circular=True)
    circular = replace(Kernel.of(PSF), period=(48, 56))
    settings = Settings(sequence="random", batch=14, max_iter=60, tol=0, noise=0)
    run = EditJob.on(DEBLUR, seen, None, circular, preset, settings, truth).start()
    distances = [record.bregman for record in run.result().history]
    assert run.info.reference_residual < 1e-4
    assert np.diff(distances).max() < 1e-5 * distances[0]
    assert distances[-1] < 0.9 * distances[0]


def test_a_varying_blur_is_undone_too(grey):
    poses = np.outer(np.linspace(-1, 1, 9), [0.005, 0, 4])
    rotation = CameraShake(poses, (64.0, 80.0), origin=Origin.FOUND)
    copies = [
        rotate(
            np.roll(grey, round(across), 1), np.degrees(angle), mode="reflect", order=3
        )
        for angle, _, across in poses
    ]
    seen = np.mean(copies, axis=0)[None, ..., None]
    result = EditJob.on(DEBLUR, seen, None, rotation, "convex").start().result()
    inside = np.s_[8:-8, 8:-8]
    before, after = (
        psnr(one.squeeze()[inside], grey[inside] / 255, 1)
        for one in (seen, result.image)
    )
    assert after > before + 2


@pytest.mark.parametrize("preset", ["fast", "convex"])
def test_a_circular_blur_is_undone_up_to_the_edges(preset):
    truth = data.camera()[None, 70:198, 130:290, None]
    errors = []
    for period in (None, truth.shape[1:3]):
        blur = ParametricBlur("disk", 3, period=period)
        seen = damage.noisy(damage.blurred(truth, blur.kernel(), bool(period)), 0.005)
        restored = EditJob.on(DEBLUR, seen, None, blur, preset).start().result().image
        errors.append(np.mean((restored - 1.0 * truth) ** 2))
    assert errors[1] < 1.3 * errors[0]


@pytest.mark.parametrize("noise", [0.005, 0.01])
def test_a_picture_with_little_detail_is_not_overfitted(noise):
    truth, kernel = data.moon()[:192, :192], ParametricBlur("disk", 4).kernel()
    seen = damage.noisy(damage.blurred(truth[None, ..., None], kernel), noise).squeeze()
    restored = kz.deblur(seen, kernel, "convex", sequence="cyclic").image
    assert psnr(restored, truth, 255) > psnr(seen, truth, 255) + 2


def test_the_truth_of_a_circular_blur_solves_the_papers_system(grey):
    truth = grey / 255
    seen = scipy.ndimage.convolve(truth, PSF / PSF.sum(), mode="wrap")
    result = kz.deblur(seen, PSF, "paper", max_iter=60, reference=truth, circular=True)
    assert (np.diff([record.bregman for record in result.history]) < 0).all()
