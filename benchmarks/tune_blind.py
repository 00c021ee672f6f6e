"""Fit the weights by which candidates for an unknown blur are ranked.

python benchmarks/tune_blind.py BLURRED SHARP [BLURRED SHARP ...]

Each half of the pairs is ranked with the weights that were fitted to the other half.
"""

import sys
from typing import NamedTuple

import numpy as np
import scipy
from common import row, start_table
from skimage.registration import phase_cross_correlation

import kzengine as kz
from kzengine.blur.base import Kernel
from kzengine.pixels.observation import observe
from kzengine.runtime.arrays import Array
from kzengine.tasks.deblur.blind import freeform
from kzengine.tasks.deblur.blind.candidates import SCORE, Judge
from kzengine.tasks.deblur.blind.grey import GreyPicture

BORDER = 50
CONTENDERS = 2.0  # dB below the best
LARGEST_LEAD = 3.0  # dB
RIDGE = 0.2


class Case(NamedTuple):
    """One row for each candidate."""

    terms: Array
    psnr: Array


def aligned_psnr(picture: Array, truth: Array) -> float:
    """A kernel is known only up to a shift."""
    shift = phase_cross_correlation(truth, picture, upsample_factor=4)[0]
    error = scipy.ndimage.shift(picture, shift, mode="nearest") - truth
    return float(-10 * np.log10(np.mean(error[BORDER:-BORDER, BORDER:-BORDER] ** 2)))


def grey(path: str) -> Array:
    source = observe(kz.read(path).pixels, frames=True)
    return source.read(source.whole)[0].mean(axis=2)


def case(blurred: Array, sharp: Array) -> Case:
    scene = GreyPicture(observe(blurred, frames=False))
    judge = Judge(scene, 1.0)
    found = [*freeform.first_kernels(scene), *freeform.more_kernels(scene)]
    kernels = [np.ones((1, 1)), *(one.at(1) for one in found)]
    return Case(
        np.array([judge.measure(Kernel.of(kernel))[1] for kernel in kernels]),
        np.array([aligned_psnr(kz.deblur(blurred, k).image, sharp) for k in kernels]),
    )


def fitted(cases: list[Case]) -> Array:
    """Logistic regression on pairs of candidates, each weighted by its lead in dB."""
    differences = []
    leads = []
    for terms, psnr in cases:
        for better, worse in np.argwhere(psnr[:, None] > psnr):
            if psnr[better] > psnr.max() - CONTENDERS:
                differences.append(terms[better] - terms[worse])
                leads.append(min(LARGEST_LEAD, psnr[better] - psnr[worse]))
    scale = np.abs(differences).mean(axis=0)

    def loss(weights: Array) -> float:
        margins = differences / scale @ weights
        return float(leads @ np.logaddexp(0, -2 * margins) + RIDGE * weights @ weights)

    return scipy.optimize.minimize(loss, np.zeros(len(scale))).x / scale


def regret(cases: list[Case], weights: Array) -> str:
    lost = [psnr.max() - psnr[np.argmax(terms @ weights)] for terms, psnr in cases]
    return f"{np.mean(lost):.2f}"


def main(paths: list[str]) -> None:
    if len(paths) < 4 or len(paths) % 2:
        raise SystemExit(__doc__)
    pairs = zip(paths[::2], paths[1::2], strict=True)
    cases = [case(grey(blurred), grey(sharp)) for blurred, sharp in pairs]
    start_table("Weights", "Judged on", "dB lost against the best candidate")
    row(str(SCORE), "all", regret(cases, np.array(SCORE)))
    for name, judged, others in (
        ("odd pairs", cases[::2], cases[1::2]),
        ("even pairs", cases[1::2], cases[::2]),
    ):
        weights = fitted(others)
        row(str(weights.round(1)), name, regret(judged, weights))


if __name__ == "__main__":
    main(sys.argv[1:])
