"""`solve` without settings, against the solvers that its users would pick instead.

python benchmarks/solvers.py
"""

import logging
from collections.abc import Callable

import numpy as np
import scipy
import spgl1
from common import row, start_table, timed

import kzengine as kz
from kzengine.runtime.arrays import Array

Race = tuple[Array, Callable[[], Array], Callable[[], Array]]
"""The truth, our way to it, and the peer's."""


def spikes(rng: np.random.Generator, count: int) -> Race:
    a = rng.standard_normal((200, 1000))
    x = np.zeros(1000)
    x[rng.choice(1000, count, replace=False)] = 1 + rng.standard_normal(count)
    b = a @ x
    return (
        x,
        lambda: kz.solve(a, b, "l1").x,
        lambda: spgl1.spg_bp(a, b, opt_tol=1e-8, bp_tol=1e-8)[0],
    )


def sparse_matrix(rng: np.random.Generator) -> Race:
    a = scipy.sparse.random_array(
        (20_000, 2000),
        density=0.005,
        format="csr",
        rng=rng,
        data_sampler=rng.standard_normal,
    )
    x = rng.standard_normal(2000)
    b = a @ x
    return (
        x,
        lambda: kz.solve(a, b).x,
        lambda: scipy.sparse.linalg.lsqr(a, b, atol=1e-9, btol=1e-9)[0],
    )


if __name__ == "__main__":
    logging.getLogger("spgl1").setLevel(logging.ERROR)
    start_table(
        "Problem", "Largest RelErr", "The peer's", "Median time over the peer's"
    )
    races: dict[str, Callable[[np.random.Generator], Race]] = {
        "10 spikes, against SPGL1": lambda rng: spikes(rng, 10),
        "25 spikes, against SPGL1": lambda rng: spikes(rng, 25),
        "A sparse matrix, against LSQR": sparse_matrix,
    }
    for name, make in races.items():
        errors = []
        ratios = []
        for seed in range(5):
            truth, *ways = make(np.random.default_rng(seed))
            (ours, our_time), (theirs, their_time) = map(timed, ways)
            errors.append(
                np.linalg.norm([ours - truth, theirs - truth], axis=1)
                / np.linalg.norm(truth)
            )
            ratios.append(our_time / their_time)
        row(
            name,
            *(f"{error:.0e}" for error in np.max(errors, axis=0)),
            f"{np.median(ratios):.2f}",
        )
