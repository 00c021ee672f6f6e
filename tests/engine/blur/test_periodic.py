"""Convolution on a padded FFT grid, against SciPy."""

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose

from kzengine.blur.periodic import FFTGrid


@pytest.mark.parametrize("sides", [(1, 1), (5, 9), (11, 3)])
def test_no_kernel_wraps_around_the_grid(rng, sides):
    plane, kernel = rng.random((23, 30), np.float32), rng.random(sides)
    grid = FFTGrid(plane.shape, sides)
    blurred = grid.filtered(plane, grid.transfer(kernel))[grid.inside]
    # Given two types, SciPy converts an empty array, and may warn of what lay in it.
    expected = scipy.signal.convolve(plane.astype(float), kernel, "same")
    assert_allclose(blurred, expected, atol=1e-4)
