"""The solver without settings, against NumPy's and SciPy's answers."""

import numpy as np
import pytest
import scipy
from numpy.linalg import norm
from numpy.testing import assert_allclose

import kzengine as kz


def of_rank(rng, rows, columns, rank):
    return rng.standard_normal((rows, rank)) @ rng.standard_normal((rank, columns))


@pytest.mark.parametrize("seed", range(12))
def test_any_rank_and_any_units_of_the_rows_give_the_least_norm_solution(seed):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(2, 30, 2)
    a = of_rank(rng, rows, columns, rng.integers(1, min(rows, columns) + 1))
    b = a @ rng.standard_normal(columns)
    units = 10 ** rng.uniform(-6, 6, rows)
    solution = kz.solve(a * units[:, None], b * units)
    assert solution.stop_reason == "converged"
    assert_allclose(solution.x, np.linalg.pinv(a, 1e-10) @ b, atol=1e-5)


@pytest.mark.parametrize("sequence", ["cyclic", "greedy"])
def test_the_papers_steps_do_not_depend_on_the_units_of_the_rows(sequence, rng):
    a = rng.standard_normal((30, 8))
    b = a @ rng.standard_normal(8)
    units = 10 ** rng.uniform(-6, 6, 30)
    plain = kz.solve(a, b, sequence=sequence)
    scaled = kz.solve(a * units[:, None], b * units, sequence=sequence)
    assert plain.stop_reason == scaled.stop_reason == "converged"
    assert plain.history[-1].iteration == scaled.history[-1].iteration


@pytest.mark.parametrize(
    "kind", [np.asarray, scipy.sparse.csr_array, scipy.sparse.linalg.aslinearoperator]
)
@pytest.mark.parametrize("rank", [5, 12])
def test_inconsistent_data_end_at_least_squares_and_say_so(kind, rank, rng):
    a = of_rank(rng, 60, 12, rank)
    b = rng.standard_normal(60)
    solution = kz.solve(kind(a), b)
    assert "inconsistent" in solution.message
    assert_allclose(solution.x, np.linalg.pinv(a, 1e-10) @ b, atol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_spikes_are_recovered(seed):
    rng = np.random.default_rng(seed)
    a = rng.standard_normal((200, 1000))
    spikes = np.zeros(1000)
    spikes[rng.choice(1000, 20, replace=False)] = 1 + rng.standard_normal(20)
    assert norm(kz.solve(a, a @ spikes, "l1").x - spikes) < 1e-6 * norm(spikes)


def test_a_start_gives_the_nearest_solution(rng):
    a = rng.standard_normal((5, 12))
    b = rng.standard_normal(5)
    start = rng.standard_normal(12)
    nearest = start + np.linalg.pinv(a) @ (b - a @ start)
    assert_allclose(kz.solve(a, b, start=start).x, nearest, atol=1e-7)


def test_the_safe_stepsize_of_a_large_matrix_is_that_of_its_norm(rng):
    a = rng.standard_normal((700, 600))
    safe = kz.systems.Rows(a, np.ones(700)).safe_stepsize(700)
    assert 0.9 < safe / (2 * norm(a) ** 2 / norm(a, 2) ** 2) <= 1


@pytest.mark.parametrize("depth", [(), (4,)])
@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_low_rank_is_completed_in_any_units(depth, scale, rng):
    left = rng.standard_normal((40, 2, *depth))
    right = rng.standard_normal((2, 40, *depth))
    truth = scale * (kz.tproduct.tprod(left, right) if depth else left @ right)
    missing = rng.random(truth.shape) < 0.4
    found = kz.complete(np.where(missing, np.nan, truth), missing).x
    assert norm(found - truth) < 1e-3 * norm(truth)
