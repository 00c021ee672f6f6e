"""The Richardson-Lucy update, against scikit-image."""

import numpy as np
import scipy
from numpy.testing import assert_allclose
from skimage.restoration import richardson_lucy

from kzengine.algorithms.richardson_lucy import RichardsonLucyUpdate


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
