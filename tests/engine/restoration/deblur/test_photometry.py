"""Poisson deconvolution keeps the flux and the background of stacks and star fields."""

import numpy as np
import pytest
import scipy
from numpy.linalg import norm
from psf_cases import star_field

import kzengine as kz
from kzengine.blur.kernels import gaussian


def test_a_stack_cut_from_a_specimen_keeps_its_flux_and_its_end_slices(rng):
    psf = kz.microscope_psf("widefield", 1.2, 520, (0.15, 0.15, 0.4))[
        18:-18, 32:-32, 32:-32
    ]
    scene = 4e4 * scipy.ndimage.gaussian_filter(
        1.0 * (rng.random((44, 80, 80)) < 0.004), 0.8
    )
    inner = np.s_[14:30, 16:64, 16:64]
    counts = rng.poisson(
        scipy.signal.fftconvolve(scene, psf / psf.sum(), "same")[inner]
    )
    result = kz.deblur(np.float32(3 * counts + 500), psf, frames=True).image
    light, truth = (result - 500) / 3, scene[inner]
    assert light.sum() == pytest.approx(truth.sum(), rel=0.25)
    assert light[[0, -1]].sum() == pytest.approx(truth[[0, -1]].sum(), rel=0.5)
    assert norm(light - truth) < 0.6 * norm(counts - truth)


def test_the_faint_side_of_a_sky_is_not_lifted(rng):
    glow = np.linspace(100, 160, 200)
    seen = np.float32(rng.poisson(star_field(rng, gaussian(1.5)) + glow))
    result = kz.deblur(seen, gaussian(1.5))
    assert "points of light" in result.notes[-1]
    assert result.image[:, :10].mean() == pytest.approx(seen[:, :10].mean(), abs=2)
    assert result.image.sum() == pytest.approx(seen.sum(), rel=0.01)


def test_floats_that_were_scaled_to_1_may_pass_it(rng):
    seen = np.float32(rng.poisson(star_field(rng, gaussian(1.5)) + 100))
    counts, scaled = (
        kz.deblur(one, gaussian(1.5)).image for one in (seen, seen / seen.max())
    )
    assert scaled.max() == pytest.approx(counts.max() / seen.max(), rel=0.05)
    assert scaled.max() > 3
