"""Wide holes, grain, dust and camera noise."""

import numpy as np
import pytest
import scipy
from numpy.testing import assert_array_equal
from skimage import data
from skimage.metrics import peak_signal_noise_ratio as psnr

import kzengine as kz
from kzengine.image.image import Image
from kzengine.restoration.inpaint.guides import Advice, Guide
from kzengine.restoration.inpaint.texture.graph_cut import _min_cut
from kzengine.restoration.problem import Problem
from kzengine.restoration.run import ImageRun
from kzengine.tasks.inpaint import INPAINT

ROWS, COLUMNS = np.indices((192, 192))
HOLE = np.hypot(ROWS - 96, COLUMNS - 96) < 28


def as_bytes(values):
    return np.uint8(np.rint(values).clip(0, 255))


def guided(image, *guides):
    problem = Problem(Image.of(image, False, mask=HOLE), guides=guides)
    return ImageRun(INPAINT, problem).result().image


@pytest.mark.parametrize("seed", range(5))
def test_the_cut_is_the_cheapest_of_all(seed):
    rng = np.random.default_rng(seed)
    unary = rng.integers(-9, 10, 8).astype(float)
    first, second = np.triu_indices(8, 1)
    pairwise = rng.integers(0, 3, len(first)).astype(float)

    def cost(chosen):
        return unary @ chosen + pairwise @ (chosen[first] != chosen[second])

    found = np.isin(np.arange(8), _min_cut(unary, first, second, pairwise))
    assert cost(found) == min(cost(np.array(one)) for one in np.ndindex(*[2] * 8))


def test_a_rail_goes_on_across_a_hole():
    scene = data.grass()[:192, :192] // 2
    rail = np.abs(ROWS - 90 - (COLUMNS - 96) / 8) < 3
    scene[rail] = 250
    filled = kz.inpaint(scene * ~HOLE, HOLE).image
    assert np.mean(filled[rail & HOLE] > 200) > 0.85


@pytest.mark.parametrize("radius", [17, 30])
def test_a_pattern_is_filled_in_step(radius):
    dots = np.where(
        np.cos(ROWS * np.pi / 3) * np.cos(COLUMNS * np.pi / 3) > 0.3, 20, 235
    ).astype(np.uint8)
    hole = np.hypot(ROWS - 90, COLUMNS - 100) < radius
    assert (
        np.corrcoef(kz.inpaint(dots * ~hole, hole).image[hole], dots[hole])[0, 1] > 0.9
    )


def test_a_sky_is_filled_without_a_seam(rng):
    sky = 90 + 0.6 * ROWS + 0.1 * COLUMNS
    error = kz.inpaint(as_bytes(rng.normal(sky, 1)) * ~HOLE, HOLE).image - sky
    assert np.abs(scipy.ndimage.gaussian_filter(error, 2)).max() < 2


def test_another_seed_gives_another_fill():
    first, second = (
        kz.inpaint(data.gravel()[:192, :192], HOLE, seed=seed).image for seed in (0, 1)
    )
    assert np.mean(first[HOLE] != second[HOLE]) > 0.3


@pytest.mark.parametrize("advice", [Advice.COPY, Advice.AVOID])
def test_a_brush_says_where_to_copy_from(advice):
    scene = data.gravel()[:192, :192].copy()
    scene[:60] = 128 + 60 * (COLUMNS[:60] // 3 % 2 - 0.5)
    stripes = Guide(Advice.COPY, ((0, 28), (192, 28)), 56)
    rest = Guide(Advice.AVOID, ((0, 130), (192, 130)), 144)

    def slant(picture):
        inside = picture[80:112, 80:112].astype(float)
        return np.abs(np.diff(inside, axis=0)).mean() / np.abs(np.diff(inside)).mean()

    assert (
        slant(guided(scene, stripes if advice is Advice.COPY else rest))
        < 0.3
        < slant(guided(scene))
    )


def test_a_line_says_how_an_edge_runs():
    scene = data.grass()[:192, :192] // 2
    scene[93:99, :66] = 250
    line = Guide(Advice.LINE, ((0, 96), (124, 96)), 1)
    assert (
        guided(scene, line)[94:98, 75:115].mean()
        > 200
        > guided(scene)[94:98, 75:115].mean()
    )


@pytest.mark.parametrize(("grain", "least", "most"), [(8, 5.5, 10.5), (0, 0, 1)])
def test_a_fill_has_the_grain_of_its_surroundings(grain, least, most, rng):
    film = as_bytes(rng.normal(100 + 0.3 * ROWS, grain))
    hole = np.hypot(ROWS - 50, COLUMNS - 70) < 8
    detail = kz.inpaint(film, hole).image - (100 + 0.3 * ROWS)
    assert least <= detail[hole].std() <= most


@pytest.fixture(scope="module")
def scan():
    soft = scipy.ndimage.gaussian_filter(
        data.astronaut()[:256, 100:400].astype(float), (0.9, 0.9, 0)
    )
    return soft + np.random.default_rng(0).normal(0, 2, (256, 300, 1))


@pytest.mark.parametrize("shade", [0, 255])
def test_dust_is_found_and_a_clean_scan_is_left_alone(scan, shade, rng):
    specks = scipy.ndimage.binary_dilation(rng.random(scan.shape[:2]) < 0.001)
    cover = scipy.ndimage.gaussian_filter(specks * 0.9, 0.5)[..., None]
    dusty = as_bytes(scan + cover * (shade - scan))
    repaired = kz.inpaint(dusty, kz.find_damage(dusty)).image
    assert psnr(as_bytes(scan), repaired) > psnr(as_bytes(scan), dusty) + 4
    assert kz.find_damage(as_bytes(scan)).mean() < 0.005
    fewer, more = (kz.find_damage(dusty, sensitivity=value) for value in (0.3, 0.7))
    assert not (fewer & ~more).any() and more.sum() > fewer.sum()


def test_in_a_film_a_speck_is_what_the_neighbours_lack(rng):
    film = as_bytes(rng.normal(80, 2, (3, 64, 64)))
    film[:, 20:22, 20:22] = film[1, 40:42, 40:42] = 250
    found = kz.find_damage(film, frames=True)
    assert found[1, 40, 40] and not found[:, 20, 20].any()


def test_correlated_noise_is_measured_and_taken_out(rng):
    truth = data.astronaut()[:256, 100:400]
    noise = scipy.ndimage.gaussian_filter(
        rng.standard_normal(truth.shape), (0.8, 0.8, 0)
    )
    noisy = as_bytes(truth + 8 * noise / noise.std())
    fast, best = (kz.denoise(noisy, preset) for preset in ("fast", "best"))
    assert fast.settings["noise"] == pytest.approx(8 / 255, rel=0.3)
    assert min(psnr(truth, one.image) for one in (fast, best)) > psnr(truth, noisy) + 3


def test_a_clean_picture_comes_back_almost_unchanged():
    assert psnr(data.camera(), kz.denoise(data.camera()).image) > 42


def test_frames_help_to_denoise_each_other(grey, rng):
    noisy = as_bytes(rng.normal(grey, 10, (4, *grey.shape)))
    together = kz.denoise(noisy, frames=True).image[1]
    assert psnr(grey, together) > psnr(grey, kz.denoise(noisy[1]).image) + 1


def test_a_tiny_picture_is_left_as_it_is():
    result = kz.denoise(np.eye(5))
    assert_array_equal(result.image, np.eye(5))
    assert "too small" in result.message
