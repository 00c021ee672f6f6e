"""The paper's theorems, on small seeded problems. docs/method.md maps each to its
test.
"""

from itertools import pairwise

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose

import kzengine as kz
from kzengine import priors, systems
from kzengine.tproduct import bcirc, fold, threshold, tprod, transpose, unfold


def soft(z, lam):
    return np.sign(z) * np.maximum(np.abs(z) - lam, 0)


def tensor_problem(rng, rows, depth):
    a, truth = rng.standard_normal((rows, 5, depth)), rng.standard_normal((5, 3, depth))
    return a, tprod(a, truth), truth


@pytest.mark.parametrize("depth", [3, 4])
@pytest.mark.parametrize(
    "prior",
    [priors.Plain(), priors.L1(0.3), priors.Nuclear(0.3)],
    ids=["plain", "l1", "tnn"],
)
def test_each_step_lowers_the_bregman_distance_by_the_promised_amount(
    rng, prior, depth
):
    a, b, truth = tensor_problem(rng, 4, depth)
    t = 1.5 / depth
    solver = kz.Solver(systems.Slices(a, b), prior, stepsize=t, tol=0)

    def distance():
        return (
            prior.value(truth)
            - prior.value(solver.x)
            - np.vdot(solver.z, truth - solver.x)
        )

    for step in range(40):
        i, before = slice(step % 4, step % 4 + 1), distance()
        promised = (
            t
            * (1 - t * depth / 2)
            * np.sum((b[i] - tprod(a[i], solver.x)) ** 2)
            / np.sum(a[i] ** 2)
        )
        solver.step()
        assert distance() <= before - promised + 1e-10


@pytest.mark.parametrize(
    "sequence", ["cyclic", "random", "uniform", "shuffled", "greedy"]
)
@pytest.mark.parametrize("batch", [1, 3])
def test_l1_limit_is_the_minimiser_that_slsqp_finds(rng, sequence, batch):
    a, b = rng.standard_normal((5, 12)), rng.standard_normal(5)
    signs = np.hstack([np.eye(12), -np.eye(12)])
    found = scipy.optimize.minimize(
        lambda parts: np.sum((signs @ parts) ** 2) / 2 + 0.4 * parts.sum(),
        np.zeros(24),
        method="SLSQP",
        bounds=[(0, None)] * 24,
        constraints={"type": "eq", "fun": lambda parts: a @ signs @ parts - b},
        tol=1e-14,
    )
    solution = kz.solve(
        a, b, "l1", lam=0.4, sequence=sequence, batch=batch, max_iter=100_000
    )
    assert solution.stop_reason == "converged"
    assert_allclose(solution.x, signs @ found.x, atol=1e-5)


@pytest.mark.parametrize("depth", [1, 3, 4])
def test_tnn_limit_on_sampled_entries_is_the_minimiser_that_splitting_finds(rng, depth):
    values, known = rng.standard_normal((5, 4, depth)), rng.random((5, 4, depth)) < 0.6
    y = np.zeros_like(values)
    for _ in range(2000):  # Douglas-Rachford
        x = threshold(y / 2, 0.5 / 2)
        y += np.where(known, values, 2 * x - y) - x
    assert_allclose(
        kz.Solver(systems.Entries(values, known), priors.Nuclear(0.5), batch=4).run().x,
        x,
        atol=1e-5,
    )


@pytest.mark.parametrize("lam", [0, 2])
def test_tnn_limit_on_slices_is_the_pseudoinverse_whatever_lam_is(rng, lam):
    a, b, _ = tensor_problem(rng, 3, 4)
    assert_allclose(
        kz.solve(a, b, "tnn", lam=lam).x,
        fold(np.linalg.pinv(bcirc(a)) @ unfold(b), 4),
        atol=1e-6,
    )


def test_the_expected_distance_decays_at_least_at_the_linear_rate(rng):
    a, b, truth = tensor_problem(rng, 20, 3)
    t, nu = 1 / 3, 2 * np.linalg.svd(bcirc(a))[1][-1] ** 2
    rate = 1 - nu * t * (1 - t * 3 / 2) / np.sum(a**2)
    settings = {
        "sequence": "random",
        "stepsize": t,
        "max_iter": 120,
        "tol": 0,
        "reference": truth,
    }
    runs = [
        [r.bregman for r in kz.solve(a, b, seed=seed, **settings).history]
        for seed in range(20)
    ]
    means = np.mean(runs, axis=0)[::10]
    assert all(after <= before * rate**10 for before, after in pairwise(means))


def test_the_error_floor_is_proportional_to_the_noise(rng):
    a, b, truth = tensor_problem(rng, 30, 4)
    noise = rng.standard_normal(b.shape)
    settings = {
        "lam": 0.1,
        "sequence": "random",
        "stepsize": 0.4,
        "max_iter": 3000,
        "tol": 0,
        "reference": truth,
    }
    floors = [
        kz.solve(a, b + size * noise, "tnn", **settings).history[-1].relerr / size
        for size in (1e-6, 1e-4, 1e-2)
    ]
    assert 0.01 < floors[0] < 10
    assert_allclose(floors, floors[0], rtol=0.05)


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_matrix])
@pytest.mark.parametrize(
    ("prior", "lam"), [("none", 0), ("l1", 0.3)], ids=["classical", "sparse"]
)
def test_it_reduces_to_classical_and_sparse_kaczmarz(rng, prior, lam, form):
    a, b, z = rng.standard_normal((6, 9)), rng.standard_normal(6), np.zeros(9)
    for i in np.arange(200) % 6:
        z += a[i] * (b[i] - a[i] @ soft(z, lam)) / (a[i] @ a[i])
    assert_allclose(
        kz.solve(form(a), b, prior, lam=lam, stepsize=1, max_iter=200, tol=0).x,
        soft(z, lam),
        atol=1e-12,
    )


def test_a_full_batch_reduces_to_linearized_bregman(rng):
    a, b, z = rng.standard_normal((6, 9)), rng.standard_normal(6), np.zeros(9)
    for _ in range(30):
        z += 2 / np.sum(a**2) * a.T @ (b - a @ soft(z, 0.3))
    assert_allclose(
        kz.solve(a, b, "l1", lam=0.3, stepsize=2, batch=6, max_iter=30, tol=0).x,
        soft(z, 0.3),
        atol=1e-12,
    )


def test_inner_products_recover_a_matrix_of_low_rank(rng):
    a, truth = rng.standard_normal((45, 8, 8)), np.outer(*rng.standard_normal((2, 8)))
    solver = kz.Solver(
        systems.InnerProducts(a, np.tensordot(a, truth)),
        priors.Nuclear(40),
        max_iter=50_000,
        tol=1e-6,
    )
    assert_allclose(solver.run().x, truth, atol=1e-3)


@pytest.mark.parametrize("depth", [1, 5, 6])
@pytest.mark.parametrize("batch", [1, 3])
@pytest.mark.parametrize("rank", [1, 9], ids=["compressed", "full"])
def test_the_fourier_path_takes_the_steps_of_algorithm_4_2(rng, depth, batch, rank):
    a = rng.standard_normal((7, 10, depth))
    b = tprod(
        a,
        tprod(
            rng.standard_normal((10, rank, depth)),
            rng.standard_normal((rank, 9, depth)),
        ),
    )
    x, z = np.zeros((2, 10, 9, depth))
    for rows in (np.arange(40 * batch) % 7).reshape(40, batch):
        z += (
            0.8
            * tprod(transpose(a[rows]), b[rows] - tprod(a[rows], x))
            / np.sum(a[rows] ** 2)
        )
        x = threshold(z, 0.5)
    assert_allclose(
        kz.solve(a, b, "tnn", lam=0.5, stepsize=0.8, batch=batch, max_iter=40, tol=0).x,
        x,
        atol=1e-9,
    )


@pytest.mark.parametrize("height", [7, 8])
@pytest.mark.parametrize("frames", [1, 3])
def test_convolution_takes_the_steps_of_its_explicit_tensor(rng, height, frames):
    psf, b, a = (
        rng.random((3, 3)),
        rng.random((9, frames, height)),
        np.zeros((9, 9, height)),
    )
    for column, (i, j) in (
        (column, at) for column in range(9) for at in np.ndindex(3, 3)
    ):
        a[column, (column - j + 1) % 9, (i - 1) % height] = psf[i, j]
    settings = {"stepsize": 0.5, "batch": 4, "max_iter": 30, "tol": 0}
    found = kz.Solver(
        systems.Convolution(psf, b), priors.Nuclear(0.05), **settings
    ).run()
    assert_allclose(found.x, kz.solve(a, b, "tnn", lam=0.05, **settings).x, atol=1e-10)
