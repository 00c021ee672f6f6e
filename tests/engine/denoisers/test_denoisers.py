"""The block and patch-group denoisers, on one tile."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kzengine.denoisers.fourier_blocks import FourierBlocks
from kzengine.denoisers.patch_groups import PatchGroups


@pytest.mark.parametrize(
    "denoiser",
    [FourierBlocks(8, 4), FourierBlocks(6, 3), PatchGroups(6, 4), PatchGroups(14, 4)],
    ids=repr,
)
@pytest.mark.parametrize("frames", [1, 3])
def test_a_denoiser_is_the_identity_at_zero_sigma_and_removes_noise_at_the_true_one(
    rng, denoiser, frames
):
    noise = 0.1 * rng.standard_normal((frames, 3, 96, 96)).astype(np.float32)
    core = np.s_[..., 32:64, 32:64]

    def shrunk(sigma):
        total, weight = denoiser(
            noise, np.ones((frames, 96, 96), bool), (0, 0), sigma, 0
        )
        return total[core] / weight[core]

    assert_allclose(shrunk(1e-6), noise[core], atol=2e-3)
    assert shrunk(0.1).std() < 0.04


def test_ridge_regression_averages_with_a_flat_pilot_and_keeps_with_a_strong_one(rng):
    tile = np.float32(rng.standard_normal((1, 2, 80, 80)))
    wanted = np.zeros((1, 80, 80), bool)
    wanted[:, 32:48, 32:48] = True

    def result(pilot):
        total, weight = PatchGroups(8, 4)(tile, wanted, (0, 0), 1.0, 0, pilot)
        return (total / (weight + 1e-20))[..., 32:48, 32:48]

    assert result(0 * tile).std() < 0.25
    assert_allclose(result(100 * tile), tile[..., 32:48, 32:48], atol=0.02)
