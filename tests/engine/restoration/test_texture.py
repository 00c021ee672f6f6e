"""The texture fill of wide holes: its graph cut, guides, perspective and scoring."""

import numpy as np
import pytest
import scipy
from skimage import data
from synthetic import as_bytes

import kzengine as kz
from kzengine.image.image import Image
from kzengine.restoration.inpaint.guides import Guide, GuideKind
from kzengine.restoration.inpaint.texture.candidates import FillScorer
from kzengine.restoration.inpaint.texture.features import Level
from kzengine.restoration.inpaint.texture.graph_cut import _min_cut
from kzengine.restoration.inpaint.texture.perspective import Warp, find_perspective
from kzengine.restoration.problem import Problem
from kzengine.restoration.run import ImageRun
from kzengine.tasks.inpaint import INPAINT

ROWS, COLUMNS = np.indices((192, 192))
HOLE = np.hypot(ROWS - 96, COLUMNS - 96) < 28
VANISHING_POINT = np.array([40, -220])
RECTANGLE = np.zeros((160, 200), bool)
RECTANGLE[55:105, 70:130] = True


def guided(image, *guides):
    problem = Problem(Image.of(image, False, mask=HOLE), guides=guides)
    return ImageRun(INPAINT, problem).result().image


@pytest.mark.parametrize("seed", range(5))
def test_the_minimum_cut_agrees_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    unary = rng.integers(-9, 10, 8).astype(float)
    first, second = np.triu_indices(8, 1)
    pairwise = rng.integers(0, 3, len(first)).astype(float)

    def cost(chosen):
        return unary @ chosen + pairwise @ (chosen[first] != chosen[second])

    found = np.isin(np.arange(8), _min_cut(unary, first, second, pairwise))
    assert cost(found) == min(cost(np.array(one)) for one in np.ndindex(*[2] * 8))


@pytest.mark.parametrize("name", ["grass", "gravel", "brick"])
def test_a_wide_hole_gets_texture_and_not_a_smear(name):
    image, mask = getattr(data, name)()[:256, :256], np.pad(np.ones((80, 80), bool), 88)
    filled, true = (
        np.abs(np.diff(np.float64(a[100:156, 100:156]))).mean()
        for a in (kz.inpaint(image, mask).image, image)
    )
    assert 0.6 < filled / true < 1.5


def test_a_rail_continues_across_a_hole():
    scene = data.grass()[:192, :192] // 2
    rail = np.abs(ROWS - 90 - (COLUMNS - 96) / 8) < 3
    scene[rail] = 250
    filled = kz.inpaint(scene * ~HOLE, HOLE).image
    assert np.mean(filled[rail & HOLE] > 200) > 0.85


@pytest.mark.parametrize("radius", [17, 30])
def test_a_periodic_pattern_is_filled_in_phase(radius):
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


@pytest.mark.parametrize("advice", [GuideKind.COPY, GuideKind.AVOID])
def test_a_brush_says_where_to_copy_from(advice):
    scene = data.gravel()[:192, :192].copy()
    scene[:60] = 128 + 60 * (COLUMNS[:60] // 3 % 2 - 0.5)
    stripes = Guide(GuideKind.COPY, ((0, 28), (192, 28)), 56)
    rest = Guide(GuideKind.AVOID, ((0, 130), (192, 130)), 144)

    def gradient_ratio(picture):
        inside = picture[80:112, 80:112].astype(float)
        return np.abs(np.diff(inside, axis=0)).mean() / np.abs(np.diff(inside)).mean()

    assert (
        gradient_ratio(guided(scene, stripes if advice is GuideKind.COPY else rest))
        < 0.3
        < gradient_ratio(guided(scene))
    )


def test_a_drawn_line_continues_an_edge():
    scene = data.grass()[:192, :192] // 2
    scene[93:99, :66] = 250
    line = Guide(GuideKind.LINE, ((0, 96), (124, 96)), 1)
    assert (
        guided(scene, line)[94:98, 75:115].mean()
        > 200
        > guided(scene)[94:98, 75:115].mean()
    )


def receding_slats():
    rows, columns = np.indices(RECTANGLE.shape) - VANISHING_POINT[:, None, None]
    slope = rows / columns
    return 0.5 + 0.3 * np.tanh(3 * np.sin(170 * slope + 2 * np.sin(23 * slope)))


def test_the_vanishing_point_is_found_and_the_lines_are_rectified():
    picture = np.float32(receding_slats())[..., None]
    found = find_perspective(Level(picture, RECTANGLE, ~RECTANGLE))
    point = found.centre - np.array([found.slope, 1]) / found.convergence
    assert point == pytest.approx(VANISHING_POINT, abs=12)
    warp = Warp(found, RECTANGLE.shape)
    rectified, hole = warp.picture(picture), warp.mask(RECTANGLE, outside=False)
    row = round(np.nonzero(hole)[0].mean())
    assert rectified[row - 20 : row + 20, 30:-30].std(axis=1).max() < 0.06
    values, is_hole = warp.inverse(rectified, hole, RECTANGLE)
    assert np.std(values - picture[RECTANGLE]) < 0.01 and is_hole.mean() > 0.95


def test_a_picture_without_lines_has_no_perspective():
    gravel = np.float32(data.gravel()[:160, :200, None] / 255)
    assert find_perspective(Level(gravel, RECTANGLE, ~RECTANGLE)) is None


@pytest.mark.parametrize("orient", [np.asarray, np.transpose])
def test_best_continues_receding_lines_through_a_hole(orient):
    truth, hole = orient(receding_slats()), orient(RECTANGLE)
    fast, best = (
        np.std((kz.inpaint(truth * ~hole, hole, preset).image - truth)[hole])
        for preset in ("fast", "best")
    )
    assert best < min(0.03, 0.6 * fast)


@pytest.mark.parametrize("position", range(3))
def test_the_scorer_prefers_the_truth_to_a_broken_or_foreign_fill(position):
    truth = np.float32(data.brick()[:160, :200, None] / 255)
    others = np.roll(truth, (7, 11), (0, 1)), data.camera()[90:250, 160:360, None] / 255
    fills = [
        np.float32(np.where(RECTANGLE[..., None], other, truth)) for other in others
    ]
    fills.insert(position, truth)
    scorer = FillScorer(truth, RECTANGLE, RECTANGLE)
    assert scorer.best([scorer.features(fill) for fill in fills]) == position
