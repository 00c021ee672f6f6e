"""The search for candidate blurs. The costlier stages run only while the best is in doubt."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from operator import call

import numpy as np

from kzengine.blur.base import Blur, Kernel, Origin
from kzengine.blur.kernels import cosine_similarity, gaussian
from kzengine.blur.parametric import ParametricBlur
from kzengine.estimation.psf import multiscale
from kzengine.estimation.psf.grey import GreyVersions
from kzengine.estimation.psf.multiscale import ScaledKernel, is_distinct
from kzengine.estimation.psf.rotation import fit_rotation
from kzengine.estimation.psf.scoring import Candidate, Scorer, ranked
from kzengine.estimation.psf.spectral_zeros import SpectralZeros
from kzengine.runtime.parallel import parallel_map
from kzengine.runtime.progress import report

_CONVINCING = 6.0  # from this acceptance score on, further searches are not worth it
_CONFIRMED = 0.92  # from this agreement on, restarts of the same searches are not
_LEAST_CLIPPED = 3e-4  # the share of clipped pixels from which light streaks are sought
# A parametric blur is tried if its cosine similarity with the best kernel is above the
# first, or if the correlation of its zeros with the spectrum is above the second.
_SIMILAR, _CORRELATED = 0.93, 0.3
_SPECTRUM_PATCH = 704  # pixels a side
_LEAST_ADVANTAGE = -0.1  # of a rotation over a uniform kernel, for it to be tried


class CandidateSearch:
    """The candidates that have been found for one image.

    The constructor runs the searches that every image gets. Throughout, `linear` says
    whether a kernel acts in linear light or on the encoded values.
    """

    def __init__(self, greys: GreyVersions) -> None:
        self._greys = greys
        self._linear_options = (False, True) if greys.linear else (False,)
        encoded = multiscale.initial_kernels(greys.encoded)
        # Only a JPEG is likely to be a camera's, so only a JPEG is searched in linear
        # light from the start.
        linear = []
        if greys.linear and greys.is_jpeg:
            linear = multiscale.linear_light_kernels(greys.linear)
        self._scorer = Scorer(greys, encoded + linear)
        self._candidates: dict[ScaledKernel, Candidate] = {}
        self._score_new([(found, found in linear) for found in encoded + linear])

    def uniform_blurs(self) -> list[Candidate]:
        """Return the candidates whose kernel is the same everywhere, the best first."""
        greys = self._greys
        if greys.linear and not greys.is_jpeg and self._is_in_doubt:
            self._add(multiscale.linear_light_kernels(greys.linear), linear=True)
        was_in_doubt = self._is_in_doubt
        if was_in_doubt and self._best.features.agreement < _CONFIRMED:
            self._add(multiscale.restarted_kernels(greys.encoded), linear=False)
        report("Comparing the candidates", 0.7, self._best.blur.kernel())
        searched = {one.blur.linear_light for one in self._candidates.values()}
        stages: list[Callable[[], list[Candidate]]] = [
            partial(self._refined, linear) for linear in sorted(searched)
        ]
        if was_in_doubt and greys.linear and greys.clipped_share > _LEAST_CLIPPED:
            stages.append(self._from_streaks)
        stages.append(self._parametric_blurs)
        others = (one for found in parallel_map(call, stages) for one in found)
        return ranked([*self._candidates.values(), *others])

    def rotations(self, uniform: list[Candidate]) -> list[Candidate]:
        """Return the candidates for a rotating camera, if the image shows signs of one.

        `uniform` is the result of `uniform_blurs`.
        """
        fit = fit_rotation(self._greys.encoded, uniform[0].blur.kernel())
        if fit is None or fit.advantage < _LEAST_ADVANTAGE:
            return []
        report("Trying the camera's rotation", 0.95)
        likelihood = max(one.features.likelihood for one in uniform)

        def scored(shake: Blur) -> Candidate:
            return self._scorer.candidate(shake).with_features(
                likelihood=likelihood,
                rotation_advantage=fit.advantage,
                rotation_significance=fit.significance,
            )

        shakes = [replace(shake, origin=Origin.FOUND) for shake in fit.shakes]
        best = ranked(parallel_map(scored, shakes))[0]
        linear = replace(best.blur, linear_light=True)
        return [best, scored(linear)] if self._greys.linear else [best]

    @property
    def _best(self) -> Candidate:
        return ranked([*self._candidates.values()])[0]

    @property
    def _is_in_doubt(self) -> bool:
        return self._best.acceptance_score < _CONVINCING

    def _kernels(self, linear: bool) -> list[ScaledKernel]:
        return [
            kernel
            for kernel, candidate in self._candidates.items()
            if candidate.blur.linear_light == linear
        ]

    def _best_kernel(self, linear: bool) -> ScaledKernel:
        return max(self._kernels(linear), key=lambda one: self._candidates[one].score)

    def _score_new(self, kernels: list[tuple[ScaledKernel, bool]]) -> None:
        """Score each pair of a kernel and `linear`, unless it repeats a known one."""
        new: dict[ScaledKernel, bool] = {}
        for found, linear in kernels:
            known = self._kernels(linear) + [one for one in new if new[one] == linear]
            if is_distinct(found.at(1), (one.at(1) for one in known)):
                new[found] = linear
        scored = parallel_map(lambda one: self._candidate(one, new[one]), [*new])
        self._candidates.update(zip(new, scored, strict=True))

    def _add(self, kernels: list[ScaledKernel], linear: bool) -> None:
        """Take in the results of further searches, which may confirm earlier ones."""
        self._scorer.add_kernels(kernels)
        for found, candidate in self._candidates.items():
            self._candidates[found] = self._scorer.with_agreement(candidate, kernels)
        self._score_new([(found, linear) for found in kernels])

    def _candidate(
        self, found: ScaledKernel, linear: bool, is_from_streaks: bool = False
    ) -> Candidate:
        blur = Kernel(found.at(1), origin=Origin.FOUND, linear_light=linear)
        return self._scorer.candidate(blur, is_from_streaks)

    def _refined(self, linear: bool) -> list[Candidate]:
        """Refine the best kernel. One from the encoded values is tried in linear light too."""
        greys = self._greys
        grey = greys.linear if linear and greys.linear else greys.encoded
        refined = multiscale.refine(grey, self._best_kernel(linear))
        options = (True,) if linear else self._linear_options
        return [self._candidate(refined, option) for option in options]

    def _from_streaks(self) -> list[Candidate]:
        found = multiscale.kernel_from_streaks(self._greys.channel)
        return [self._candidate(found, True, is_from_streaks=True)] if found else []

    def _parametric_blurs(self) -> list[Candidate]:
        """Return a line or a disk whose zeros show in the spectrum, and any parametric blur
        that is similar to the best non-parametric kernel.
        """
        reduction = self._scorer.reduction
        kernel = self._best_kernel(linear=False).at(reduction)
        patch, _ = self._greys.encoded.patch(reduction, _SPECTRUM_PATCH)
        sigmas = np.geomspace(0.5, max(1.0, max(kernel.shape) / 4), 40)
        sigma = max(sigmas, key=lambda one: cosine_similarity(gaussian(one), kernel))
        # A Gaussian has no zeros.
        fits = SpectralZeros(patch).best_fit(), (ParametricBlur("gaussian", sigma), 0.0)
        return [
            self._parametric_candidate(blur)
            for blur, correlation in fits
            if correlation > _CORRELATED
            or cosine_similarity(blur.kernel(), kernel) > _SIMILAR
        ]

    def _parametric_candidate(self, reduced: ParametricBlur) -> Candidate:
        """Scale a blur to the full image, and try it with and without linear light."""
        size = round(float(reduced.size * self._scorer.reduction), 2)
        blur = ParametricBlur(reduced.kind, size, round(float(reduced.angle), 1))
        # `linearised` smooths the image, which would favour any Gaussian.
        options = (False,) if blur.kind == "gaussian" else self._linear_options
        blurs = [
            replace(blur, origin=Origin.FOUND, linear_light=one) for one in options
        ]
        return ranked([self._scorer.candidate(one) for one in blurs])[0]
