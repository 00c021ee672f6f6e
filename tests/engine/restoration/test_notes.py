"""The notes of a result: on settings that were converted or had no effect."""

import numpy as np
import pytest
import scipy
from cases import PSF, blur, psnr
from numpy.linalg import norm
from numpy.testing import assert_array_equal
from synthetic import run_task

from kzengine.settings import PARAMETERS
from kzengine.tasks.registry import TASKS


@pytest.mark.parametrize("task", TASKS)
def test_an_ordinary_photograph_needs_no_notes(colour, task):
    assert run_task(task, blur(colour), max_iter=2).notes == ()


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("level", [np.uint8(1), np.uint16(257), 1 / 255])
def test_noise_above_1_is_grey_levels_with_a_note(grey, task, level):
    seen = blur(grey, 15) * level
    in_levels = run_task(task, seen, noise=15 * max(1, int(level)))
    as_a_share = run_task(task, seen, noise=15 / 255)
    assert_array_equal(in_levels.image, as_a_share.image)
    assert "grey levels" in in_levels.notes[0] and not as_a_share.notes


@pytest.mark.parametrize(
    ("task", "preset", "name", "value"),
    [
        ("denoise", "fast", "accelerate", True),
        ("denoise", "best", "accelerate", True),
        ("inpaint", "paper", "grain", 0.5),
        ("inpaint", "convex", "grain", 0.5),
        ("deblur", "paper", "halo", 0.5),
        ("deblur", "paper", "photons", True),
        ("deblur", "paper", "find_borders", True),
        ("deblur", "convex", "grain", 0.5),
        ("deblur", "fast", "sequence", "greedy"),
    ],
)
def test_a_setting_without_effect_gets_a_note(grey, task, preset, name, value):
    seen = blur(grey)[:64, :64]
    usual = run_task(task, seen, preset, max_iter=3)
    result = run_task(task, seen, preset, max_iter=3, **{name: value})
    assert psnr(result.image, usual.image + 1e-9) > 60
    assert any(note.startswith(PARAMETERS[name].label) for note in result.notes)


@pytest.mark.parametrize("preset", TASKS["deblur"].presets)
@pytest.mark.parametrize("is_stars", [False, True])
def test_every_setting_of_deblurring_has_an_effect_or_a_note(
    grey, rng, preset, is_stars
):
    stars = 3e4 * (rng.random((64, 64)) < 0.004) + 20
    stars = np.uint16(rng.poisson(scipy.ndimage.convolve(stars, PSF)))
    seen = stars if is_stars else blur(grey, 3)[:64, :64]
    steps = {"max_iter": 12, "tol": 0, "accelerate": False}
    usual = run_task("deblur", seen, preset, **steps)
    changes = {"lam": 100, "stepsize": 0.3, "batch": 9, "noise": 0.3, "halo": 1}
    changes |= {"grain": 1, "linear_light": True, "accelerate": True}
    for name, value in changes.items():
        result = run_task("deblur", seen, preset, **steps | {name: value})
        has_note = any(PARAMETERS[name].label in note for note in result.notes)
        assert has_note or not np.array_equal(result.image, usual.image), name


@pytest.mark.parametrize("task", TASKS)
def test_channels_restored_apart_report_the_whole(grey, task):
    gains = np.array([300.0, 1, 40])
    truth = np.dstack([grey, grey[::-1], grey[:, ::-1]]) * gains
    planes = [blur(a, 2 + 3 * at) for at, a in enumerate(np.dsplit(truth / gains, 3))]
    seen = np.dstack(planes) * gains
    result = run_task(task, seen, reference=truth)
    error = norm(result.image - truth) / norm(truth)
    assert result.history[-1].relerr == pytest.approx(error, rel=1e-3)
    assert "3 separate parts" in result.notes[0]
    assert_array_equal(run_task(task, seen, **result.settings).image, result.image)
    if task != "inpaint":
        assert result.settings["noise"] is None and "noise" in result.notes[0]
