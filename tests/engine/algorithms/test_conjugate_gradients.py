"""Conjugate gradients, against SciPy."""

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose

from kzengine.algorithms.conjugate_gradients import ConjugateGradients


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
