"""kz.deblur on pictures, with the blur given."""

import numpy as np
import pytest
from cases import PRESETS, PSF, blur, psnr, restore
from numpy.testing import assert_allclose
from skimage import data, restoration

import kzengine as kz
from kzengine.blur.parametric import ParametricBlur
from kzengine.experiments import damage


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


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (45, 45)])
@pytest.mark.parametrize("level", [0, 200])
def test_flat_stays_flat_under_a_real_blur(preset, shape, level):
    image = np.full(shape, level, np.uint8)
    assert_allclose(kz.deblur(image, np.ones((3, 3)), preset).image, image, atol=1)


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
