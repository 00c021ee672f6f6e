"""The hand-vectorised kernels against the same formulas in NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kzengine.compiled import fft, vectors
from kzengine.denoisers.fourier_blocks import FourierBlocks
from kzengine.denoisers.patch_groups import PatchGroups


def window(size):
    line = np.sin(np.pi * (np.arange(size) + 0.5) / size)
    return np.outer(line, line)


@pytest.mark.parametrize("size", fft.SIZES)
def test_blocks_that_do_not_overlap_are_shrunk_by_their_formula(rng, size):
    tile, w = rng.random((1, 1, 7 * size, 7 * size + 8), np.float32), window(size)
    wanted = np.zeros(tile.shape[1:], bool)
    wanted[:, : 5 * size, : 5 * size] = True
    total, weight = FourierBlocks(size, size, strength=2)(tile, wanted, (0, 0), 0.1, 0)

    blocks, found, weights = (
        a[0, 0, : 5 * size, : 5 * size].reshape(5, size, 5, size).swapaxes(1, 2)
        for a in (tile, total, weight)
    )
    means = (blocks * w).sum(axis=(2, 3), keepdims=True) / w.sum()
    spectra, waves = np.fft.fft2((blocks - means) * w), 4 * np.fft.fftfreq(size)
    theta = (2 * 0.1 * np.hypot(np.hypot(waves[:, None], waves), 0.1) ** -0.15) ** 2 * (
        w**2
    ).sum()
    shrunk = np.fft.ifft2(
        spectra * abs(spectra) ** 4 / (abs(spectra) ** 4 + theta**2)
    ).real
    assert_allclose(found / weights * w, shrunk + means * w, atol=1e-5)


@pytest.mark.parametrize("size", [6, 14])
def test_a_group_is_the_nearest_patches_with_their_small_singular_values_dropped(
    rng, size
):
    waves = np.sin(np.add.outer(0.9 * np.arange(96), 0.5 * np.arange(96)))
    tile = np.float32(waves + 0.02 * rng.standard_normal((1, 3, 96, 96)))
    wanted = np.zeros((1, 96, 96), bool)
    wanted[0, 48, 48] = True
    total, weight = PatchGroups(size, 16, strength=3)(tile, wanted, (0, 0), 0.02, 0)

    patches = np.lib.stride_tricks.sliding_window_view(tile[0], (size, size), (1, 2))
    distances = ((patches[0, 32:64, 32:64] - patches[0, 48, 48]) ** 2).sum(axis=(2, 3))
    tops, lefts = np.add(np.divmod(np.argsort(distances, axis=None)[:32], 32), 32)
    group = patches[:, tops, lefts].swapaxes(0, 1).reshape(32, -1)
    u, s, vh = np.linalg.svd(group - group.mean(axis=0), full_matrices=False)
    shrunk = (u * s * (s > 3 * 0.02 * (32**0.5 + size * 3**0.5))) @ vh + group.mean(
        axis=0
    )
    sums, weights = np.zeros((3, 96, 96)), np.zeros((96, 96))
    for top, left, patch in zip(
        tops, lefts, shrunk.reshape(32, 3, size, size), strict=True
    ):
        sums[:, top : top + size, left : left + size] += window(size) * patch
        weights[top : top + size, left : left + size] += window(size)
    covered = weights > 0
    assert ((weight[0, 0] > 0) == covered).all()
    assert_allclose(
        total[0][:, covered] / weight[0, 0, covered],
        sums[:, covered] / weights[covered],
        atol=5e-3,
    )


def test_aligned_zeros_start_on_a_32_byte_boundary():
    arrays = [vectors.aligned_zeros(size, 3) for size in range(1, 40)]
    assert all(one.ctypes.data % 32 == 0 and not one.any() for one in arrays)
