"""Measuring the features of a candidate blur, and scoring it by them."""

import math
from dataclasses import dataclass, replace
from statistics import median_high

import numpy as np

from kzengine.blur.base import Blur, Kernel, Origin
from kzengine.blur.kernels import as_kernel, cosine_similarity
from kzengine.estimation.psf.features import (
    ACCEPTANCE_WEIGHTS,
    RANKING_WEIGHTS,
    Features,
)
from kzengine.estimation.psf.grey import GreyPyramid, GreyVersions
from kzengine.estimation.psf.likelihood import SpectralLikelihood, contrast_normalised
from kzengine.estimation.psf.multiscale import ScaledKernel, without_intrinsic_blur
from kzengine.estimation.psf.sharpness import fineness, steepness
from kzengine.estimation.psf.trial import TrialDeconvolution
from kzengine.image.saturation import CLIPPED_JPEG
from kzengine.runtime.arrays import Array, squared_norm

_SUPPORT = 0.02  # a kernel's support is where it is above this share of its peak
# The mass that is usual outside the support, and the weight of any more in `_diffuseness`.
_USUAL_TAIL, _TAIL_WEIGHT = 0.1, 4.0
_CLEAN_DIFFUSENESS = 0.4  # that of an estimated kernel with no spurious branches
_WIDEST = 64  # pixels; a wider blur is scored on a downsampled image
_TRIAL_PATCH, _LIKELIHOOD_PATCH = 256, 600  # pixels a side
# A tone curve and JPEG fill a kernel's zeros to this share of its power.
_ZERO_FILL = 0.25
_LARGE_LIKELIHOOD = 0.03  # beyond this, `trial_likelihood` grows only logarithmically


@dataclass(frozen=True, eq=False)
class Candidate:
    """A blur that the image may have, with its features."""

    blur: Blur
    features: Features

    def with_features(self, **features: float) -> "Candidate":
        return replace(self, features=self.features._replace(**features))

    @property
    def acceptance_score(self) -> float:
        """Above 0 if it improves on the untouched image; the higher, the surer."""
        return float(np.dot(self.features, ACCEPTANCE_WEIGHTS))

    @property
    def score(self) -> float:
        """The ranking model's score, plus any positive acceptance score.

        A near-delta kernel does no harm, so the ranking model alone scores it well. The
        second term lets a kernel that is sure to help outrank it.
        """
        bonus = max(0.0, self.acceptance_score)
        return float(np.dot(self.features, RANKING_WEIGHTS)) + bonus


def ranked(candidates: list[Candidate]) -> list[Candidate]:
    """Return the candidates by their score, the best first."""
    return sorted(candidates, key=lambda one: -one.score)


class Scorer:
    """Measures the features of any blur on one image.

    It works at one `reduction`, which suits the `kernels` of the first searches.
    """

    def __init__(self, greys: GreyVersions, kernels: list[ScaledKernel]) -> None:
        # The median keeps one failed search from setting the scale.
        width = median_high(max(one.at(1).shape) for one in kernels)
        reduction = self.reduction = max(1.0, width / _WIDEST)
        self._is_jpeg, self._saturation = greys.is_jpeg, greys.clipped_share**0.5
        self._kernels = [one.at(reduction) for one in kernels]
        channel = greys.channel
        centres, shares = channel.quadrant_patches(reduction, _TRIAL_PATCH)
        self._centres = [centre * channel.size / reduction for centre in centres]

        def trial_patches(grey: GreyPyramid) -> Array:
            return np.stack([grey.crop(reduction, at, shares) for at in centres])

        patches = trial_patches(channel)
        corners = [at - np.divide(patches.shape[1:], 2) for at in self._centres]
        self._trial = TrialDeconvolution(patches, corners, channel.gain)
        self._steepness, self._fineness = steepness(patches), fineness(patches)
        best_patch, _ = channel.patch(reduction, _LIKELIHOOD_PATCH)
        is_clipped = best_patch > CLIPPED_JPEG * channel.gain
        # Both are keyed by a blur's `linear_light`.
        self._likelihood, self._trial_likelihoods = {}, {}
        for linear, grey in ((False, greys.encoded), (True, greys.linear)):
            if grey:
                best_patch, _ = grey.patch(reduction, _LIKELIHOOD_PATCH)
                detail = contrast_normalised(best_patch, is_clipped)
                self._likelihood[linear] = SpectralLikelihood(detail, _ZERO_FILL)
                self._trial_likelihoods[linear] = [
                    SpectralLikelihood(grey.gain * one) for one in trial_patches(grey)
                ]

    def add_kernels(self, kernels: list[ScaledKernel]) -> None:
        """Count the results of further searches toward the agreement of later candidates."""
        self._kernels += [one.at(self.reduction) for one in kernels]

    def with_agreement(
        self, candidate: Candidate, kernels: list[ScaledKernel]
    ) -> Candidate:
        """Return an earlier candidate, with these kernels counted toward its agreement."""
        own = candidate.blur.reduced(self.reduction).kernel()
        cosines = [cosine_similarity(own, one.at(self.reduction)) for one in kernels]
        return candidate.with_features(
            agreement=max(candidate.features.agreement, *cosines)
        )

    def candidate(self, blur: Blur, is_from_streaks: bool = False) -> Candidate:
        """Measure the features of a blur.

        The candidate holds the blur as it is to be used: a non-parametric kernel has the
        intrinsic blur taken out.
        """
        reduced = blur.reduced(self.reduction)
        kernel = reduced.kernel()
        diffuseness = _diffuseness(kernel)
        cosines = sorted(cosine_similarity(kernel, other) for other in self._kernels)
        if blur.is_one_kernel and not blur.is_parametric:
            thin = as_kernel(without_intrinsic_blur(blur.kernel()))
            blur = Kernel(thin, origin=Origin.FOUND, linear_light=blur.linear_light)
            if not is_from_streaks:
                cosines.pop()  # the largest is with the search that it came from
        else:
            # A model's faint parts, such as a Gaussian's tails, are not spurious.
            diffuseness = min(diffuseness, _CLEAN_DIFFUSENESS)
        pairs = zip(
            self._trial_likelihoods[blur.linear_light], self._centres, strict=True
        )
        local = np.mean(
            [patch.log_ratio(reduced.kernel_at(*at)) for patch, at in pairs]
        )
        trial = self._trial.features(blur.reduced(self.reduction))
        saturation = self._saturation if is_from_streaks else 0.0
        features = trial._replace(
            likelihood=self._likelihood[blur.linear_light].log_ratio(kernel),
            trial_likelihood=math.asinh(local / _LARGE_LIKELIHOOD),
            diffuseness=diffuseness,
            agreement=max(cosines, default=0.0),
            is_parametric=blur.is_parametric,
            is_rotation=blur.varies,
            is_from_streaks=is_from_streaks,
            streak_saturation=saturation,
            streak_roughness=saturation * max(0.0, trial.roughness),
            is_linear_jpeg=blur.linear_light and self._is_jpeg,
            steepness=self._steepness,
            fineness=self._fineness,
            intercept=1.0,
        )
        return Candidate(blur, features)


def _diffuseness(kernel: Array) -> float:
    """Return log(area of the support × ‖k‖²), plus a penalty on the mass outside it.

    It is 0 for a kernel that is constant on its support. A scene's straight lines leave
    faint spurious branches, which raise it and make a result look oversharpened. So does
    a wide tail that is too faint to be in the support, but holds much of the mass.
    """
    support = kernel > _SUPPORT * kernel.max()
    tail = max(0.0, float(kernel[~support].sum()) - _USUAL_TAIL)
    # Renormalise, or the mass that the tail takes would lower the energy.
    energy = squared_norm(kernel) / (1 - tail / (1 - _USUAL_TAIL)) ** 2
    return math.log(np.count_nonzero(support) * energy) + _TAIL_WEIGHT * tail
