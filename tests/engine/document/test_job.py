"""Pictures held in patches, and jobs on a part of one."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import kzengine as kz
from kzengine.document.job import EditJob
from kzengine.document.patches import LayeredImage, Patch
from kzengine.image.boxes import Box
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
