"""Candidates for a blur, and the one judge of them all.

It asks two things of a candidate's `Evidence`, each by a weighted sum: how it ranks among
the others, and whether it beats the untouched picture. `benchmarks/tune_blind.py` fits the
weights to pictures whose originals are known.
"""

import math
from dataclasses import dataclass, replace
from statistics import median_high
from typing import NamedTuple

import numpy as np

from kzengine.blur.base import Blur, Kernel, Origin
from kzengine.blur.kernels import as_kernel, likeness
from kzengine.estimation.psf.freeform import Found, without_softness
from kzengine.estimation.psf.grey import GreyPicture, Greys
from kzengine.estimation.psf.likelihood import SpectralLikelihood, evened
from kzengine.estimation.psf.sharpness import sharpness_of
from kzengine.estimation.psf.trial import Trial
from kzengine.restoration.deblur.light import BURNT
from kzengine.runtime.arrays import Array, squared_norm

_VISIBLE = 0.02  # the share of a kernel's peak from which an entry adds to its area
# Each share of the light in a veil, beyond the usual, adds so much haze.
_USUAL_VEIL, _VEILED = 0.1, 4.0
_CLEAN_HAZE = 0.4  # that of a free kernel with no false arms
_WIDEST = 64  # pixels; a picture with a wider blur is judged at a smaller scale
_PART, _PATCH = 256, 600  # the sides of each part that is tried, and of the best patch
_FILLED_ZEROS = 0.25  # of a kernel's mean power, after a camera's curve and compression
_LARGE_LIKELIHOOD = 0.03  # beyond this, more of it counts less and less


class Evidence(NamedTuple):
    """What speaks for or against a blur. A term that a sum does not use has the weight 0."""

    likelihood: float = 0.0
    """Of the evened picture's spectrum, over that under no blur. A turn takes that of
    the best single kernel.
    """
    parts_likelihood: float = 0.0
    """The same for the parts as they are, each under its own kernel."""
    haze: float = 0.0
    agreement: float = 0.0
    """Its cosine with the nearest kernel that another search has found."""
    is_simple: float = 0.0
    """Whether it is a line, a disk or a Gaussian."""
    is_turn: float = 0.0
    turn_lead: float = 0.0
    turn_traces: float = 0.0
    """These two are as in `turning.Turn`."""
    is_of_lamps: float = 0.0
    lamps: float = 0.0
    """For a kernel that was read off lamps, the root of the picture's clipped share."""
    ragged_lamps: float = 0.0
    """That times the roughness. True streaks gather into points, and add few edges."""
    is_light_of_a_jpeg: float = 0.0
    """What has been compressed has mostly come from a camera."""
    misfit: float = 0.0
    roughness: float = 0.0
    amplification: float = 0.0
    below_black: float = 0.0
    undershoot: float = 0.0
    change: float = 0.0
    """These six are those of a `trial.Outcome`."""
    steepness: float = 0.0
    fineness: float = 0.0
    """These two are the picture's `Sharpness`."""
    constant: float = 0.0


# Fitted to 335 pictures: 36 scenes through simulated cameras, sharp ones among them, and
# shots of Köhler et al. and of Lai et al. A real camera's turn fits its model less well than
# a simulated one, so the terms for a turn were then made stricter by eye.
RANKING = Evidence(
    likelihood=19.1,
    parts_likelihood=0.441,
    haze=-5.13,
    agreement=4.39,
    is_simple=0.75,
    is_turn=-5.7,
    turn_lead=6.87,
    turn_traces=2.83,
    is_of_lamps=0.405,
    lamps=14.7,
    ragged_lamps=-14.9,
    is_light_of_a_jpeg=1.71,
    misfit=-0.759,
    roughness=-3.99,
    amplification=6.41,
    below_black=-2.3,
)
VERDICT = Evidence(
    likelihood=22.8,
    parts_likelihood=0.0886,
    haze=-1.03,
    agreement=5.82,
    is_simple=0.108,
    is_turn=-2.13,
    turn_lead=0.777,
    turn_traces=4.25,
    is_of_lamps=3.23,
    lamps=14.2,
    ragged_lamps=-32.9,
    is_light_of_a_jpeg=0.344,
    misfit=-0.152,
    roughness=-0.8,
    amplification=1.29,
    below_black=-0.156,
    undershoot=-0.992,
    change=2.8,
    steepness=-3.67,
    fineness=-2.32,
    constant=-9.11,
)


@dataclass(frozen=True, eq=False)
class Candidate:
    blur: Blur
    evidence: Evidence

    def with_evidence(self, **terms: float) -> "Candidate":
        return replace(self, evidence=self.evidence._replace(**terms))

    @property
    def score(self) -> float:
        return float(np.dot(self.evidence, RANKING))

    @property
    def verdict(self) -> float:
        """Above 0 if it is better than the untouched picture; the higher, the surer."""
        return float(np.dot(self.evidence, VERDICT))

    @property
    def merit(self) -> float:
        """What it is ranked by. A kernel that is hardly more than a point does no harm, and so
        scores well; one that is sure to help has to pass it.
        """
        return self.score + max(0.0, self.verdict)


def ranked(candidates: list[Candidate]) -> list[Candidate]:
    return sorted(candidates, key=lambda one: -one.merit)


class Judge:
    """Gathers the evidence, at a scale that suits the kernels that were first found."""

    def __init__(self, greys: Greys, found: list[Found]) -> None:
        # One search that went astray must not set the scale for all.
        width = median_high(max(one.at(1).shape) for one in found)
        reduction = self.reduction = max(1.0, width / _WIDEST)
        self._is_jpeg = greys.is_jpeg
        self._lamps = greys.clipped_share**0.5
        self._searched = [one.at(reduction) for one in found]
        colour = greys.colour
        centres, shares = colour.telling_parts(reduction, _PART)
        self._middles = [centre * colour.size / reduction for centre in centres]

        def parts_of(picture: GreyPicture) -> Array:
            return np.stack([picture.cut(reduction, at, shares) for at in centres])

        parts = parts_of(colour)
        corners = [at - np.divide(parts.shape[1:], 2) for at in self._middles]
        self._trial = Trial(parts, corners, colour.gain)
        self._sharpness = sharpness_of(parts)
        is_clipped = colour.patch(reduction, _PATCH)[0] > BURNT * colour.gain
        self._likelihoods = {
            is_light: (
                SpectralLikelihood(
                    evened(picture.patch(reduction, _PATCH)[0], is_clipped),
                    _FILLED_ZEROS,
                ),
                [SpectralLikelihood(picture.gain * part) for part in parts_of(picture)],
            )
            for is_light, picture in ((False, greys.scene), (True, greys.light))
            if picture
        }

    def add_searches(self, found: list[Found]) -> None:
        self._searched += [one.at(self.reduction) for one in found]

    def __call__(self, blur: Blur, is_of_lamps: bool = False) -> Candidate:
        """Judge a blur as it was found. The candidate holds it as it is to be used."""
        found = blur.reduced(self.reduction)
        kernel = found.kernel()
        haze = _haze(kernel)
        is_free = blur.is_one_kernel and not blur.is_adjustable
        if is_free:
            thin = as_kernel(without_softness(blur.kernel()))
            blur = Kernel(thin, origin=Origin.FOUND, linear_light=blur.linear_light)
        else:
            haze = min(haze, _CLEAN_HAZE)  # a Gaussian's skirt is no false arm
        of_patch, of_parts = self._likelihoods[blur.linear_light]
        in_parts = np.mean(
            [
                likelihood(found.kernel_at(*middle))
                for likelihood, middle in zip(of_parts, self._middles, strict=True)
            ]
        )
        cosines = sorted(likeness(kernel, other) for other in self._searched)
        if is_free and not is_of_lamps:
            cosines.pop()  # that with the search which it comes from
        outcome = self._trial.outcome(blur.reduced(self.reduction))
        lamps = self._lamps * is_of_lamps
        evidence = Evidence(
            likelihood=of_patch(kernel),
            parts_likelihood=math.asinh(in_parts / _LARGE_LIKELIHOOD),
            haze=haze,
            agreement=max(cosines, default=0.0),
            is_simple=blur.is_adjustable,
            is_turn=blur.varies,
            is_of_lamps=is_of_lamps,
            lamps=lamps,
            ragged_lamps=lamps * max(0.0, outcome.roughness),
            is_light_of_a_jpeg=blur.linear_light and self._is_jpeg,
            constant=1.0,
            **outcome._asdict(),
            **self._sharpness._asdict(),
        )
        return Candidate(blur, evidence)

    def confirmed(self, candidate: Candidate, found: list[Found]) -> Candidate:
        """Return an earlier candidate with what these later searches add to its agreement."""
        kernel = candidate.blur.reduced(self.reduction).kernel()
        cosines = [likeness(kernel, one.at(self.reduction)) for one in found]
        return candidate.with_evidence(
            agreement=max(candidate.evidence.agreement, *cosines)
        )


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
