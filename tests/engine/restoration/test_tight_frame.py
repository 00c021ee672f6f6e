"""The tight frame's prior, against the dense matrix of its transform."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kzengine.restoration.tight_frame import FrameSparsity, TightFrame

SIZE, LAM = (9, 14), 0.3


def dense_transform(wanted, side):
    """Return W, with a row for each frequency of each block, and each row's weight."""
    half = side // 2
    line = np.sin(np.pi * (np.arange(side) + 0.5) / side)
    frequency = np.hypot(*np.meshgrid(*[np.fft.fftfreq(side)] * 2))
    units = np.pad(
        np.eye(wanted.size).reshape(-1, *SIZE), [(0, 0), *[(half, side)] * 2]
    )
    padded = np.pad(wanted, (half, side))
    rows = []
    for top in range(0, SIZE[0] + half, half):
        for left in range(0, SIZE[1] + half, half):
            block = np.s_[..., top : top + side, left : left + side]
            if padded[block].any():
                spectra = np.fft.fft2(units[block] * np.outer(line, line), norm="ortho")
                rows.append(spectra.reshape(wanted.size, -1).T)
    matrix = np.concatenate(rows)
    coverage = (np.abs(matrix) ** 2).sum(axis=0)
    weights = (4 * np.maximum(frequency, 0.5 / side)) ** 0.5
    return matrix / np.sqrt(coverage + 1e-30), np.tile(weights.ravel(), len(rows))


@pytest.mark.parametrize("sides", [(4,), (6, 8)])
@pytest.mark.parametrize("is_everywhere", [True, False])
def test_the_prox_and_the_distance_are_those_of_the_coefficients(
    rng, sides, is_everywhere
):
    wanted = np.full(SIZE, is_everywhere)
    wanted[2, 3] = True
    matrices, weights = zip(*(dense_transform(wanted, n) for n in sides), strict=True)
    w = np.concatenate(matrices) / len(sides) ** 0.5
    thresholds = LAM * np.concatenate(weights)[:, None] / len(sides) ** 0.5
    z, reference = rng.standard_normal((2, wanted.size, 3))
    reference *= np.isclose((np.abs(w) ** 2).sum(axis=0), 1)[:, None]

    def f(coefficients):
        lengths = np.linalg.norm(coefficients, axis=1, keepdims=True)
        return (lengths**2 / 2 + thresholds * lengths).sum()

    lengths = np.linalg.norm(w @ z, axis=1, keepdims=True)
    c = w @ z * np.maximum(1 - thresholds / (lengths + 1e-30), 0)
    distance = f(w @ reference) - f(c) - np.vdot(w @ z, w @ reference - c).real

    frames = [TightFrame(wanted[None], 3, side) for side in sides]
    prior = FrameSparsity(LAM, frames, 0.5, channel_axis=3)
    z, reference = (one.reshape(1, *SIZE, 3) for one in (z, reference))
    x = prior.prox(z)
    assert_allclose(x.reshape(-1, 3), (w.conj().T @ c).real, atol=1e-4)
    assert prior.bregman(x, z, reference) == pytest.approx(distance, rel=1e-4)
    assert prior.bregman(x.copy(), z, reference) == pytest.approx(distance, rel=1e-4)
