"""Blur kernels: their shapes and their centre."""

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose
from psf_cases import KERNEL

from kzengine.blur.kernels import as_kernel
from kzengine.blur.parametric import ParametricBlur


def covariance(kernel):
    rows, columns = np.indices(kernel.shape).reshape(2, -1)
    return np.cov([columns, -rows], aweights=kernel.ravel(), bias=True)


@pytest.mark.parametrize(
    ("length", "angle"), [(9.5, 0), (20.3, 30), (14, 90), (31.7, 140)]
)
def test_a_motion_has_its_length_and_runs_anticlockwise(length, angle):
    values, vectors = np.linalg.eigh(
        covariance(ParametricBlur("motion", length, angle).kernel())
    )
    assert (12 * values[1]) ** 0.5 == pytest.approx(length, rel=0.02)
    assert (
        abs(vectors[:, 1] @ [np.cos(np.radians(angle)), np.sin(np.radians(angle))])
        > 0.9999
    )


@pytest.mark.parametrize("radius", [2.3, 2.5, 7.9])
def test_disks_and_gaussians_take_fractional_sizes(radius):
    assert 1 / ParametricBlur("disk", radius).kernel().max() == pytest.approx(
        np.pi * radius**2, rel=0.01
    )
    assert covariance(ParametricBlur("gaussian", radius).kernel())[
        0, 0
    ] ** 0.5 == pytest.approx(radius, rel=0.02)


def test_scale_and_an_off_centre_padding_do_not_matter():
    assert_allclose(as_kernel(np.pad(255 * KERNEL, ((2, 30), (25, 4)))), KERNEL)


def test_an_even_kernel_is_centred_at_half_its_size(rng):
    kernel, image = rng.random((4, 6)), rng.random((12, 12))
    expected = scipy.signal.convolve2d(image, kernel / kernel.sum())[2:14, 3:15]
    assert_allclose(scipy.signal.convolve2d(image, as_kernel(kernel), "same"), expected)
