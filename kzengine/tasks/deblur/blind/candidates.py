"""Candidates for a blur, and the one judge that ranks them beside the untouched picture.

A candidate's score is a weighted sum of its `Evidence`, and the untouched picture's is 0.
`benchmarks/tune_blind.py` fits the weights to pictures whose originals are known.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kzengine.blur.base import Blur, Kernel, Origin
from kzengine.blur.kernels import as_kernel, resized, trimmed
from kzengine.runtime.arrays import Array, squared_norm
from kzengine.tasks.deblur.blind import judging, trial
from kzengine.tasks.deblur.blind.freeform import without_softness
from kzengine.tasks.deblur.blind.grey import GreyPicture
from kzengine.tasks.deblur.blind.likelihood import SpectralLikelihood

_VISIBLE = 0.02  # the share of a kernel's peak from which an entry adds to its area
# Each share of the light in a veil, beyond the usual, adds so much haze.
_USUAL_VEIL, _VEILED = 0.1, 4.0
_CLEAN_HAZE = 0.4  # that of a free kernel with no false arms
_PATCH = 704  # the side of the part that is sketched
_TRIED = 600  # and of the part that is deblurred in earnest
_LONGEST_SIDE = 1200  # a picture is not reduced below this for judging


class Evidence(NamedTuple):
    """What speaks for or against a blur. Measures of pictures are changes from the
    untouched one's.
    """

    likelihood: float
    """Of the picture's spectrum."""
    typical_gradient: float
    """Of a quick restoration. Blur raises it, and so does ringing."""
    haze: float
    peak: float
    """The kernel's largest entry. A tall one is mostly "no blur" in disguise."""
    misfit: float
    roughness: float
    amplification: float
    spreading: float
    below_black: float
    """These five are those of a `trial.Outcome`."""
    is_refined: float
    is_of_light: float
    zeros: float
    """How well a line's or a disk's zeros agree with the spectrum."""
    constant: float = 1.0


# From simulated cameras, and from Köhler et al.'s and Lai et al.'s pictures: the mean of a
# fit with `is_of_light` and one without, since the first favours light too much.
WEIGHTS = Evidence(
    13.4, -3.8, -5.0, -2.7, -1.31, -1.52, 8.9, -4.55, -12, 0.38, 0.33, 3.55, -3.15
)


@dataclass(frozen=True, eq=False)
class Candidate:
    blur: Blur
    score: float
    evidence: Evidence | None = None


def ranked(candidates: list[Candidate]) -> list[Candidate]:
    return sorted(candidates, key=lambda one: -one.score)


class _View:
    """A patch of the picture, or of its light, and what is measured on that alone."""

    def __init__(self, picture: GreyPicture, reduction: float) -> None:
        self.patch = picture.patch(reduction, _PATCH)[0]
        self._likelihood = SpectralLikelihood(self.patch)
        self._untouched = self._measure(np.ones((1, 1)))

    def change(self, kernel: Array) -> Array:
        return self._measure(kernel) - self._untouched

    def _measure(self, kernel: Array) -> Array:
        quick = judging.measure(self.patch[None], kernel[None])
        return np.array([self._likelihood(kernel), quick.typical_gradient])


class Judge:
    """Compares results on one part of the picture.

    A large picture is judged at the scale of its blur, where that shows best.
    """

    def __init__(
        self, scene: GreyPicture, light: GreyPicture | None, blur_reduction: float
    ) -> None:
        self.reduction = max(1.0, min(blur_reduction, max(scene.size) / _LONGEST_SIDE))
        self._views = {False: _View(scene, self.reduction)}
        if light:
            self._views[True] = _View(light, self.reduction)
        self.patch = self._views[False].patch
        self._gain = scene.gain
        self._tried = scene.patch(self.reduction, _TRIED)[0] / np.float32(scene.gain)

    def __call__(
        self, blur: Blur, is_refined: bool = False, zeros: float = 0.0
    ) -> Candidate:
        """Judge a blur as it was found. The candidate holds it as it is to be used."""
        kernel = self._reduced(blur)
        haze = _haze(kernel)
        if blur.is_adjustable:
            haze = min(haze, _CLEAN_HAZE)  # a Gaussian's skirt is no false arm
        else:
            thin = as_kernel(without_softness(blur.kernel()))
            blur = Kernel(thin, origin=Origin.FOUND, linear_light=blur.linear_light)
        small = replace(Kernel.of(self._reduced(blur)), linear_light=blur.linear_light)
        likelihood, typical_gradient = self._views[blur.linear_light].change(kernel)
        outcome = trial.outcome(self._tried, small, self._gain)
        source = is_refined, blur.linear_light, zeros
        evidence = Evidence(
            likelihood, typical_gradient, haze, kernel.max(), *outcome, *source
        )
        return Candidate(blur, float(np.dot(evidence, WEIGHTS)), evidence)

    def _reduced(self, blur: Blur) -> Array:
        return trimmed(resized(blur.kernel(), 1 / self.reduction))


def _haze(kernel: Array) -> float:
    """Return 0 for an even kernel, and more the more of its area is faint. A scene's straight
    lines leave faint false arms, which make a result harsh. So does a veil that is too
    faint to add to the area, but holds much of the light.
    """
    is_visible = kernel > _VISIBLE * kernel.max()
    veil = max(0.0, float(kernel[~is_visible].sum()) - _USUAL_VEIL)
    # The light that a veil takes would otherwise make the rest seem more even.
    energy = squared_norm(kernel) / (1 - veil / (1 - _USUAL_VEIL)) ** 2
    return math.log(np.count_nonzero(is_visible) * energy) + _VEILED * veil
