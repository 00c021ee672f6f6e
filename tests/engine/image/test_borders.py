"""What was added after the blur is left out of deblurring, and the scene is not."""

import io

import numpy as np
import PIL.Image
import pytest
import scipy
from cases import PSF, blur, psnr
from numpy.testing import assert_array_equal
from PIL import ImageDraw
from skimage import data

import kzengine as kz
from kzengine.blur.parametric import ParametricBlur
from kzengine.image.image import Image

KERNELS = {
    "shake": PSF,
    "gaussian": ParametricBlur("gaussian", 2).kernel(),
    "disk": ParametricBlur("disk", 4).kernel(),
}
ROWS, COLUMNS = np.indices((128, 160))
SHAPES = {
    "border": (abs(ROWS - 64) > 50) | (abs(COLUMNS - 80) > 66),
    "bars": abs(ROWS - 64) > 44,
    "one side": COLUMNS < 21,
    "skewed": abs(COLUMNS - 80 - 0.4 * (ROWS - 64)) > 50,
    "oval": np.hypot((ROWS - 64) / 60, (COLUMNS - 80) / 75) > 1,
    "stamp": (abs(ROWS - 100) < 9) & (abs(COLUMNS - 110) < 25),
}


def left_out(seen, psf):
    """Mark the pixels that deblurring with this PSF leaves out."""
    image, box = Image.of(seen, frames=False).without_borders(psf)
    mask = np.ones(seen.shape[:2], bool)
    mask[*box] = False if image.gaps is None else image.gaps[0]
    return mask


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("fill", [0, 235])
def test_a_detected_border_is_as_good_as_if_declared_missing(
    colour, kernel, shape, fill
):
    psf, added = KERNELS[kernel], SHAPES[shape]
    seen = blur(colour, 1, psf)
    seen[added] = fill
    found = kz.deblur(seen, psf)
    hidden = np.broadcast_to(added[..., None], seen.shape)
    declared = kz.deblur(np.ma.masked_array(seen, hidden), psf).image.data
    quality = psnr(found.image[~added], colour[~added])
    assert quality > psnr(declared[~added], colour[~added]) - 1
    assert_array_equal(found.image[added], seen[added])
    assert "flat border or stamp" in " ".join(found.notes)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("shape", ["box", "disc", "letters"])
def test_a_white_stamp_does_not_ring(colour, kernel, shape):
    sheet = PIL.Image.new("1", (160, 128))
    ImageDraw.Draw(sheet).text((20, 80), "12:08 AM", fill=1, font_size=24)
    disc = np.hypot(ROWS - 60, COLUMNS - 70) < 45
    added = {"box": SHAPES["stamp"], "disc": disc, "letters": np.array(sheet)}[shape]
    seen = blur(colour // 2, 1, KERNELS[kernel])
    seen[added] = 255
    result = kz.deblur(seen, KERNELS[kernel]).image
    truth = colour[~added] // 2
    assert psnr(result[~added], truth) > psnr(seen[~added], truth) + 2


def test_a_scanned_border_with_noise_and_compression_is_found(colour, rng):
    added = SHAPES["border"]
    seen = np.where(added[..., None], rng.normal(240, 2, colour.shape), blur(colour))
    PIL.Image.fromarray(np.uint8(seen)).save(file := io.BytesIO(), "JPEG", quality=95)
    mask = left_out(np.asarray(PIL.Image.open(file)), PSF)
    assert mask[added].mean() > 0.98 and mask[~added].mean() < 0.1


def test_the_interpolated_boundary_of_a_deskewed_picture_does_not_ring(grey):
    psf = KERNELS["gaussian"]
    seen, truth, cover = (
        scipy.ndimage.rotate(np.float64(a), 7, order=1, mode="grid-constant")
        for a in (blur(grey, 1, psf), grey, np.ones(grey.shape))
    )
    inside = scipy.ndimage.binary_erosion(cover > 0.999)
    result = kz.deblur(np.uint8(seen.round()), psf).image
    assert psnr(result[inside], truth[inside]) > psnr(seen[inside], truth[inside]) + 2


def scenes():
    camera = np.float64(data.camera()[:200, 120:380])
    page = np.where(data.page() < 100, 20.0, 255)[20:180, 150:]
    return {
        "saturated sky": 1.5 * camera,
        "page": np.pad(page, 30, constant_values=255),
        "dark background": np.pad(camera[60:160, 60:180], 40),
        "a mount in the scene": np.pad(camera, 25, constant_values=230),
    }


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("scene", scenes())
@pytest.mark.parametrize("noise", [0, 2])
def test_flat_parts_of_the_scene_stay_in_it(kernel, scene, noise):
    psf = KERNELS[kernel]
    assert not left_out(blur(scenes()[scene], noise, psf), psf).any()


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("lights", ["points", "window", "backdrop"])
def test_border_detection_does_not_harm_saturated_highlights(grey, kernel, lights):
    is_lit = {
        "points": (ROWS % 30 == 20) & (COLUMNS % 40 == 15),
        "window": SHAPES["stamp"],
        "backdrop": SHAPES["oval"],
    }[lights]
    scene = np.where(is_lit, 40_000 if lights == "points" else 1500, grey / 2)
    seen = blur(scene, 1, KERNELS[kernel])
    searched, plain = (
        kz.deblur(seen, KERNELS[kernel], find_borders=on).image[seen < 255]
        for on in (True, False)
    )
    truth = scene.clip(0, 255)[seen < 255]
    assert psnr(searched, truth) > psnr(plain, truth) - 0.3


@pytest.mark.parametrize("kernel", KERNELS)
def test_no_small_noisy_crop_has_a_border(kernel):
    psf = KERNELS[kernel]
    seen = blur(data.camera(), 2.5, psf)
    crops = [
        seen[top : top + 64, left : left + 64]
        for top in range(20, 440, 40)
        for left in range(3, 440, 25)
    ]
    assert not any(left_out(crop, psf).any() for crop in crops)


@pytest.mark.parametrize("how", [{"find_borders": False}, {"preset": "paper"}])
def test_border_detection_can_be_switched_off(grey, how):
    seen = np.where(SHAPES["border"], np.uint8(235), blur(grey))
    result = kz.deblur(seen, PSF, max_iter=20, **how)
    assert (result.image != seen)[SHAPES["border"]].any()
    assert "border" not in " ".join(result.notes)


def test_psf_estimation_ignores_a_border():
    truth = data.camera()[60:316, 130:386]
    seen = blur(truth, 1, KERNELS["disk"])
    result = kz.deblur(np.pad(seen, 24, constant_values=250), "auto").image
    assert psnr(result[24:-24, 24:-24], truth) > psnr(seen, truth) + 2
