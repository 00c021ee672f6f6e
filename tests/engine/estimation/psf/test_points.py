"""PSFs that are measured from point sources."""

import numpy as np
import pytest
import scipy
from numpy.linalg import norm
from numpy.testing import assert_allclose
from psf_cases import KERNEL, star_field

import kzengine as kz
from kzengine.blur.kernels import cosine_similarity
from kzengine.estimation.psf.measured import psf_from_point
from kzengine.estimation.psf.points import psf_from_points
from kzengine.image.image import Image


def test_a_point_of_light_gives_its_kernel(rng):
    patch = (
        0.1 + np.pad(KERNEL, ((5, 12), (9, 7))) + 1e-4 * rng.standard_normal((20, 19))
    )
    assert_allclose(psf_from_point(Image.of(patch, False)), KERNEL, atol=1e-3)
    with pytest.raises(ValueError, match="no point of light"):
        psf_from_point(Image.of(np.full((20, 20), 0.3), False))


def test_the_psf_of_stars_is_not_misled_by_galaxies_cosmic_rays_or_clipping(rng):
    kernel = scipy.ndimage.gaussian_filter(np.pad(np.eye(3), 9), 1.2) / 3
    light = star_field(rng, kernel) + 200
    knots = np.zeros_like(light)
    knots[16::24, 16::24] = 10 ** rng.uniform(4, 5.5, (8, 8))
    knots = scipy.ndimage.gaussian_filter(knots, 2.2) + 200
    light = np.hstack([light, knots])
    light[110:131, 110:131] += 9e6 * kernel
    light[80, 80:82] = 6e4
    blur, count = psf_from_points(
        Image.of(np.uint16(rng.poisson(light).clip(0, 65535)), False)
    )
    assert count > 12 and cosine_similarity(blur.kernel(), kernel) > 0.998
    assert blur.kernel().max() == pytest.approx(kernel.max(), rel=0.05)


def test_beads_give_a_psf_with_depth_and_a_photo_gives_none(rng, grey):
    psf = kz.microscope_psf("confocal", 1.2, 520, (0.08, 0.08, 0.2))
    beads = np.zeros((30, 90, 90))
    beads[15, 20::25, 20::25] = 1e5
    seen = rng.poisson(scipy.signal.fftconvolve(beads, psf, "same") + 50)
    blur, count = psf_from_points(Image.of(np.float32(seen)))
    found = blur.psf()[..., 0]
    overlap = scipy.signal.fftconvolve(found, psf).max()
    assert count == 9 and overlap > 0.99 * norm(found) * norm(psf)
    with pytest.raises(ValueError, match="no star or bead"):
        psf_from_points(Image.of(scipy.ndimage.gaussian_filter(grey, 3), False))
