"""Fit the weights that score the candidates for an unknown blur.

python benchmarks/tune_blind.py SHARP [SHARP ...]

Each image is photographed in several simulated ways. The fit is cross-validated: each half
of the images is scored with the weights that were fitted to the other half.
"""

import sys
from typing import NamedTuple

import cameras
import numpy as np
import scipy
from common import aligned_psnr, row, start_table

import kzengine as kz
from kzengine.estimation.psf.estimate import find_blur
from kzengine.estimation.psf.features import (
    ACCEPTANCE_WEIGHTS,
    RANKING_WEIGHTS,
    Features,
)
from kzengine.image.image import Image
from kzengine.restoration.problem import Problem
from kzengine.restoration.run import ImageRun
from kzengine.runtime.arrays import Array
from kzengine.tasks.deblur import DEBLUR

# In dB. The ranking is fitted on the cases whose best gain is above the first, to pairs
# whose better candidate is within the second of that best, with leads capped at the third.
LEAST_GAIN, NEAR_BEST, LARGEST_LEAD = 0.5, 1.5, 3.0
HARM, LARGEST_LOSS = 2.0, 3.0  # a loss counts so many times a gain, up to this size
WORTHWHILE = 0.2  # dB; a smaller gain counts against acceptance
RIDGE = 1.0
# The features that the acceptance model weighs besides the ranking model's score.
ACCEPTANCE_FEATURES = (
    "steepness",
    "fineness",
    "below_black",
    "undershoot",
    "change",
    "is_from_streaks",
    "streak_saturation",
    "streak_roughness",
    "likelihood",
    "agreement",
    "is_rotation",
    "rotation_significance",
    "intercept",
)


class Case(NamedTuple):
    """One photograph: the features and the gain in PSNR of each of its candidates."""

    features: Array
    gains: Array


class Weights(NamedTuple):
    """The weights of the two linear models."""

    ranking: Array
    acceptance: Array


def case(seen: Array, truth: Array) -> Case:
    """Deblur a photograph with each of its candidates."""
    image = Image.of(seen, False)
    candidates = find_blur(image).candidates
    runs = (ImageRun(DEBLUR, Problem(image, blur=one.blur)) for one in candidates)
    psnr = np.array([aligned_psnr(run.result().image, truth) for run in runs])
    features = np.array([one.features for one in candidates], float)
    return Case(features, psnr - aligned_psnr(seen, truth))


def cases_of(path: str, rng: np.random.Generator) -> list[Case]:
    shots = cameras.every_kind(kz.read(path).pixels[0], rng)
    return [case(seen, truth) for _, seen, truth in shots]


def regression(rows: Array, outcomes: Array, scale: Array) -> Array:
    """Fit a ridge logistic regression that predicts the sign of each row's outcome.

    A row is weighted by its outcome's magnitude. `scale` standardises the columns, and the
    last column is the intercept, which is not penalised.
    """
    signed = rows / scale * np.sign(outcomes)[:, None]

    def loss(weights: Array) -> float:
        errors = np.logaddexp(0, -signed @ weights)
        return float(np.abs(outcomes) @ errors + RIDGE * weights[:-1] @ weights[:-1])

    return scipy.optimize.minimize(loss, np.zeros(len(scale))).x / scale


def fitted_ranking(cases: list[Case]) -> Array:
    """Fit the features that are in use to pairs of candidates, weighted by their leads."""
    columns = [*np.flatnonzero(RANKING_WEIGHTS), -1]
    differences, leads = [], []
    for features, gains in (one for one in cases if one.gains.max() > LEAST_GAIN):
        for better, worse in np.argwhere(gains[:, None] > gains):
            if gains[better] > gains.max() - NEAR_BEST:
                differences.append((features[better] - features[worse])[columns])
                leads.append(
                    min(LARGEST_LEAD, gains[better] - gains[worse]) / len(gains)
                )
    scale = _deviations(np.vstack([one.features for one in cases])[:, columns])
    weights = np.zeros(len(RANKING_WEIGHTS))
    weights[columns] = regression(np.array(differences), np.array(leads), scale)
    return weights


def fitted(cases: list[Case]) -> Weights:
    """Fit the ranking, and then the acceptance of each case's best-ranked candidate."""
    ranking = fitted_ranking(cases)
    best, gains = map(
        np.array, zip(*(_best_ranked(one, ranking) for one in cases), strict=True)
    )
    columns = [Features._fields.index(name) for name in ACCEPTANCE_FEATURES]
    rows = np.c_[best @ ranking, best[:, columns]]
    outcomes = np.where(
        gains < 0, HARM * gains.clip(-LARGEST_LOSS), gains.clip(max=LARGEST_LEAD)
    )
    share, *own = regression(rows, outcomes - WORTHWHILE, _deviations(rows))
    acceptance = share * ranking
    acceptance[columns] += own
    return Weights(ranking, acceptance)


def _best_ranked(case: Case, ranking: Array) -> tuple[Array, float]:
    best = np.argmax(case.features @ ranking)
    return case.features[best], case.gains[best]


def _deviations(rows: Array) -> Array:
    return np.where(rows.std(axis=0) > 0, rows.std(axis=0), 1)


def report(name: str, cases: list[Case], weights: Weights) -> None:
    """Print the mean gain and the number of harmed cases under these weights."""
    gains = np.zeros(len(cases))
    for at, one in enumerate(cases):
        acceptances = one.features @ weights.acceptance
        best = np.argmax(one.features @ weights.ranking + acceptances.clip(0))
        gains[at] = one.gains[best] if acceptances[best] > 0 else 0.0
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
    in_use = Weights(np.array(RANKING_WEIGHTS), np.array(ACCEPTANCE_WEIGHTS))
    report("In use, on all", odd + even, in_use)
    report("Of the even pictures, on the odd", odd, fitted(even))
    report("Of the odd pictures, on the even", even, fitted(odd))
    for name, weights in fitted(odd + even)._asdict().items():
        print(name, Features(*weights.round(2).tolist()))


if __name__ == "__main__":
    main(sys.argv[1:])
