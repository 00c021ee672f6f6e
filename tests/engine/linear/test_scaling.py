"""`solve` on rows and columns in any units, and what it claims of its answer."""

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose

import kzengine as kz

YEARS = np.arange(1960.0, 2025)


@pytest.mark.parametrize("degree", [2, 3, 4])
def test_a_polynomial_trend_agrees_with_numpy(degree, rng):
    readings = rng.normal(315 + 0.012 * (YEARS - 1960) ** 2, 0.5)
    powers = np.vander(YEARS, degree + 1)
    solution = kz.solve(powers, readings)
    fit = np.polynomial.Polynomial.fit(YEARS, readings, degree)
    assert_allclose(powers @ solution.x, fit(YEARS), atol=1e-3)
    assert "least-squares answer" in solution.message


@pytest.mark.parametrize("kind", ["dense", "operator", "large"])
@pytest.mark.parametrize("noise", [0, 0.3])
def test_the_solution_is_invariant_to_the_units_of_the_columns(kind, noise, rng):
    shape = (6000, 600) if kind == "large" else (90, 20)
    a = scipy.sparse.random_array(shape, density=12 / shape[1], rng=rng, format="csr")
    a.data = rng.standard_normal(a.nnz)
    b = rng.normal(a @ rng.standard_normal(shape[1]), noise)
    units = 10 ** rng.uniform(-5, 5, shape[1])
    scaled = a @ scipy.sparse.diags_array(units)
    if kind == "dense":
        scaled = scaled.toarray()
    elif kind == "operator":
        scaled = scipy.sparse.linalg.aslinearoperator(scaled)
    solution = kz.solve(scaled, b)
    least = scipy.sparse.linalg.lsqr(a, b, atol=1e-14, btol=1e-14)[0]
    assert_allclose(solution.x * units, least, atol=1e-6)
    assert ("inconsistent" in solution.message) == bool(noise)


@pytest.mark.parametrize("shape", [(15, 30), (40, 30)])
def test_of_many_solutions_the_nearest_to_the_start_is_returned(shape, rng):
    a = rng.standard_normal((shape[0], 8)) @ rng.standard_normal((8, shape[1]))
    a *= 10 ** rng.uniform(-3, 3, shape[1])
    b, start = rng.standard_normal(shape[0]), rng.standard_normal(shape[1])
    nearest = start + np.linalg.pinv(a, 1e-13) @ (b - a @ start)
    assert_allclose(kz.solve(a, b, start=start).x, nearest, atol=1e-8)


def test_a_solvable_system_is_never_called_inconsistent(rng):
    solution = kz.solve(scipy.linalg.hilbert(30), rng.standard_normal(30))
    assert "inconsistent" not in solution.message
    assert "ill-conditioned" in solution.message


def test_a_missing_value_is_refused_with_its_index():
    with pytest.raises(ValueError, match=r"B holds 1 NaN.* at \[2\]"):
        kz.solve(np.eye(3), [1, 2, np.nan])
    with pytest.raises(ValueError, match=r"B holds 1 masked.* at \[1\]"):
        kz.solve(np.eye(3), np.ma.masked_equal([1, -999, 3], -999))
    with pytest.raises(ValueError, match=r"A holds 6 masked.* at \[0, 1\]"):
        kz.solve(np.ma.masked_equal(np.eye(3), 0), np.ones(3))
