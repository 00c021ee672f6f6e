"""From a blurry picture to its blur: candidates of several kinds, judged by the
pictures that they give.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import median_high

import numpy as np
from numpy.typing import ArrayLike

from kzengine.blur.base import NO_BLUR, Blur, Kernel, Origin
from kzengine.blur.kernels import as_kernel, gaussian, likeness
from kzengine.blur.parametric import ParametricBlur
from kzengine.pixels.observation import Observation, observe
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import parallel_map, serial_blas
from kzengine.runtime.progress import report
from kzengine.settings import Settings
from kzengine.tasks.deblur.blind import freeform, trial, turning
from kzengine.tasks.deblur.blind.candidates import (
    CLEARLY_BETTER,
    Candidate,
    Judge,
    ranked,
)
from kzengine.tasks.deblur.blind.grey import GreyPicture
from kzengine.tasks.deblur.blind.spectrum import Spectrum

_SMALLEST = 48  # pixels a side
_ALIKE = 0.93  # the cosine from which a simple blur may stand for a free kernel
# How well a blur's zeros correlate with the spectrum, to be worth trying and to win.
_EVIDENT = 0.4
_CERTAIN = 0.6
# What a line, a disk or a Gaussian may lose, since it comes with sliders.
_SIMPLICITY = 0.15
# Beyond these scores, further searches are not worth the wait.
_HOPELESS = -1.0
_CONVINCING = 2.4
# The gains by which linear light, and a turn, have to beat the plainer model.
_LINEAR_MARGIN = 0.2
_TURN_MARGIN = 0.4


class NothingToGoBy(ValueError):
    """The picture is too small or too flat to show its blur."""


@dataclass(frozen=True)
class Estimate:
    blur: Blur
    """`NO_BLUR` if nothing is clearly better than the untouched picture."""
    message: str
    candidates: tuple[Candidate, ...] = ()
    """The best first."""
    telling_place: tuple[int, int] = (0, 0)
    """The row and column around which edges of all directions are strongest."""

    def seen_from(self, top: int, left: int) -> "Estimate":
        """Return it for the part of the picture that starts there."""
        candidates = tuple(
            replace(one, blur=one.blur.seen_from(top, left)) for one in self.candidates
        )
        blur = self.blur if self.blur is NO_BLUR else candidates[0].blur
        row, column = self.telling_place
        return Estimate(blur, self.message, candidates, (row - top, column - left))


def estimate_psf(image: ArrayLike, frames: bool = False) -> Array:
    """Find the blur of a picture from the picture alone, as one kernel.

    Parameters
    ----------
    image : array_like
        (H, W) or (H, W, C), at least 48 pixels a side.
    frames : bool, default False
        Whether `image` has a leading axis of frames. The middle one is used.

    Returns
    -------
    ndarray
        The kernel: 2-D, non-negative, of sum 1 and odd sides. It is [[1]] if none
        clearly improves the picture.

    Raises
    ------
    ValueError
        If the picture is too small or too featureless to tell.
    """
    source, _ = observe(image, frames).without_borders(None)
    return as_kernel(_estimate(source, uniform=True).blur.kernel())


def find_blur(source: Observation, settings: Settings | None = None) -> Estimate:
    """Do what `deblur` does for "auto"."""
    box = source.whole
    if settings is None or settings.find_borders is not False:
        source, box = source.without_borders(None)
    try:
        found = _estimate(source, uniform=False)
    except NothingToGoBy as reason:
        return Estimate(NO_BLUR, f"{str(reason).capitalize()}.")
    return found.seen_from(-box.corner[0], -box.corner[1])


def _estimate(source: Observation, uniform: bool) -> Estimate:
    """Search for the blur; if `uniform`, only for one kernel on the encoded values."""
    if min(source.size) < _SMALLEST:
        raise NothingToGoBy(
            f"the blur cannot be estimated from fewer than {_SMALLEST} pixels a side; "
            "choose it by hand"
        )
    with serial_blas:
        scene = GreyPicture(source)
        if scene.is_featureless:
            raise NothingToGoBy(
                "the picture is too flat to show its blur: it has no edges to judge by"
            )
        judge, candidates = _uniform_candidates(scene)
        if not uniform:
            if source.scale.is_photograph:
                candidates[0] = _in_the_better_light(judge, candidates[0])
            candidates = ranked(
                [*candidates, *_turning_candidates(scene, candidates[0])]
            )
        candidates = [*map(_for_use, candidates)]
        place = scene.telling_place(0.25)
        report("Trying the best candidate", 0.95)
        # A runner-up gets no trial: where the best one ripples, it passes only by luck.
        best = candidates[0]
        is_sound = best.is_clearly_better and trial.sharpens(source, best.blur, place)
    if not is_sound:
        finding = "No blur was found whose removal clearly improves the picture."
        advice = "If you see a blur, set it by hand."
        return Estimate(NO_BLUR, f"{finding} {advice}", tuple(candidates), place)
    return Estimate(
        best.blur, f"Found {best.blur.description}.", tuple(candidates), place
    )


def _uniform_candidates(scene: GreyPicture) -> tuple[Judge, list[Candidate]]:
    found = freeform.first_kernels(scene)
    # One search that went astray must not set the scale for all.
    judge = Judge(scene, median_high(one.reduction for one in found))
    judged = parallel_map(judge, [_as_blur(one) for one in found])
    leader = ranked(judged)[0]
    is_in_doubt = _HOPELESS < leader.score < _CONVINCING
    if is_in_doubt and not freeform.is_confirmed(found[judged.index(leader)], found):
        more = freeform.more_kernels(scene)
        found += more
        judged += parallel_map(judge, [_as_blur(one) for one in more])
    leader = ranked(judged)[0]
    best = found[judged.index(leader)]
    report("Comparing the candidates", 0.7, best.kernel)
    finders: list[Callable[[], list[Candidate]]] = [
        lambda: [judge(_as_blur(freeform.refined(scene, best)))],
        lambda: _simple_blurs(judge, best.at(judge.reduction), leader),
    ]
    refined, simple = parallel_map(lambda find: find(), finders)
    return judge, _without_twins(ranked([*judged, *refined, *simple]))


def _simple_blurs(judge: Judge, kernel: Array, rival: Candidate) -> list[Candidate]:
    """Return a line or a disk whose zeros are in the spectrum, or any simple blur that is much
    like the rival's kernel.
    """
    fitted, evidence = Spectrum(judge.patch[0]).best_fit()
    sigmas = np.geomspace(0.5, max(1.0, max(kernel.shape) / 4), 40)
    sigma = max(sigmas, key=lambda sigma: likeness(gaussian(sigma), kernel))
    candidates = []
    for blur, support in ((fitted, evidence), (ParametricBlur("gaussian", sigma), 0.0)):
        if support > _EVIDENT or likeness(blur.kernel(), kernel) > _ALIKE:
            size = round(float(blur.size * judge.reduction), 2)
            angle = round(float(blur.angle), 1)
            candidate = judge(
                replace(blur, size=size, angle=angle, origin=Origin.FOUND)
            )
            score = candidate.score + _SIMPLICITY
            # The judge likes a free kernel for the noise that it absorbs, but such
            # zeros are proof.
            if support > _CERTAIN:
                score = max(score, rival.score + CLEARLY_BETTER)
            candidates.append(replace(candidate, score=score))
    return candidates


def _without_twins(candidates: list[Candidate]) -> list[Candidate]:
    """Drop runners-up that offer no new choice. One with sliders always does."""
    kept: list[Candidate] = []
    for candidate in candidates:
        kernel = candidate.blur.kernel()
        if candidate.blur.is_adjustable or all(
            likeness(kernel, other.blur.kernel()) < freeform.SAME for other in kept
        ):
            kept.append(candidate)
    return kept


def _as_blur(found: freeform.Found) -> Blur:
    return Kernel(found.at(1), origin=Origin.FOUND)


def _for_use(candidate: Candidate) -> Candidate:
    blur = candidate.blur
    if blur.is_adjustable or blur.varies:
        return candidate
    thin = as_kernel(freeform.without_softness(blur.kernel()))
    blur = Kernel(thin, origin=Origin.FOUND, linear_light=blur.linear_light)
    return replace(candidate, blur=blur)


def _in_the_better_light(judge: Judge, candidate: Candidate) -> Candidate:
    linear = judge(replace(candidate.blur, linear_light=True))
    if linear.gain > candidate.gain + _LINEAR_MARGIN:
        return replace(linear, score=max(linear.score, candidate.score))
    return candidate


def _turning_candidates(scene: GreyPicture, rival: Candidate) -> list[Candidate]:
    turn = turning.turning_shake(scene, rival.blur.kernel())
    if turn is None:
        return []
    blur = replace(turn.shake, origin=Origin.FOUND)
    # Tiles measure otherwise than one patch, so it is placed before or behind its
    # rival.
    if turn.beats_one_kernel and turn.gain > _TURN_MARGIN:
        gain = max(turn.gain, CLEARLY_BETTER)
        return [Candidate(blur, gain, rival.score + _TURN_MARGIN)]
    return [Candidate(blur, min(turn.gain, rival.gain), rival.score - _TURN_MARGIN)]
