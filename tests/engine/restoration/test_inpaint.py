"""kz.inpaint on pictures and frames."""

import numpy as np
import pytest
from cases import PRESETS, psnr, scratches
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data, restoration
from synthetic import as_bytes

import kzengine as kz
from kzengine.experiments import damage

ROWS, COLUMNS = np.indices((192, 192))


def test_inpainting_beats_biharmonic_and_best_beats_fast(colour, rng):
    mask = scratches(colour) | (rng.random(colour.shape[:2]) < 0.4)
    peer = 255 * restoration.inpaint_biharmonic(colour, mask, channel_axis=2)
    fast, best = (
        psnr(kz.inpaint(colour, mask, preset).image, colour)
        for preset in ("fast", "best")
    )
    assert psnr(peer, colour) < fast < best


@pytest.mark.parametrize("preset", PRESETS)
def test_only_the_mask_changes_and_what_lies_under_it_has_no_effect(
    colour, rng, preset
):
    image, mask = colour[:70, :70] * np.float32(3.3) - 100, scratches(colour[:70, :70])
    mask[10:55, 10:55] = True
    junk = np.where(
        mask[..., None], rng.choice([np.nan, np.inf, 1e30], image.shape), image
    ).astype(np.float32)
    result, other = (
        kz.inpaint(given, mask, preset, max_iter=8).image for given in (image, junk)
    )
    assert result.dtype == np.float32
    assert_array_equal(result[~mask], image[~mask])
    assert_array_equal(result, other)


def test_holes_in_corners_and_on_borders_are_filled():
    ramp = np.add.outer(np.linspace(0.3, 0.5, 70), np.linspace(0, 0.2, 90))
    mask = np.zeros((70, 90), bool)
    mask[:9, :9] = mask[-9:, -9:] = mask[30:40, -6:] = mask[-1] = True
    assert_allclose(kz.inpaint(ramp * ~mask, mask).image, ramp, atol=0.04)


@pytest.mark.parametrize("preset", PRESETS)
def test_an_empty_mask_changes_nothing(grey, preset):
    assert_array_equal(kz.inpaint(grey, np.zeros(grey.shape), preset).image, grey)


@pytest.mark.parametrize("preset", ["fast", "best"])
def test_frames_help_each_other(preset):
    pan = np.stack(
        [data.camera()[100:164, 200 + frame : 264 + frame] for frame in range(10)]
    )
    mask = damage.lost_pixels(pan.shape, 0.7)
    mask[4, 20:44, 20:44] = True
    together = kz.inpaint(pan, mask, preset, frames=True).image
    assert (
        psnr(together[4], pan[4])
        > psnr(kz.inpaint(pan[4], mask[4], preset).image, pan[4]) + 3
    )


@pytest.mark.parametrize(("grain", "least", "most"), [(8, 5.5, 10.5), (0, 0, 1)])
def test_a_fill_has_the_grain_of_its_surroundings(grain, least, most, rng):
    film = as_bytes(rng.normal(100 + 0.3 * ROWS, grain))
    hole = np.hypot(ROWS - 50, COLUMNS - 70) < 8
    detail = kz.inpaint(film, hole).image - (100 + 0.3 * ROWS)
    assert least <= detail[hole].std() <= most
