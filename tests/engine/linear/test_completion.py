"""`complete` without settings: what it recovers, and what it says about that."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import kzengine as kz
from kzengine.linear.complete import CompletionJob
from kzengine.linear.completion.hiding import hidden_entries
from kzengine.linear.completion.shrinkage import Unfoldings


def outer_sum(rng, shape, rank):
    factors = [rng.standard_normal((side, rank)) for side in shape]
    letters = "abcde"[: len(shape)]
    return np.einsum(",".join(f"{one}r" for one in letters) + f"->{letters}", *factors)


def error(x, truth, at):
    return np.sqrt(np.mean((x - truth)[at] ** 2))


@pytest.mark.parametrize("shape", [(90, 25), (14, 12, 10), (7, 6, 1, 8, 5)])
def test_noise_is_not_fitted_and_the_error_estimate_is_accurate(shape, rng):
    noisy = rng.normal(outer_sum(rng, shape, 2), 0.2)
    missing = rng.random(shape) < 0.35
    found = kz.complete(np.where(missing, 1e9, noisy), missing)
    assert_array_equal(found.x[~missing], noisy[~missing])
    achieved = error(found.x, noisy, missing)
    assert achieved < 1.3 * 0.2
    assert achieved < 0.95 * error(
        kz.complete(noisy, missing, tol=1e-4).x, noisy, missing
    )
    expected = float(re.search(r"is about ([\d.]+),", found.message)[1])
    assert expected == pytest.approx(achieved, rel=0.25)
    assert_array_equal(kz.complete(noisy, missing, **found.settings).x, found.x)


@pytest.mark.parametrize("axes", [(0, 1, 2), (2, 0, 1)])
def test_exact_tubal_rank_is_recovered_along_any_axis(axes, rng):
    factors = rng.standard_normal((24, 2, 6)), rng.standard_normal((2, 24, 6))
    truth = kz.tproduct.tprod(*factors).transpose(axes)
    missing = rng.random(truth.shape) < 0.35
    found = kz.complete(truth, missing)
    assert_allclose(found.x, truth, atol=1e-3)
    assert found.stop_reason == "converged"


def test_results_are_invariant_to_the_order_of_the_axes_and_to_scale(rng):
    noisy = rng.normal(outer_sum(rng, (9, 12, 9), 2), 0.3)
    missing = rng.random(noisy.shape) < 0.4
    usual = kz.complete(noisy, missing).x
    assert_allclose(kz.complete(noisy.T, missing.T).x.T, usual, atol=1e-4)
    assert_allclose(kz.complete(1e9 * noisy, missing).x / 1e9, usual, atol=1e-3)


@pytest.mark.parametrize("noise", [0, 0.1])
def test_columns_may_have_their_own_units(noise, rng):
    table = rng.normal(outer_sum(rng, (120, 14), 2), noise)
    units, offsets = 10 ** rng.uniform(-4, 5, 14), rng.uniform(0, 30, 14)
    missing = rng.random(table.shape) < 0.2
    found = kz.complete((table + offsets) * units, missing).x / units - offsets
    assert error(found, table, missing) < 1.4 * noise + 1e-3


def test_counts_stay_positive_and_pure_noise_gets_its_mean(rng):
    rates = np.einsum("i,j,k->ijk", *(rng.random(n) ** 2 for n in (12, 10, 14)))
    counts = rng.poisson(30 * rates)
    assert kz.complete(counts, rng.random(counts.shape) < 0.5).x.min() == 0
    noise, missing = rng.normal(5, 1, (50, 30)), rng.random((50, 30)) < 0.3
    assert (
        error(kz.complete(noise, missing).x, noise, missing)
        < 1.02 * noise[missing].std()
    )


def test_what_nothing_can_recover_is_named(rng):
    noisy = rng.normal(outer_sum(rng, (12, 9, 8), 1) + 50, 0.1)
    missing = rng.random(noisy.shape) < 0.2
    missing[[0, 5]] = missing[:, :, 7] = True
    found = kz.complete(noisy, missing)
    assert "slices 0, 5 along axis 0" in found.notes[0]
    assert "slice 7 along axis 2" in found.notes[1]
    assert_allclose(found.x[5], found.x[[1, 2, 3, 4, *range(6, 12)]].mean(axis=0))
    assert_array_equal(found.x[~missing], noisy[~missing])
    assert (
        "rows 0, 5"
        in kz.complete(noisy[..., 0], missing[..., 0], lam=9, max_iter=5).notes[0]
    )


def test_a_row_with_fewer_entries_than_the_rank_is_called_a_guess(rng):
    table = outer_sum(rng, (60, 40), 3)
    missing = rng.random(table.shape) < 0.2
    missing[7] = np.arange(40) > 0
    (note,) = kz.complete(table, missing).notes
    assert "row 7" in note and "guess" in note


def test_an_error_that_could_not_be_checked_is_not_claimed(rng):
    found = kz.complete(rng.standard_normal((3, 3)), np.eye(3))
    assert "could not be checked" in found.message and "expected" not in found.message


def test_hidden_entries_imitate_the_pattern_of_the_missing_ones(rng):
    fibres = np.broadcast_to(rng.random((40, 1, 30)) < 0.3, (40, 20, 30))
    (hidden,) = hidden_entries(~fibres, rng)
    assert (hidden.any(axis=1) == hidden.all(axis=1)).all()
    assert 0.03 < hidden.mean() < 0.12 and not (hidden & fibres).any()


def test_subspace_iteration_matches_the_garrote_of_a_full_svd(rng):
    matrix = rng.normal(outer_sum(rng, (150, 200), 4), 0.1)
    u, values, vh = np.linalg.svd(matrix, full_matrices=False)
    lam = 0.2 * (150**0.5 + 200**0.5)
    shrink = Unfoldings(2)
    for start in (rng.normal(matrix, 0.05), matrix, matrix):
        found = shrink(start[None], 0.2)[0]
    assert_allclose(found, u * (values - lam**2 / values).clip(0) @ vh, atol=1e-6)


def test_a_stopped_search_keeps_a_whole_answer(rng):
    noisy = rng.normal(outer_sum(rng, (12, 9, 8), 2), 0.2)
    missing = rng.random(noisy.shape) < 0.3
    run = CompletionJob(noisy, missing).start()
    run.step(120)
    run.cancel()
    run.step()
    assert run.message == "Stopped after 120 iterations"
    assert np.isfinite(run.answer).all()
    assert_array_equal(run.answer[~missing], noisy[~missing])
