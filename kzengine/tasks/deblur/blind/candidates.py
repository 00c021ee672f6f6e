"""Candidates for a blur, and the judge that ranks them.

`benchmarks/tune_blind.py` fits the score to pictures whose originals are known. A
unit of gain or score is worth a decibel or two.
"""

import math
from dataclasses import dataclass

import numpy as np

from kzengine.blur.base import NO_BLUR, Blur
from kzengine.blur.kernels import resized, trimmed
from kzengine.runtime.arrays import Array, squared_norm
from kzengine.tasks.deblur.blind import judging
from kzengine.tasks.deblur.blind.grey import GreyPicture
from kzengine.tasks.deblur.blind.likelihood import SpectralLikelihood

CLEARLY_BETTER = 0.5  # the least gain in score over the untouched picture
SCORE = (-19.4, 8.7, -30.0, 6.7, -1.0)
"""The weights of the typical gradient, the mean gradient, what falls below black, the
likelihood, and the kernel's haze.
"""
_VISIBLE = 0.02  # the share of a kernel's peak from which an entry adds to its area
_MOST_BELOW_BLACK = 0.06  # sound kernels stay under a third of this
_CLEAN_HAZE = 0.4  # that of a free kernel with no false arms
_PATCH = 704  # the side of the part that is judged
_LONGEST_SIDE = 1200  # a picture is not reduced below this for judging


@dataclass(frozen=True, eq=False)
class Candidate:
    blur: Blur
    gain: float
    """How much better than the untouched picture its result is, by a cautious count."""
    score: float
    """The same by the measure that best tells good kernels from nearly good ones."""

    @property
    def is_clearly_better(self) -> bool:
        return self.gain >= CLEARLY_BETTER


def ranked(candidates: list[Candidate]) -> list[Candidate]:
    """Sort the best first. Those that may do harm come last, whatever their score."""
    return sorted(candidates, key=lambda one: (not one.is_clearly_better, -one.score))


class Judge:
    """Compares results on one patch of the picture.

    A large picture is judged at the scale of its blur, where that shows best.
    """

    def __init__(self, scene: GreyPicture, blur_reduction: float) -> None:
        self.reduction = max(1.0, min(blur_reduction, max(scene.size) / _LONGEST_SIDE))
        self.patch = scene.patch(self.reduction, _PATCH)[0][None]
        self._white = scene.gain
        self._likelihood = SpectralLikelihood(self.patch[0])
        self._untouched, self._baseline = self.measure(NO_BLUR)

    def __call__(self, blur: Blur) -> Candidate:
        measures, terms = self.measure(blur)
        # Both ways of judging have to see it.
        gain = min(
            measures.merit - self._untouched.merit,
            self._untouched.clutter - measures.clutter,
        )
        if measures.below_black - self._untouched.below_black > _MOST_BELOW_BLACK:
            gain = min(gain, 0.0)
        return Candidate(blur, gain, float((terms - self._baseline) @ SCORE))

    def measure(self, blur: Blur) -> tuple[judging.Measures, Array]:
        """Return the measures of its result, and the terms of its score."""
        kernel = trimmed(resized(blur.kernel(), 1 / self.reduction))
        white = self._white if blur.linear_light else None
        measures = judging.measure(self.patch, kernel[None], white)
        haze = _haze(kernel)
        if blur.is_adjustable:
            haze = min(haze, _CLEAN_HAZE)  # a Gaussian's skirt is no false arm
        terms = (
            measures.typical_gradient,
            measures.mean_gradient,
            measures.below_black,
            self._likelihood(kernel),
            haze,
        )
        return measures, np.array(terms)


def _haze(kernel: Array) -> float:
    """Return 0 for an even kernel, and more the more of its area is faint. A scene's straight
    lines leave faint false arms, which make a result harsh.
    """
    area = np.count_nonzero(kernel > _VISIBLE * kernel.max())
    return math.log(area * squared_norm(kernel))
