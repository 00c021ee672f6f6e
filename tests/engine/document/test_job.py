"""Pictures held in patches, and jobs on a part of one."""

from dataclasses import replace

import numpy as np
import pytest
from cases import PRESETS, psnr
from numpy.testing import assert_array_equal

import kzengine as kz
from kzengine.document.job import EditJob
from kzengine.document.patches import LayeredImage, Patch
from kzengine.image.boxes import Box
from kzengine.settings import Settings
from kzengine.tasks.registry import TASKS, task_named


def random_box(rng, step=None):
    starts = rng.integers(0, 28, 2)
    return Box(
        *(slice(int(start), int(rng.integers(start + 1, 31)), step) for start in starts)
    )


def test_any_crop_of_a_layered_picture_is_that_of_the_flat_one(rng):
    flat = rng.random((2, 30, 30, 3))
    layered = LayeredImage(flat.copy())
    for _ in range(200):
        box = random_box(rng)
        flat[:, *box] = values = rng.random(flat[:, *box].shape)
        layered = layered.with_patch(Patch(box, values))
        view = random_box(rng, int(rng.integers(1, 5)))
        assert_array_equal(layered.crop(view, slice(1, 2)), flat[1:2, *view])


def test_a_spot_in_a_large_picture_reads_and_keeps_only_its_surroundings(grey):
    picture = np.tile(grey, (12, 12))[None, ..., None]
    mask = np.zeros(picture.shape[:3], bool)
    mask[:, 700:710, 900:915] = True
    job = EditJob(TASKS["inpaint"], LayeredImage(picture), Patch.of_mask(mask))
    answer = job.start().result().image
    assert answer.shape == (1, 10, 15, 1) and answer.base is None
    assert job.problem().image.pixels.size < picture.size / 10
    whole = kz.inpaint(picture, mask, frames=True).image
    errors = [
        np.abs(np.float64(fill) - picture[:, *job.box]).mean()
        for fill in (answer, whole[:, *job.box])
    ]
    assert errors[0] < 1.3 * errors[1] + 1


def test_an_unknown_task_is_refused():
    with pytest.raises(ValueError, match="inpaint, deblur"):
        task_named("colourise")


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("region", [None, Box(slice(20, 70), slice(30, 90))])
def test_a_reference_changes_no_step_and_measures_the_picture_or_the_region(
    grey, preset, region
):
    truth = np.tile(grey, (4, 1))[None, ..., None]
    seen, mask = truth.copy(), np.zeros(truth.shape[:3], bool)
    mask[:, 40:44, 50:70] = True
    seen[mask] = seen[:, 500:] = 0  # also where no repair reaches
    blind = EditJob.on(TASKS["inpaint"], seen, mask, None, preset, Settings(max_iter=9))
    blind = replace(blind, region=region, prefers_plain_steps=True)
    without, known = (
        job.start().result() for job in (blind, replace(blind, reference=truth))
    )
    assert known.settings == without.settings
    assert_array_equal(known.image, without.image)
    seen[blind.box.index] = known.image
    box = region or Box.whole(seen.shape[1:3])
    expected = psnr(seen[box.index], truth[box.index])
    assert known.history[-1].psnr == pytest.approx(expected)


def test_an_intact_picture_is_its_own_reference(grey):
    picture, mask = grey[None, ..., None], np.zeros((1, *grey.shape), bool)
    mask[:, 40:44, 50:70] = True
    job = EditJob.on(TASKS["inpaint"], picture, mask, preset="convex")
    own, given = (
        replace(job, **how).start().result().history[-1]
        for how in ({"is_own_reference": True}, {"reference": picture})
    )
    assert own.relerr > 0 and (own.relerr, own.bregman) == (given.relerr, given.bregman)
