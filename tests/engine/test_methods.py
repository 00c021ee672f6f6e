"""The loops that several tasks share, against dense formulas and other libraries."""

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose
from skimage.restoration import richardson_lucy

from kzengine.algorithms.conjugate_gradients import ConjugateGradients
from kzengine.algorithms.richardson_lucy import RichardsonLucyUpdate
from kzengine.blur.periodic import FFTGrid


@pytest.mark.parametrize("steps", [1, 4, 12])
@pytest.mark.parametrize("is_preconditioned", [False, True])
def test_conjugate_gradients_take_scipys_steps(rng, steps, is_preconditioned):
    root = rng.normal(size=(30, 12))
    matrix, target = root.T @ root, rng.normal(size=12)
    scales = 1 / np.diag(matrix) if is_preconditioned else np.ones(12)
    method = ConjugateGradients(matrix.__matmul__, target, scales.__mul__)
    expected, _ = scipy.sparse.linalg.cg(
        matrix, target, rtol=0, maxiter=steps, M=np.diag(scales)
    )
    assert_allclose(method.solved(steps), expected, atol=1e-9)


def test_richardson_lucy_takes_scikit_images_steps(rng):
    psf = rng.random((5, 3))
    psf /= psf.sum()
    seen = rng.uniform(0.1, 1, (20, 24))

    class Update(RichardsonLucyUpdate):
        def relative_residual(self, x):
            return seen / scipy.signal.convolve(x, psf, "same") - 1

        def adjoint(self, y):
            # scikit-image takes Hᵀ1 for 1, also at the edges.
            return scipy.signal.correlate(y + 1, psf, "same") - 1

    method = Update(np.full(seen.shape, 0.5))
    for _ in range(8):
        method.step()
    assert_allclose(method.x, richardson_lucy(seen, psf, 8, clip=False), rtol=1e-6)


@pytest.mark.parametrize("sides", [(1, 1), (5, 9), (11, 3)])
def test_no_kernel_reaches_round_a_periodic_frame(rng, sides):
    plane, kernel = rng.random((23, 30), np.float32), rng.random(sides)
    frame = FFTGrid(plane.shape, sides)
    blurred = frame.filtered(plane, frame.transfer(kernel))[frame.inside]
    # Given two types, SciPy converts an empty array, and may warn of what lay in it.
    expected = scipy.signal.convolve(plane.astype(float), kernel, "same")
    assert_allclose(blurred, expected, atol=1e-4)
