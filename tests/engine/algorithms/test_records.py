"""What a run says of itself: its algorithm, its epochs, its dual objective and its steps."""

from itertools import count

import numpy as np
import pytest
import scipy
from cases import PSF, blur, scratches
from numpy.linalg import norm
from numpy.testing import assert_allclose

import kzengine as kz
from kzengine import priors, systems, tproduct


def consistent(kind, rng):
    """Return a system, a prior, and an X that meets the constraints."""
    a, x = rng.normal(size=(15, 30)), rng.normal(size=30)
    if kind in ("dense", "sparse"):
        matrix = a if kind == "dense" else scipy.sparse.csr_array(a)
        return systems.Rows(matrix, a @ x), priors.L1(0.5), x
    a, x = rng.normal(size=(9, 5, 4)), rng.normal(size=(5, 3, 4))
    if kind == "slices":
        return systems.Slices(a, tproduct.tprod(a, x)), priors.Nuclear(0.5), x
    return systems.Entries(x, rng.random(x.shape) < 0.6), priors.Nuclear(0.5), x


@pytest.mark.parametrize("kind", ["dense", "sparse", "slices", "entries"])
@pytest.mark.parametrize("batch", [1, 4])
@pytest.mark.parametrize("has_start", [False, True])
def test_the_dual_objective_is_the_bregman_distance_less_a_constant(
    rng, kind, batch, has_start
):
    system, prior, x = consistent(kind, rng)
    start = rng.normal(size=x.shape) if has_start else None
    settings = {"batch": batch, "max_iter": 200, "tol": 0, "start": start}
    blind, told = (
        kz.Solver(system, prior, "random", reference=reference, **settings)
        .run()
        .history
        for reference in (None, x)
    )
    falls = [blind[0].dual - record.dual for record in blind]
    assert_allclose(falls, [told[0].bregman - one.bregman for one in told], atol=1e-9)
    assert falls[-1] > 0.1


@pytest.mark.parametrize("sequence", ["cyclic", "random", "shuffled", "greedy"])
@pytest.mark.parametrize("seed", range(3))
def test_the_step_count_is_the_step_that_met_the_tolerance(sequence, seed):
    rng = np.random.default_rng(seed)
    a = rng.normal(size=(300, 40))
    a /= norm(a, axis=1, keepdims=True)
    b = a @ rng.normal(size=40)
    by_hand = kz.Solver(systems.Rows(a, b), priors.Plain(), sequence, tol=0)
    needed = next(
        k
        for k in count(1)
        if by_hand.step() or norm(a @ by_hand.x - b) <= 1e-8 * norm(b)
    )
    last = kz.solve(a, b, sequence=sequence).history[-1]
    assert needed <= last.iteration <= 1.01 * needed + 3
    assert last.epochs == pytest.approx(last.iteration / 300)


def test_each_algorithm_has_its_own_name(rng, grey):
    a = rng.normal(size=(20, 30))
    b = a @ rng.normal(size=30)
    runs = {
        "regularized Kaczmarz": kz.solve(a, b, "l1", sequence="random", max_iter=5),
        "conjugate gradients": kz.solve(a, b),
        "dual conjugate gradients": kz.solve(a, b, "l1"),
        "exact-step Kaczmarz": kz.solve(
            a, b, "l1", batch=2, accelerate=True, max_iter=5
        ),
        "least squares by the SVD": kz.solve(a.T, rng.normal(size=30)),
        "accelerated linearized Bregman": kz.deblur(blur(grey), PSF, "convex"),
        "plug-and-play HQS": kz.inpaint(grey, scratches(grey)),
        "none": kz.denoise(np.zeros((64, 64))),
    }
    assert [run.method for run in runs.values()] == [*runs]


def test_the_distance_of_another_algorithm_is_half_the_squared_error(grey):
    truth = grey / 255
    result = kz.denoise(np.random.default_rng(0).normal(truth, 0.05), reference=truth)
    expected = norm(result.image - truth) ** 2 / 2
    assert result.history[-1].bregman == pytest.approx(expected, rel=0.02)
