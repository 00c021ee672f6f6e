"""A microscope's PSF, against diffraction theory."""

import numpy as np
import scipy
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal

import kzengine as kz


def middle_slice_row(psf):
    return psf[len(psf) // 2, psf.shape[1] // 2, psf.shape[2] // 2 :]


def test_a_narrow_aperture_gives_airys_pattern_and_a_sinc_along_the_axis():
    psf = kz.microscope_psf("widefield", 0.1, 500, (0.2, 0.2, 10))
    v = 2 * np.pi * 0.1 / 0.5 * 0.2 * np.arange(1, 30)
    row = middle_slice_row(psf)
    assert_allclose(row[1:30] / row[0], (2 * scipy.special.j1(v) / v) ** 2, atol=0.005)
    axis = psf[len(psf) // 2 :, psf.shape[1] // 2, psf.shape[2] // 2]
    expected = np.sinc(0.1**2 * 10 * np.arange(len(axis)) / (2 * 0.5)) ** 2
    assert_allclose(axis / axis[0], expected, atol=0.01)


def test_a_wide_aperture_is_as_wide_as_a_sum_of_plane_waves_makes_it():
    u, v = np.meshgrid(*[np.linspace(-1, 1, 201) * 1.4 / 1.518] * 2)
    sin, azimuth = (
        one[np.hypot(u, v) < 1.4 / 1.518] for one in (np.hypot(u, v), np.arctan2(v, u))
    )
    cos = np.sqrt(1 - sin**2)
    waves = np.exp(
        2j
        * np.pi
        * 1.518
        / 0.52
        * np.outer(0.02 * np.arange(15), sin * np.cos(azimuth))
    )
    radial = np.array([cos * np.cos(azimuth), cos * np.sin(azimuth), -sin])
    around = np.array([-np.sin(azimuth), np.cos(azimuth), 0 * azimuth])
    fields = (
        radial * np.cos(azimuth - a) - around * np.sin(azimuth - a)
        for a in (0, np.pi / 2)
    )
    expected = sum(
        (np.abs(waves @ (one / cos**0.5).T) ** 2).sum(axis=1) for one in fields
    )
    row = middle_slice_row(kz.microscope_psf("widefield", 1.4, 520, (0.02, 0.02, 1)))
    assert_allclose(row[:15] / row[0], expected / expected[0], atol=0.01)


def test_depth_in_another_medium_dims_the_peak_and_skews_the_axis():
    def psf(**sample):
        return kz.microscope_psf("widefield", 1.3, 520, (0.1, 0.1, 0.2), **sample)

    deep = psf(sample_index=1.33, depth=20)
    assert_allclose(psf(depth=20), psf(), atol=1e-6)
    assert deep.max() < 0.6 * psf().max() and deep.max() == deep[len(deep) // 2].max()
    assert norm(deep - deep[::-1]) > 0.3 * norm(deep)
    assert_array_equal(psf(sample_index=1.33, depth=-20), deep[::-1])
