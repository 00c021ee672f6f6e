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
from common import row, start_table
from skimage.registration import phase_cross_correlation

import kzengine as kz
from kzengine.pixels.observation import observe
from kzengine.restoring.job import Job
from kzengine.runtime.arrays import Array
from kzengine.tasks.deblur.blind.candidates import WEIGHTS
from kzengine.tasks.deblur.blind.estimate import find_blur
from kzengine.tasks.deblur.task import DEBLUR

SIDE, BORDER = 400, 40
CONTENDERS = 2.0  # dB below the best
LARGEST_LEAD = 3.0  # dB
HARM = 3.0  # a loss counts so many times a gain
WORTHWHILE = 0.3  # dB
RIDGE = 0.3


class Case(NamedTuple):
    """One row for each candidate. The first is the untouched picture."""

    evidence: Array
    gains: Array


def aligned_psnr(picture: Array, truth: Array) -> float:
    """Return the PSNR in grey after the best shift, up to which a kernel is known."""
    picture, truth = (one.mean(axis=2) / 255 for one in (picture, truth))
    shift = phase_cross_correlation(truth, picture, upsample_factor=4)[0]
    error = scipy.ndimage.shift(picture, shift, mode="nearest") - truth
    return float(
        -10 * np.log10(np.mean(error[BORDER:-BORDER, BORDER:-BORDER] ** 2) + 1e-4)
    )


def case(seen: Array, truth: Array) -> Case:
    judged = [one for one in find_blur(observe(seen, False)).candidates if one.evidence]
    jobs = (Job(DEBLUR, seen, blur=one.blur, frames=False) for one in judged)
    pictures = [seen, *(job.start().result().image for job in jobs)]
    psnr = np.array([aligned_psnr(picture, truth) for picture in pictures])
    evidence = [np.zeros(len(WEIGHTS)), *(one.evidence for one in judged)]
    return Case(np.array(evidence), psnr - psnr[0])


def cases_of(path: str, rng: np.random.Generator) -> list[Case]:
    source = observe(kz.read(path).pixels, frames=True)
    sharp = source.read(source.whole)[0, :SIDE, :SIDE] * np.ones(3)
    return [
        case(*cameras.photographed(sharp, kind, rng.random() < 0.6, rng))
        for kind in cameras.KINDS
    ]


def fitted(cases: list[Case]) -> Array:
    """Return a logistic regression on pairs of candidates, weighted by their leads.

    Pairs with the untouched picture count most, since they decide whether harm is done.
    """
    differences, leads = [], []
    for evidence, gains in cases:
        worth = np.where(gains < 0, HARM * gains.clip(-2), gains) - WORTHWHILE
        worth[0] = 0
        for better, worse in np.argwhere(worth[:, None] > worth):
            is_contender = worth[better] > max(0, worth.max() - CONTENDERS)
            weight = HARM if 0 in (better, worse) else float(is_contender)
            differences.append(evidence[better] - evidence[worse])
            leads.append(
                weight * min(LARGEST_LEAD, worth[better] - worth[worse]) / len(worth)
            )
    scale = np.vstack([one.evidence for one in cases]).std(axis=0) + 1e-9

    def loss(weights: Array) -> float:
        margins = differences / scale @ weights
        return float(
            leads @ np.logaddexp(0, -margins) + RIDGE * weights[:-1] @ weights[:-1]
        )

    return scipy.optimize.minimize(loss, np.zeros(len(scale))).x / scale


def report(name: str, cases: list[Case], weights: Array) -> None:
    gains = np.array(
        [gains[np.argmax(evidence @ weights)] for evidence, gains in cases]
    )
    harmed = f"{np.count_nonzero(gains < -0.1)} of {len(gains)}"
    row(str(weights.round(2).tolist()), name, f"{gains.mean():.2f}", harmed)


def main(paths: list[str]) -> None:
    if len(paths) < 2:
        raise SystemExit(__doc__)
    rng = np.random.default_rng(0)
    odd, even = (
        [c for path in paths[at::2] for c in cases_of(path, rng)] for at in (0, 1)
    )
    start_table("Weights", "Judged on", "Mean gain, dB", "Harmed")
    report("all", odd + even, np.array(WEIGHTS))
    report("odd pictures", odd, fitted(even))
    report("even pictures", even, fitted(odd))


if __name__ == "__main__":
    main(sys.argv[1:])
