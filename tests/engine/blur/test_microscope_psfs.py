"""Measured and theoretical PSFs of a microscope."""

import numpy as np
import pytest
from numpy.linalg import norm

import kzengine as kz
from kzengine.blur.kernels import gaussian
from kzengine.blur.measured import cleaned
from kzengine.io.psf import read_psf


def test_a_measured_psf_loses_its_offset_and_other_kernels_are_kept(rng):
    spot = gaussian(2, 31)
    bead, notes = cleaned(rng.normal(3000 * spot / spot.max() + 150, 5))
    assert norm(bead / bead.sum() - spot) < 0.03 * norm(spot) and "offset" in notes[0]
    moved, notes = cleaned(np.fft.ifftshift(spot))
    assert np.array_equal(moved, spot) and "corner" in notes[0]
    for kernel in (
        np.ones((15, 15)),
        gaussian(5, 11),
        np.eye(15),
        rng.random((11, 11)),
        np.ones((3, 3)),
    ):
        assert cleaned(kernel)[0] is kernel


def test_a_widefield_psf_has_its_first_dark_ring_where_airy_says():
    psf = kz.microscope_psf("widefield", 0.3, 500, (0.1, 0.1, 2))
    profile = psf[len(psf) // 2, psf.shape[1] // 2, psf.shape[2] // 2 :]
    assert 0.1 * np.argmax(np.diff(profile) > 0) == pytest.approx(
        0.61 * 0.5 / 0.3, abs=0.06
    )


def test_a_psf_of_other_voxels_is_fitted_or_refused(tmp_path):
    psf = np.float32(kz.microscope_psf("confocal", 1.2, 520, (0.05, 0.05, 0.1)))
    kz.write(
        tmp_path / "psf.tif", kz.Picture(psf[..., None], spacing=(5e-5, 5e-5, 1e-4))
    )
    stack = np.zeros((4, 8, 8, 1))
    blur, notes = read_psf(
        tmp_path / "psf.tif", kz.Picture(stack, spacing=(1e-4, 1e-4, 1e-4))
    )
    assert blur.kernels.shape[1] == pytest.approx(psf.shape[1] / 2, abs=2)
    assert "resampled" in notes[0]
    with pytest.raises(ValueError, match="voxels"):
        read_psf(tmp_path / "psf.tif", kz.Picture(stack, spacing=(1e-2, 1e-2, 1e-4)))
