"""Each prior's prox, conjugate and Bregman distance, against their definitions."""

from functools import partial

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose

import kzengine as kz
from kzengine import priors, tproduct

LAM = 0.7
dct = partial(scipy.fft.dctn, norm="ortho")
idct = partial(scipy.fft.idctn, norm="ortho")


def clip_singular_values(z):
    slices = np.fft.fft(np.atleast_3d(z), axis=2).transpose(2, 0, 1)
    u, s, vh = np.linalg.svd(slices, full_matrices=False)
    return (
        np.fft.ifft(u * np.minimum(s, LAM)[:, None] @ vh, axis=0)
        .real.transpose(1, 2, 0)
        .reshape(z.shape)
    )


# Each prior, with the projection onto the dual ball of its norm, which is the prox of
# the conjugate of h.
CASES = {
    "plain": (priors.Plain, (6,), np.zeros_like),
    "l1": (partial(priors.L1, LAM), (6, 2), lambda z: z.clip(-LAM, LAM)),
    "transform": (
        partial(priors.TransformL1, LAM, dct, idct),
        (6, 4),
        lambda z: idct(dct(z).clip(-LAM, LAM)),
    ),
    "tall": (partial(priors.Nuclear, LAM), (6, 4), clip_singular_values),
    "wide": (partial(priors.Nuclear, LAM), (3, 7), clip_singular_values),
    "odd tnn": (partial(priors.Nuclear, LAM), (4, 3, 5), clip_singular_values),
    "even tnn": (partial(priors.Nuclear, LAM), (4, 3, 6), clip_singular_values),
    "one column": (partial(priors.Nuclear, LAM), (4, 1, 6), clip_singular_values),
}


@pytest.mark.parametrize("name", CASES)
def test_moreau_identity_conjugate_and_bregman_distance(rng, name):
    make, shape, project = CASES[name]
    prior, (z, y) = make(), rng.standard_normal((2, *shape))
    x = prior.prox(z)
    assert_allclose(x + project(z), z, atol=1e-10)
    assert prior.conjugate(z) == pytest.approx(np.sum((z - project(z)) ** 2) / 2)
    assert prior.bregman(x, z, y) == pytest.approx(
        prior.value(y) - prior.value(x) - np.vdot(z, y - x)
    )


def test_rounding_does_not_lift_a_bregman_distance_that_has_converged(rng):
    for _ in range(20):
        truth = rng.standard_normal(50)
        x = truth + 1e-12 * rng.standard_normal(50)
        # With equal signs, ℓ1 is linear between the two points and adds nothing.
        assert priors.L1(5.3).bregman(x, x + 5.3 * np.sign(x), truth) == pytest.approx(
            np.sum((x - truth) ** 2) / 2, rel=1e-9, abs=0
        )


def test_tracked_subspace_agrees_with_the_svd_when_a_new_value_appears(rng):
    prior = priors.Nuclear(5.0)
    u, _, vh = np.linalg.svd(rng.standard_normal((90, 80)), full_matrices=False)
    values = np.r_[50, 30, np.linspace(4, 0, 78)]
    for step in range(30):
        values[40] += 0.3  # a direction that was never tracked creeps past λ
        z = (u * values) @ vh + 1e-3 * rng.standard_normal((90, 80)) * (step % 2)
        assert_allclose(
            prior.prox(z), tproduct.threshold(z[..., None], 5.0)[..., 0], atol=1e-7
        )


@pytest.mark.parametrize("side", [5, 60])
def test_a_threshold_far_below_the_largest_value_stays_accurate(rng, side):
    u, _, vh = np.linalg.svd(rng.standard_normal((side, side)))
    values = np.geomspace(1e6, 1e-4, side)
    assert_allclose(
        priors.Nuclear(1e-3).prox(u * values @ vh),
        u * np.maximum(values - 1e-3, 0) @ vh,
        atol=1e-8,
    )


def test_a_transform_that_is_not_orthogonal_is_refused():
    with pytest.raises(ValueError, match="orthogonal"):
        priors.TransformL1(1, lambda x: 2 * x, lambda x: x / 2).prox(np.ones(4))


def test_a_users_prior_needs_only_its_penalty_and_prox(rng):
    class NonNegative(priors.Prior):
        def penalty(self, x):
            return 0.0

        def prox(self, z):
            return z.clip(0)

    a, truth = rng.random((25, 40)), rng.random(40) * (np.arange(40) < 4)
    assert_allclose(
        kz.solve(a, a @ truth, NonNegative(), max_iter=50_000).x, truth, atol=1e-5
    )
