"""From a blurry picture to its blur: candidates of several kinds, judged by the
pictures that they give.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import median_high

import numpy as np
from numpy.typing import ArrayLike

from kzengine.arrays import Array
from kzengine.imaging.blurs import EstimatedBlur, kernel_of
from kzengine.imaging.gaps import readable
from kzengine.imaging.kernels import Blur, as_kernel, gaussian, likeness
from kzengine.parallel import parallel_map, serial_blas
from kzengine.progress import report
from kzengine.tasks.deblur.blind import freeform, trial, turning
from kzengine.tasks.deblur.blind.candidates import (
    CLEARLY_BETTER,
    Candidate,
    Judge,
    ranked,
)
from kzengine.tasks.deblur.blind.scene import Scene
from kzengine.tasks.deblur.blind.spectrum import Spectrum

NO_BLUR = EstimatedBlur(np.ones((1, 1)))
_SMALLEST = 48
_ALIKE = 0.93  # the cosine between two kernels
_EVIDENT = 0.4  # the correlation of a blur's zeros with the spectrum
_CERTAIN = 0.6
# What a line, a disk or a Gaussian may lose, since it comes with sliders.
_SIMPLICITY = 0.15
# Beyond these scores, further searches are not worth the wait.
_HOPELESS = -1.0
_CONVINCING = 2.4
_LINEAR_MARGIN = 0.2
_TURN_MARGIN = 0.4


class NothingToGoBy(ValueError):
    """The picture is too small or too flat to show its blur."""


@dataclass(frozen=True)
class Estimate:
    blur: EstimatedBlur
    """`NO_BLUR` if nothing is clearly better than the untouched picture."""
    message: str
    candidates: tuple[Candidate, ...] = ()
    """The best first."""
    telling_place: tuple[int, int] = (0, 0)
    """The row and column around which edges of all directions are strongest."""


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
    return as_kernel(kernel_of(_estimate(image, frames, uniform=True).blur))


def find_blur(image: ArrayLike, frames: bool = False) -> Estimate:
    """What `deblur` does for "auto"."""
    try:
        return _estimate(image, frames, uniform=False)
    except NothingToGoBy as reason:
        return Estimate(NO_BLUR, f"{str(reason).capitalize()}.")


def _estimate(image: ArrayLike, frames: bool, uniform: bool) -> Estimate:
    """If `uniform`, only one kernel on the encoded values is considered."""
    source = readable(image, frames)
    if min(source.shape[1:3]) < _SMALLEST:
        raise NothingToGoBy(
            f"the blur cannot be estimated from fewer than {_SMALLEST} pixels a side; "
            "choose it by hand"
        )
    with serial_blas:
        scene = Scene(source)
        if scene.is_featureless:
            raise NothingToGoBy(
                "the picture is too flat to show its blur: it has no edges to judge by"
            )
        judge, candidates = _uniform_candidates(scene)
        if not uniform:
            if source.bounded:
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
        advice = "If you see a blur, mark a region with clear edges, or set it by hand."
        return Estimate(NO_BLUR, f"{finding} {advice}", tuple(candidates), place)
    return Estimate(best.blur, f"Found {best.description}.", tuple(candidates), place)


def _uniform_candidates(scene: Scene) -> tuple[Judge, list[Candidate]]:
    found = freeform.first_kernels(scene)
    # One search that went astray must not set the scale for all.
    judge = Judge(scene, median_high(one.reduction for one in found))
    judged = parallel_map(judge, [EstimatedBlur(one.at(1)) for one in found])
    leader = ranked(judged)[0]
    is_in_doubt = _HOPELESS < leader.score < _CONVINCING
    if is_in_doubt and not freeform.is_confirmed(found[judged.index(leader)], found):
        more = freeform.more_kernels(scene)
        found += more
        judged += parallel_map(judge, [EstimatedBlur(one.at(1)) for one in more])
    leader = ranked(judged)[0]
    best = found[judged.index(leader)]
    report("Comparing the candidates", 0.7, best.kernel)
    finders: list[Callable[[], list[Candidate]]] = [
        lambda: [judge(EstimatedBlur(freeform.refined(scene, best).at(1)))],
        lambda: _simple_blurs(judge, best.at(judge.reduction), leader),
    ]
    refined, simple = parallel_map(lambda find: find(), finders)
    return judge, _without_twins(ranked([*judged, *refined, *simple]))


def _simple_blurs(judge: Judge, kernel: Array, rival: Candidate) -> list[Candidate]:
    """A line or a disk whose zeros are in the spectrum, or any simple blur that is much
    like the rival's kernel.
    """
    fitted, evidence = Spectrum(judge.patch[0]).best_fit()
    sigmas = np.geomspace(0.5, max(1.0, max(kernel.shape) / 4), 40)
    sigma = max(sigmas, key=lambda sigma: likeness(gaussian(sigma), kernel))
    candidates = []
    for blur, support in ((fitted, evidence), (Blur("gaussian", sigma), 0.0)):
        if support > _EVIDENT or likeness(blur.kernel(), kernel) > _ALIKE:
            size = round(float(blur.size * judge.reduction), 2)
            angle = round(float(blur.angle), 1)
            candidate = judge(EstimatedBlur(Blur(blur.kind, size, angle)))
            score = candidate.score + _SIMPLICITY
            # The judge likes a free kernel for the noise that it absorbs, but such
            # zeros are proof.
            if support > _CERTAIN:
                score = max(score, rival.score + CLEARLY_BETTER)
            candidates.append(replace(candidate, score=score))
    return candidates


def _without_twins(candidates: list[Candidate]) -> list[Candidate]:
    """Runners-up should offer a choice. One with sliders always does."""
    kept: list[Candidate] = []
    for candidate in candidates:
        kernel = kernel_of(candidate.blur)
        if isinstance(candidate.blur.model, Blur) or all(
            likeness(kernel, kernel_of(other.blur)) < freeform.SAME for other in kept
        ):
            kept.append(candidate)
    return kept


def _for_use(candidate: Candidate) -> Candidate:
    if not isinstance(kernel := candidate.blur.model, np.ndarray):
        return candidate
    blur = replace(candidate.blur, model=freeform.without_softness(kernel))
    return replace(candidate, blur=blur)


def _in_the_better_light(judge: Judge, candidate: Candidate) -> Candidate:
    linear = judge(replace(candidate.blur, linear_light=True))
    if linear.gain > candidate.gain + _LINEAR_MARGIN:
        return replace(linear, score=max(linear.score, candidate.score))
    return candidate


def _turning_candidates(scene: Scene, rival: Candidate) -> list[Candidate]:
    turn = turning.turning_shake(scene, kernel_of(rival.blur))
    if turn is None:
        return []
    blur = EstimatedBlur(turn.shake)
    # Tiles measure otherwise than one patch, so it is placed before or behind its
    # rival.
    if turn.beats_one_kernel and turn.gain > _TURN_MARGIN:
        gain = max(turn.gain, CLEARLY_BETTER)
        return [Candidate(blur, gain, rival.score + _TURN_MARGIN)]
    return [Candidate(blur, min(turn.gain, rival.gain), rival.score - _TURN_MARGIN)]
