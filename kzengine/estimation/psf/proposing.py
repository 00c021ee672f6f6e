"""Gathering the candidates for a blur. Further searches run only while the judge doubts."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from kzengine.blur.base import Blur, Kernel, Origin
from kzengine.blur.kernels import gaussian, likeness
from kzengine.blur.parametric import ParametricBlur
from kzengine.estimation.psf import freeform, turning
from kzengine.estimation.psf.candidates import Candidate, Judge, ranked
from kzengine.estimation.psf.freeform import Found
from kzengine.estimation.psf.grey import Greys
from kzengine.estimation.psf.spectrum import Spectrum
from kzengine.runtime.parallel import parallel_map
from kzengine.runtime.progress import report

_CONVINCING = 6.0  # beyond this verdict, further searches are not worth the wait
_CONFIRMED = 0.92  # and beyond this agreement, more starts of the same searches are not
_LAMPS = 3e-4  # the least share of clipped pixels in a picture with lamps
_ALIKE = 0.93  # the cosine from which a simple blur may stand for a free kernel
# How well a blur's zeros correlate with the spectrum, to be worth trying.
_EVIDENT = 0.3
_SPECTRUM_PATCH = 704
_HOPELESS_TURN = -0.1  # as a lead over one kernel


class Proposals:
    """Making one runs the first searches."""

    def __init__(self, greys: Greys) -> None:
        self._greys = greys
        self._lights = (False, True) if greys.light else (False,)
        plain = freeform.first_kernels(greys.scene)
        # Any other picture is seldom a camera's, so its light is searched only in doubt.
        lit = (
            freeform.kernels_in_light(greys.light)
            if greys.light and greys.is_jpeg
            else []
        )
        self._judge = Judge(greys, plain + lit)
        self._found: dict[Found, Candidate] = {}
        self._weigh([(one, one in lit) for one in plain + lit])

    def of_one_kernel(self) -> list[Candidate]:
        """Return the candidates whose kernel is the same everywhere, the best first."""
        greys = self._greys
        if greys.light and not greys.is_jpeg and self._best.verdict < _CONVINCING:
            self._add(freeform.kernels_in_light(greys.light), light=True)
        is_in_doubt = self._best.verdict < _CONVINCING
        if is_in_doubt and self._best.evidence.agreement < _CONFIRMED:
            self._add(freeform.more_kernels(greys.scene), light=False)
        report("Comparing the candidates", 0.7, self._best.blur.kernel())
        searched = {one.blur.linear_light for one in self._found.values()}
        finders: list[Callable[[], list[Candidate]]] = [
            partial(self._refined, light) for light in sorted(searched)
        ]
        if is_in_doubt and greys.light and greys.clipped_share > _LAMPS:
            finders.append(self._of_lamps)
        finders.append(self._simple_blurs)
        others = chain.from_iterable(parallel_map(lambda find: find(), finders))
        return ranked([*self._found.values(), *others])

    @property
    def _best(self) -> Candidate:
        return ranked([*self._found.values()])[0]

    def of_a_turn(self, rivals: list[Candidate]) -> list[Candidate]:
        """Return those of a turning camera, if anything speaks for one."""
        turn = turning.turning_shake(self._greys.scene, rivals[0].blur.kernel())
        if turn is None or turn.lead < _HOPELESS_TURN:
            return []
        report("Trying the camera's turn", 0.95)
        likelihood = max(rival.evidence.likelihood for rival in rivals)

        def judge(shake: Blur) -> Candidate:
            return self._judge(shake).with_evidence(
                likelihood=likelihood, turn_lead=turn.lead, turn_traces=turn.traces
            )

        shakes = [replace(shake, origin=Origin.FOUND) for shake in turn.shakes]
        best = ranked(parallel_map(judge, shakes))[0]
        if not self._greys.light:
            return [best]
        return [best, judge(replace(best.blur, linear_light=True))]

    def _weigh(self, found: list[tuple[Found, bool]]) -> None:
        """Judge each kernel, with whether it is of light, unless it repeats another."""
        known = [(one, judged.blur.linear_light) for one, judged in self._found.items()]
        first = len(known)
        for one, light in found:
            twins = (other for other, its_light in known if its_light == light)
            if all(likeness(one.at(1), other.at(1)) < freeform.SAME for other in twins):
                known.append((one, light))
        judged = parallel_map(lambda pair: self._judge(_as_blur(*pair)), known[first:])
        self._found.update(zip((one for one, _ in known[first:]), judged, strict=True))

    def _add(self, more: list[Found], light: bool) -> None:
        self._judge.add_searches(more)
        for found, candidate in self._found.items():
            self._found[found] = self._judge.confirmed(candidate, more)
        self._weigh([(one, light) for one in more])

    def _leader(self, light: bool) -> Found:
        own = (
            one
            for one, judged in self._found.items()
            if judged.blur.linear_light == light
        )
        return max(own, key=lambda one: self._found[one].merit)

    def _refined(self, light: bool) -> list[Candidate]:
        """Refine the best kernel of the light, or of the values, which may serve for both."""
        picture = (
            self._greys.light if light and self._greys.light else self._greys.scene
        )
        better = freeform.refined(picture, self._leader(light))
        return [self._judge(_as_blur(better, one)) for one in self._lights[light:]]

    def _of_lamps(self) -> list[Candidate]:
        found = freeform.kernel_of_lamps(self._greys.colour)
        return [self._judge(_as_blur(found, True), is_of_lamps=True)] if found else []

    def _simple_blurs(self) -> list[Candidate]:
        """Return a line or a disk whose zeros are in the spectrum, and any simple blur that is
        much like the best free kernel.
        """
        reduction = self._judge.reduction
        kernel = self._leader(False).at(reduction)
        patch, _ = self._greys.scene.patch(reduction, _SPECTRUM_PATCH)
        fitted, evidence = Spectrum(patch).best_fit()
        sigmas = np.geomspace(0.5, max(1.0, max(kernel.shape) / 4), 40)
        sigma = max(sigmas, key=lambda sigma: likeness(gaussian(sigma), kernel))
        candidates = []
        for blur, zeros in (
            (fitted, evidence),
            (ParametricBlur("gaussian", sigma), 0.0),
        ):
            if zeros > _EVIDENT or likeness(blur.kernel(), kernel) > _ALIKE:
                size = round(float(blur.size * reduction), 2)
                blur = replace(
                    blur,
                    size=size,
                    angle=round(float(blur.angle), 1),
                    origin=Origin.FOUND,
                )
                # The search's light is softened, which would speak for any Gaussian.
                lights = (False,) if blur.kind == "gaussian" else self._lights
                tried = [self._judge(replace(blur, linear_light=one)) for one in lights]
                candidates.append(ranked(tried)[0])
        return candidates


def _as_blur(found: Found, linear_light: bool) -> Blur:
    return Kernel(found.at(1), origin=Origin.FOUND, linear_light=linear_light)
