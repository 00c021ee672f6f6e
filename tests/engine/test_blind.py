import numpy as np
import pytest
import scipy
from skimage import data
from skimage.metrics import peak_signal_noise_ratio as psnr

import kzengine as kz
from kzengine.imaging import damage
from kzengine.imaging.kernels import Blur, centred
from kzengine.tasks.deblur.blind.estimate import find_blur


def photographed(name, kernel):
    return damage.noisy(
        damage.blurred(np.atleast_3d(getattr(data, name)())[None], kernel), 0.005
    )[0]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("coffee", "motion:11,20"),
        ("camera", "motion:26.5,115"),
        ("camera", "disk:3.5"),
        ("coffee", "disk:8"),
        ("coffee", "gaussian:1.5"),
        ("camera", "gaussian:3"),
    ],
)
def test_a_simple_blur_is_recovered(name, text):
    blur = Blur.parse(text)
    found = find_blur(photographed(name, blur.kernel())).blur
    assert found.kind == blur.kind
    assert found.size == pytest.approx(
        blur.size, rel=0.2 if blur.kind == "gaussian" else 0.1
    )
    assert found.angle == pytest.approx(blur.angle, abs=3)


def test_a_curved_shake_is_undone():
    along = np.linspace(0, 1, 400)
    path = np.histogram2d(
        7 * np.sin(4 * along), 16 * along**2 - 8, 21, [(-10.5, 10.5)] * 2
    )[0]
    seen, truth = photographed("camera", centred(path))[..., 0], data.camera()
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


@pytest.mark.parametrize("name", ["camera", "chelsea", "grass", "gravel"])
def test_a_sharp_photo_comes_back_nearly_unchanged(name):
    photo = getattr(data, name)()
    assert psnr(photo, kz.deblur(photo, kz.estimate_psf(photo)).image) >= 35


@pytest.mark.parametrize(
    "image",
    [np.full((99, 99), 0.5), np.random.default_rng(0).random((99, 99)), np.eye(9)],
    ids=["flat", "noise", "tiny"],
)
def test_a_hopeless_picture_gets_a_plain_message(image):
    with pytest.raises(ValueError, match="blur"):
        kz.estimate_psf(image)
