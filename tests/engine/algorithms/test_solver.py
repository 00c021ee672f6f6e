"""Stepping, sequences, why a run stops, its history, and bad input."""

import re
import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import kzengine as kz
from kzengine import priors, sequences, systems
from kzengine.settings import SEQUENCES


@pytest.fixture
def problem(rng):
    a, truth = (
        rng.standard_normal((12, 6)) * np.arange(1, 13)[:, None],
        rng.standard_normal(6),
    )
    return a, a @ truth, truth


def batches_of(problem, sequence, steps, **settings):
    solver, taken = (
        kz.Solver(
            systems.Rows(*problem[:2]), priors.Plain(), sequence, tol=0, **settings
        ),
        [],
    )
    for _ in range(steps):
        solver.step()
        taken.append(solver.last_batch)
    return np.array(taken)


@pytest.mark.parametrize("sequence", SEQUENCES)
@pytest.mark.parametrize("batch", [1, 5])
def test_a_run_repeats_exactly_however_it_is_stepped(problem, sequence, batch):
    settings = {"batch": batch, "stepsize": 0.1, "max_iter": 300, "tol": 0, "seed": 3}
    whole, stepped = (
        kz.Solver(systems.Rows(*problem[:2]), priors.L1(0.1), sequence, **settings)
        for _ in range(2)
    )
    while stepped.stop_reason is None:
        stepped.step(7)
    assert_array_equal(whole.run().x, stepped.x)
    assert [replace(r, seconds=0) for r in whole.history] == [
        replace(r, seconds=0) for r in stepped.history
    ]


@pytest.mark.parametrize("sequence", SEQUENCES)
def test_a_batch_holds_no_constraint_twice(problem, sequence):
    assert all(
        len(set(batch)) == 5 for batch in batches_of(problem, sequence, 60, batch=5)
    )


def test_each_sequence_picks_as_it_says(problem):
    a, b, _ = problem
    assert batches_of(problem, "cyclic", 14).ravel().tolist() == [*range(12), 0, 1]
    assert batches_of(problem, [3, 1, 1], 5).ravel().tolist() == [3, 1, 1, 3, 1]
    assert batches_of(problem, "greedy", 1)[0, 0] == np.argmax(b**2 / (a**2).sum(1))
    first, second = batches_of(problem, "shuffled", 24).reshape(2, 12).tolist()
    assert sorted(first) == sorted(second) == [*range(12)] and first != second
    for sequence, weights in (
        ("random", (a**2).sum(1)),
        ("uniform", np.ones(12)),
        (sequences.Random(b > 0), b > 0),
    ):
        shares = (
            np.bincount(batches_of(problem, sequence, 3000).ravel(), minlength=12)
            / 3000
        )
        assert_allclose(shares, weights / weights.sum(), atol=0.03)
    assert not np.array_equal(
        *(batches_of(problem, "random", 20, seed=seed) for seed in (1, 2))
    )


def test_history_holds_the_measures_that_it_names(problem):
    a, b, truth = problem
    prior = priors.L1(0.2)
    known, unknown = (
        kz.Solver(systems.Rows(a, b), prior, reference=given) for given in (truth, None)
    )
    unknown.step(9)
    x_before, z_before = unknown.x, unknown.z
    unknown.step()
    known.step(10)
    x, norm = known.x, np.linalg.norm
    assert known.history[-1].relerr == pytest.approx(norm(x - truth) / norm(truth))
    assert known.history[-1].bregman == pytest.approx(
        prior.value(truth) - prior.value(x) - known.z @ (truth - x)
    )
    last = unknown.history[-1]
    assert last.relerr is None
    assert last.residual == pytest.approx(norm(b - a @ x) / norm(b))
    assert last.change == pytest.approx(norm(x - x_before) / norm(x_before))
    assert last.bregman == pytest.approx(
        prior.value(x) - prior.value(x_before) - z_before @ (x - x_before)
    )


def test_divergence_keeps_a_sound_iterate_and_suggests_a_stepsize_that_works(problem):
    a, b, _ = problem
    failed = kz.solve(a, b, stepsize=3)
    assert failed.stop_reason == "diverged" and failed.history[-1].iteration < 100
    assert np.linalg.norm(a @ failed.x - b) <= np.linalg.norm(b)
    assert (
        kz.solve(
            a, b, stepsize=float(re.search(r"stepsize of (.+)", failed.message)[1])
        ).stop_reason
        == "converged"
    )


@pytest.mark.parametrize("sequence", SEQUENCES)
def test_an_inconsistent_system_ends_with_its_residual(problem, rng, sequence):
    a, b, _ = problem
    solution = kz.solve(a, b + rng.standard_normal(12), sequence=sequence)
    assert (
        solution.stop_reason in ("stalled", "max_iter")
        and "residual" in solution.message
    )


def test_waiting_for_z_to_reach_lam_is_no_stall():
    assert kz.solve([[1.0]], [1.0], "l1", lam=2000).stop_reason == "converged"


def test_the_other_reasons_to_stop(problem, rng):
    a, b, _ = problem
    assert kz.solve(a, b, max_iter=5).stop_reason == "max_iter"
    assert kz.solve(a, b, max_iter=5000, tol=0).history[-1].iteration == 5000
    assert (
        kz.solve(a, b + 0.1 * rng.standard_normal(12), noise=0.5).stop_reason
        == "noise_level"
    )
    assert kz.solve([[1.0], [1.0]], [1.0, 2.0], batch=2).stop_reason == "stalled"


def test_another_thread_can_cancel_and_what_was_reached_is_kept(problem):
    solver = kz.Solver(
        systems.Rows(*problem[:2]), priors.Plain(), max_iter=10**12, tol=0
    )
    solver.step(2000)
    threading.Timer(0.05, solver.cancel).start()
    solution = solver.run()
    assert solution.stop_reason == "stopped"
    assert_allclose(solution.x, problem[2])


@pytest.mark.parametrize("sequence", SEQUENCES)
def test_zero_rows_are_skipped(sequence):
    assert_allclose(
        kz.solve([[0, 0], [1, 0], [0, 0], [1, 1]], [0, 1, 0, 3], sequence=sequence).x,
        [1, 2],
        atol=1e-6,
    )
    assert not kz.solve(np.zeros((2, 2)), [0, 0], sequence=sequence).x.any()


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"B": [1, 2, 3]}, "B has shape"),
        ({"A": [[np.nan, 0], [0, 1]]}, "A holds 1 NaN"),
        ({"B": [1j, 0]}, "B is complex"),
        ({"A": "text"}, "A must be"),
        ({"A": np.ones((2, 2, 3)), "B": np.ones((2, 2, 4))}, "N3"),
        ({"prior": "l1", "lam": -1}, "lam"),
        ({"prior": "l2"}, "prior"),
        ({"batch": 0}, "batch"),
        ({"batch": 1.5}, "batch"),
        ({"stepsize": 0}, "stepsize"),
        ({"tol": np.nan}, "tol"),
        ({"sequence": "spiral"}, "sequence"),
        ({"sequence": [0, 2]}, "sequence"),
        ({"sequence": sequences.Random([1])}, "probabilities"),
        ({"reference": [1]}, "reference"),
        ({"step": 1}, "step"),
    ],
)
def test_bad_input_names_the_argument(changes, named):
    with pytest.raises(ValueError, match=named):
        kz.solve(**{"A": np.eye(2), "B": [1, 2]} | changes)


def test_importing_the_engine_loads_neither_qt_nor_the_compiler():
    program = (
        "import sys, kzengine.cli; print(*{'numba', 'PySide6', 'skimage', "
        "'scipy.fft'} & sys.modules.keys())"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", program], text=True).strip()
        == ""
    )
