"""The same picture, given in another way, has the same result or one as good.

Each seed picks another part of another photograph, and another damage.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from cases import blur, psnr
from numpy.testing import assert_array_equal
from skimage import data

import kzengine as kz
from kzengine.blur.parametric import ParametricBlur
from kzengine.experiments import damage

PHOTOS = [data.astronaut, data.camera, data.coffee, data.chelsea]
SIZE = (112, 128)
pytestmark = [
    pytest.mark.parametrize("task", ["inpaint", "deblur", "denoise"]),
    pytest.mark.parametrize(
        ("preset", "seed"), [("fast", 0), ("fast", 1), ("fast", 2), ("best", 3)]
    ),
]


@dataclass(frozen=True)
class Case:
    task: str
    preset: str
    truth: np.ndarray
    seen: np.ndarray
    damage: np.ndarray | None
    """The mask, or the kernel."""

    def restored(self, seen, change_damage=np.asarray, **settings):
        known = [] if self.damage is None else [change_damage(self.damage)]
        return getattr(kz, self.task)(seen, *known, self.preset, **settings).image


@cache
def case_and_result(task, preset, seed):
    rng = np.random.default_rng(seed)
    top, left = rng.integers(70, 170, 2)
    truth = PHOTOS[seed]()[top : top + SIZE[0], left : left + SIZE[1]]
    if task == "inpaint":
        mask = damage.scratches((1, *SIZE), 8, seed)[0]
        case = Case(task, preset, truth, truth, mask)
    elif task == "deblur":
        line = ParametricBlur("motion", 9, rng.uniform(20, 70)).kernel()
        lopsided = line * np.linspace(0.3, 1, line.shape[1])
        psf = lopsided / lopsided.sum()
        case = Case(task, preset, truth, blur(truth, 1.5, psf), psf)
    else:
        case = Case(task, preset, truth, blur(truth, 12, np.ones((1, 1))), None)
    return case, case.restored(case.seen)


@pytest.mark.parametrize(
    "white", [np.uint16(65535), np.float32(1), np.float64(1)], ids=repr
)
def test_the_type_does_not_matter(task, preset, seed, white):
    case, usual = case_and_result(task, preset, seed)
    seen = (case.seen * (float(white) / 255)).astype(white.dtype)
    result = case.restored(seen)
    assert result.dtype == white.dtype
    assert psnr(result * (255 / float(white)), usual) > 45


def test_the_units_do_not_matter(task, preset, seed):
    case, usual = case_and_result(task, preset, seed)
    results = [
        (case.restored(case.seen * gain + offset) - offset) / gain
        for gain, offset in [(1e-7, 2e-5), (300.0, -5e4)]
    ]
    assert psnr(*results) > 45
    assert psnr(results[0], case.truth) > psnr(usual, case.truth) - 0.7


def test_a_darker_exposure_is_as_good(task, preset, seed):
    case, usual = case_and_result(task, preset, seed)
    result = case.restored(case.seen * np.uint16(64)) / 64
    assert psnr(result, case.truth) > psnr(usual, case.truth) - 0.7


@pytest.mark.parametrize(
    "reorient",
    [lambda a: a.swapaxes(0, 1), lambda a: a[:, ::-1], lambda a: a[::-1]],
    ids=["transposed", "mirrored", "flipped"],
)
def test_the_orientation_does_not_matter(task, preset, seed, reorient):
    case, usual = case_and_result(task, preset, seed)
    result = reorient(case.restored(reorient(case.seen), reorient))
    assert psnr(result, case.truth) == pytest.approx(psnr(usual, case.truth), abs=0.5)


@pytest.mark.parametrize("shade", [0, 250])
def test_a_border_changes_little_inside_it(task, preset, seed, shade):
    case, usual = case_and_result(task, preset, seed)

    def framed(picture, shade=0):
        widths = [(20, 20), (35, 9), (0, 0)][: picture.ndim]
        return np.pad(picture, widths, constant_values=shade)

    seen = framed(case.seen, shade)
    result = case.restored(seen, framed if task == "inpaint" else np.asarray)
    inside = np.s_[20:-20, 35:-9]
    # A fill that touches a border cannot know which of the two it continues.
    core = np.s_[4:-4, 4:-4] if task == "inpaint" else np.s_[:]
    usual_quality = psnr(usual[core], case.truth[core])
    assert psnr(result[inside][core], case.truth[core]) > usual_quality - 0.7
    if task != "denoise":
        result[inside] = seen[inside]
        assert_array_equal(result, seen)


def test_a_few_missing_pixels_change_little(task, preset, seed):
    case, usual = case_and_result(task, preset, seed)
    lost = np.random.default_rng(seed).random(SIZE) < 0.02
    if task == "inpaint":  # what is lost beside a scratch widens it
        usual = case.restored(case.seen, lambda mask: mask | lost)
    seen = case.seen / 255
    seen[lost] = np.nan
    result = 255 * case.restored(seen)
    usual_quality = psnr(usual[~lost], case.truth[~lost])
    assert psnr(result[~lost], case.truth[~lost]) > usual_quality - 0.7
