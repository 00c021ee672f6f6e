"""The estimators of a non-parametric kernel."""

import numpy as np
import pytest
import scipy
from psf_cases import arc, developed, photographed
from skimage import data

from kzengine.blur.kernels import cosine_similarity
from kzengine.estimation.psf.grey import GreyVersions, linearised
from kzengine.estimation.psf.kernel_fit import _non_negative_fit
from kzengine.estimation.psf.light_streaks import typical_streak
from kzengine.estimation.psf.multiscale import (
    kernel_from_streaks,
    restarted_kernels,
    without_intrinsic_blur,
)
from kzengine.image.image import Image


def test_a_kernel_is_fitted_as_non_negative_least_squares_would(rng):
    edges = rng.standard_normal((2, 1, 40, 40)).astype(np.float32)
    gram = sum(scipy.signal.correlate(one, one) for one in edges[:, 0])[35:44, 33:46]
    target = rng.standard_normal((5, 7)).astype(np.float32)
    matrix = [gram[4 - i : 9 - i, 6 - j : 13 - j].ravel() for i, j in np.ndindex(5, 7)]
    root = np.linalg.cholesky(matrix).T
    expected = scipy.optimize.nnls(root, np.linalg.solve(root.T, target.ravel()))[0]
    found = _non_negative_fit(gram, target, np.zeros((5, 7), np.float32))
    assert found.ravel() == pytest.approx(expected / expected.sum(), abs=1e-4)


def test_variational_bayes_finds_a_wide_shake():
    kernel = arc(25)
    image = Image.of(photographed("astronaut", kernel)[:256, 100:356], False)
    found = restarted_kernels(GreyVersions.of(image, False).encoded)
    assert max(cosine_similarity(one.at(1), kernel) for one in found) > 0.75


def test_the_intrinsic_blur_is_taken_out_of_a_kernel():
    soft = scipy.ndimage.gaussian_filter(np.pad(arc(25), 3), 0.5)
    thin = without_intrinsic_blur(soft)
    assert cosine_similarity(thin, arc(25)) > 0.99 > cosine_similarity(soft, arc(25))


def test_light_streaks_give_their_kernel(rng):
    light = 0.05 * data.camera()[:300, :300] / 255
    light[40:260:50, 40:260:50] = rng.uniform(4, 14, (5, 5))
    seen = scipy.ndimage.convolve(light, arc(25) / arc(25).sum())
    assert cosine_similarity(typical_streak(seen), arc(25)) > 0.85
    assert typical_streak(light) is None


def test_clipped_streaks_give_their_kernel_without_the_width_of_their_sources(rng):
    light = 0.05 * data.camera()[:240, :240] / 255
    for row, column in rng.integers(20, 220, (25, 2)):
        light[row : row + 3, column : column + 3] = rng.uniform(3, 30)
    kernel = scipy.ndimage.gaussian_filter(arc(19) / arc(19).sum(), 0.5)
    seen = developed(scipy.ndimage.convolve(light, kernel))
    channel = GreyVersions.of(Image.of(seen, False), False).channel
    found = kernel_from_streaks(channel).kernel
    streak = typical_streak(linearised(np.float32(seen / 255)))
    assert cosine_similarity(found, kernel) > max(
        0.8, cosine_similarity(streak, kernel) + 0.05
    )
