import numpy as np
import pytest
from skimage import data

import kzengine as kz
from kzengine.restoration.inpaint.texture.candidates import FillScorer
from kzengine.restoration.inpaint.texture.features import Level
from kzengine.restoration.inpaint.texture.perspective import Warp, find_perspective

VANISHING_POINT = np.array([40, -220])
HOLE = np.zeros((160, 200), bool)
HOLE[55:105, 70:130] = True


def receding_slats():
    rows, columns = np.indices(HOLE.shape) - VANISHING_POINT[:, None, None]
    slope = rows / columns
    return 0.5 + 0.3 * np.tanh(3 * np.sin(170 * slope + 2 * np.sin(23 * slope)))


def test_the_view_finds_the_vanishing_point_and_levels_the_lines():
    picture = np.float32(receding_slats())[..., None]
    found = find_perspective(Level(picture, HOLE, ~HOLE))
    point = found.centre - np.array([found.slope, 1]) / found.convergence
    assert point == pytest.approx(VANISHING_POINT, abs=12)
    warp = Warp(found, HOLE.shape)
    rectified, hole = warp.picture(picture), warp.mask(HOLE, outside=False)
    row = round(np.nonzero(hole)[0].mean())
    assert rectified[row - 20 : row + 20, 30:-30].std(axis=1).max() < 0.06
    values, is_hole = warp.inverse(rectified, hole, HOLE)
    assert np.std(values - picture[HOLE]) < 0.01 and is_hole.mean() > 0.95


def test_a_picture_without_lines_has_no_perspective():
    gravel = np.float32(data.gravel()[:160, :200, None] / 255)
    assert find_perspective(Level(gravel, HOLE, ~HOLE)) is None


@pytest.mark.parametrize("orient", [np.asarray, np.transpose])
def test_best_carries_receding_lines_through_a_hole(orient):
    truth, hole = orient(receding_slats()), orient(HOLE)
    fast, best = (
        np.std((kz.inpaint(truth * ~hole, hole, preset).image - truth)[hole])
        for preset in ("fast", "best")
    )
    assert best < min(0.03, 0.6 * fast)


@pytest.mark.parametrize("position", range(3))
def test_the_check_prefers_the_truth_to_a_broken_or_foreign_fill(position):
    truth = np.float32(data.brick()[:160, :200, None] / 255)
    others = np.roll(truth, (7, 11), (0, 1)), data.camera()[90:250, 160:360, None] / 255
    fills = [np.float32(np.where(HOLE[..., None], other, truth)) for other in others]
    fills.insert(position, truth)
    scorer = FillScorer(truth, HOLE, HOLE)
    assert scorer.best([scorer.features(fill) for fill in fills]) == position
