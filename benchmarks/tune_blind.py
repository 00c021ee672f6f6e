"""Fit the weights by which candidates for an unknown blur are judged.

python benchmarks/tune_blind.py SHARP [SHARP ...]

Each picture is photographed in several ways. Each half of the pictures is then judged with
the weights that were fitted to the other half.
"""

import sys
from typing import NamedTuple

import cameras
import numpy as np
import scipy
from common import aligned_psnr, row, start_table

import kzengine as kz
from kzengine.estimation.psf.candidates import RANKING, VERDICT, Evidence
from kzengine.estimation.psf.estimate import find_blur
from kzengine.image.image import Image
from kzengine.restoration.job import Job
from kzengine.runtime.arrays import Array
from kzengine.tasks.deblur import DEBLUR

# In dB. Ranking is learned among the contenders, in cases where something helps.
HELPS, CONTENDERS, LARGEST_LEAD = 0.5, 1.5, 3.0
HARM, LARGEST_LOSS = 2.0, 3.0  # a loss counts so many times a gain, up to this size
WORTHWHILE = 0.2
RIDGE = 1.0
# What the verdict weighs besides the leader's score.
OWN_TERMS = (
    "steepness",
    "fineness",
    "below_black",
    "undershoot",
    "change",
    "is_of_lamps",
    "lamps",
    "ragged_lamps",
    "likelihood",
    "agreement",
    "is_turn",
    "turn_traces",
    "constant",
)


class Case(NamedTuple):
    """One row for each candidate."""

    evidence: Array
    gains: Array


class Weights(NamedTuple):
    ranking: Array
    verdict: Array


def case(seen: Array, truth: Array) -> Case:
    judged = find_blur(Image.of(seen, False)).candidates
    jobs = (Job(DEBLUR, seen, blur=one.blur, frames=False) for one in judged)
    psnr = np.array([aligned_psnr(job.start().result().image, truth) for job in jobs])
    evidence = np.array([one.evidence for one in judged], float)
    return Case(evidence, psnr - aligned_psnr(seen, truth))


def cases_of(path: str, rng: np.random.Generator) -> list[Case]:
    shots = cameras.every_kind(kz.read(path).pixels[0], rng)
    return [case(seen, truth) for _, seen, truth in shots]


def regression(rows: Array, stakes: Array, scale: Array) -> Array:
    """Return the logistic weights that give each row the sign of its stake."""
    signed = rows / scale * np.sign(stakes)[:, None]

    def loss(weights: Array) -> float:
        errors = np.logaddexp(0, -signed @ weights)
        return float(np.abs(stakes) @ errors + RIDGE * weights[:-1] @ weights[:-1])

    return scipy.optimize.minimize(loss, np.zeros(len(scale))).x / scale


def fitted_ranking(cases: list[Case]) -> Array:
    """Fit the terms that are in use to pairs of candidates, weighted by their leads."""
    terms = [*np.flatnonzero(RANKING), -1]
    differences, leads = [], []
    for evidence, gains in (one for one in cases if one.gains.max() > HELPS):
        for better, worse in np.argwhere(gains[:, None] > gains):
            if gains[better] > gains.max() - CONTENDERS:
                differences.append((evidence[better] - evidence[worse])[terms])
                leads.append(
                    min(LARGEST_LEAD, gains[better] - gains[worse]) / len(gains)
                )
    scale = _spread(np.vstack([one.evidence for one in cases])[:, terms])
    weights = np.zeros(len(RANKING))
    weights[terms] = regression(np.array(differences), np.array(leads), scale)
    return weights


def fitted(cases: list[Case]) -> Weights:
    """Fit the ranking, and then the verdict on each case's leader."""
    ranking = fitted_ranking(cases)
    leaders, gains = map(
        np.array, zip(*(_leader(one, ranking) for one in cases), strict=True)
    )
    terms = [Evidence._fields.index(name) for name in OWN_TERMS]
    rows = np.c_[leaders @ ranking, leaders[:, terms]]
    stakes = np.where(
        gains < 0, HARM * gains.clip(-LARGEST_LOSS), gains.clip(max=LARGEST_LEAD)
    )
    share, *own = regression(rows, stakes - WORTHWHILE, _spread(rows))
    verdict = share * ranking
    verdict[terms] += own
    return Weights(ranking, verdict)


def _leader(case: Case, ranking: Array) -> tuple[Array, float]:
    best = np.argmax(case.evidence @ ranking)
    return case.evidence[best], case.gains[best]


def _spread(rows: Array) -> Array:
    return np.where(rows.std(axis=0) > 0, rows.std(axis=0), 1)


def report(name: str, cases: list[Case], weights: Weights) -> None:
    gains = np.zeros(len(cases))
    for at, one in enumerate(cases):
        verdicts = one.evidence @ weights.verdict
        best = np.argmax(one.evidence @ weights.ranking + verdicts.clip(0))
        gains[at] = one.gains[best] * (verdicts[best] > 0)
    row(
        name, f"{gains.mean():.2f}", f"{np.count_nonzero(gains < -0.1)} of {len(gains)}"
    )


def main(paths: list[str]) -> None:
    if len(paths) < 2:
        raise SystemExit(__doc__)
    rng = np.random.default_rng(0)
    odd, even = (
        [one for path in paths[at::2] for one in cases_of(path, rng)] for at in (0, 1)
    )
    start_table("Weights and cases", "Mean gain, dB", "Harmed")
    report("In use, on all", odd + even, Weights(np.array(RANKING), np.array(VERDICT)))
    report("Of the even pictures, on the odd", odd, fitted(even))
    report("Of the odd pictures, on the even", even, fitted(odd))
    for name, weights in fitted(odd + even)._asdict().items():
        print(name, Evidence(*weights.round(2).tolist()))


if __name__ == "__main__":
    main(sys.argv[1:])
