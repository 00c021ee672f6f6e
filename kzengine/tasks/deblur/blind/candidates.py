"""Candidates for a blur, and the judge that ranks them.

`benchmarks/tune_blind.py` fits the score to pictures whose originals are known. A
unit of gain or score is worth a decibel or two.
"""

import math
from dataclasses import dataclass

import numpy as np

from kzengine.arrays import Array, squared_norm
from kzengine.imaging.blurs import EstimatedBlur, kernel_of
from kzengine.imaging.camera_shake import CameraShake
from kzengine.imaging.kernels import Blur, resized, trimmed
from kzengine.tasks.deblur.blind import judging
from kzengine.tasks.deblur.blind.likelihood import SpectralLikelihood
from kzengine.tasks.deblur.blind.scene import Scene

CLEARLY_BETTER = 0.5
SCORE = (-19.4, 8.7, -30.0, 6.7, -1.0)
"""The weights of the typical gradient, the mean gradient, what falls below black, the
likelihood, and the kernel's haze.
"""
_VISIBLE = 0.02  # of a kernel's peak
_MOST_BELOW_BLACK = 0.06  # sound kernels stay under a third of this
_CLEAN_HAZE = 0.4  # that of a free kernel with no false arms
_PATCH = 704
_LONGEST_SIDE = 1200


@dataclass(frozen=True, eq=False)
class Candidate:
    blur: EstimatedBlur
    gain: float
    """How much better than the untouched picture its result is, by a cautious count."""
    score: float
    """The same by the measure that best tells good kernels from nearly good ones."""

    @property
    def is_clearly_better(self) -> bool:
        return self.gain >= CLEARLY_BETTER

    @property
    def description(self) -> str:
        model = self.blur.model
        if isinstance(model, CameraShake):
            return f"shake from a camera that turned by {math.degrees(model.turn):.1f}°"
        if not isinstance(model, Blur):
            return f"camera shake, {max(model.shape)} px across"
        return {
            "gaussian": f"plain softness, σ {model.size:.1f} px",
            "disk": f"defocus of radius {model.size:.1f} px",
            "motion": f"a straight motion of {model.size:.1f} px at {model.angle:.0f}°",
        }[model.kind]


def ranked(candidates: list[Candidate]) -> list[Candidate]:
    """The best first. Those that may do harm come last, whatever their score."""
    return sorted(candidates, key=lambda one: (not one.is_clearly_better, -one.score))


class Judge:
    """Compares results on one patch of the picture.

    A large picture is judged at the scale of its blur, where that shows best.
    """

    def __init__(self, scene: Scene, blur_reduction: float) -> None:
        self.reduction = max(1.0, min(blur_reduction, max(scene.size) / _LONGEST_SIDE))
        self.patch = scene.patch(self.reduction, _PATCH)[0][None]
        self._white = scene.gain
        self._likelihood = SpectralLikelihood(self.patch[0])
        self._untouched, self._baseline = self.measure(EstimatedBlur(np.ones((1, 1))))

    def __call__(self, blur: EstimatedBlur) -> Candidate:
        measures, terms = self.measure(blur)
        # Both ways of judging have to see it.
        gain = min(
            measures.merit - self._untouched.merit,
            self._untouched.clutter - measures.clutter,
        )
        if measures.below_black - self._untouched.below_black > _MOST_BELOW_BLACK:
            gain = min(gain, 0.0)
        return Candidate(blur, gain, float((terms - self._baseline) @ SCORE))

    def measure(self, blur: EstimatedBlur) -> tuple[judging.Measures, Array]:
        """Those of its result, and the terms of its score."""
        kernel = trimmed(resized(kernel_of(blur), 1 / self.reduction))
        white = self._white if blur.linear_light else None
        measures = judging.measure(self.patch, kernel[None], white)
        haze = _haze(kernel)
        if isinstance(blur.model, Blur):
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
    """0 for an even kernel, and more the more of its area is faint. A scene's straight
    lines leave faint false arms, which make a result harsh.
    """
    area = np.count_nonzero(kernel > _VISIBLE * kernel.max())
    return math.log(area * squared_norm(kernel))
