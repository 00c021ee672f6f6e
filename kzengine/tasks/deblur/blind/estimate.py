"""From a blurry picture to its blur: candidates of several kinds, judged by the
pictures that they give.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain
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
    Candidate,
    Judge,
    ranked,
)
from kzengine.tasks.deblur.blind.grey import GreyPicture
from kzengine.tasks.deblur.blind.spectrum import Spectrum

_SMALLEST = 48  # pixels a side
_ALIKE = 0.93  # the cosine from which a simple blur may stand for a free kernel
# How well a blur's zeros correlate with the spectrum, to be worth trying.
_EVIDENT = 0.3
_CONVINCING = 4.0  # beyond this score, further searches are not worth the wait
_TURN_MARGIN = 0.4  # the least fall in clutter that speaks for a turn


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
        scene = GreyPicture.of(source)
        if scene.is_featureless:
            raise NothingToGoBy(
                "the picture is too flat to show its blur: it has no edges to judge by"
            )
        light = None
        if source.scale.is_photograph and not uniform:
            light = GreyPicture.of(source, as_light=True)
            light.look_where(scene)
        candidates = _uniform_candidates(scene, light)
        place = scene.telling_place(0.25)
        if not uniform:
            turns = _turning_candidates(source, scene, candidates[0], place)
            candidates = ranked([*candidates, *turns])
    best = candidates[0]
    if best.score <= 0:
        finding = "No blur was found whose removal clearly improves the picture."
        advice = "If you see a blur, set it by hand."
        return Estimate(NO_BLUR, f"{finding} {advice}", tuple(candidates), place)
    return Estimate(
        best.blur, f"Found {best.blur.description}.", tuple(candidates), place
    )


def _uniform_candidates(
    scene: GreyPicture, light: GreyPicture | None
) -> list[Candidate]:
    """Search the picture's values, and its `light` if a camera may have bent that."""
    plain = freeform.first_kernels(scene)
    lit = freeform.kernels_in_light(light) if light else []
    # One search that went astray must not set the scale for all.
    judge = Judge(scene, light, median_high(one.reduction for one in plain + lit))
    judged: dict[freeform.Found, Candidate] = {}

    def weigh(found: list[freeform.Found]) -> None:
        candidates = parallel_map(lambda one: judge(_as_blur(one, one in lit)), found)
        judged.update(zip(found, candidates, strict=True))

    def leader(among: list[freeform.Found]) -> freeform.Found:
        return max(among, key=lambda one: judged[one].score)

    weigh(plain + lit)
    best = leader(plain + lit)
    if judged[best].score < _CONVINCING and not freeform.is_confirmed(
        best, plain + lit
    ):
        weigh(more := freeform.more_kernels(scene))
        plain += more
    report("Comparing the candidates", 0.7, leader(plain + lit).kernel)
    lights = (False, True) if light else (False,)

    def refined(picture: GreyPicture, found: freeform.Found | None) -> list[Candidate]:
        if found is None:
            return []
        better = freeform.refined(picture, found)
        wanted = lights if picture is scene else (True,)
        return [judge(_as_blur(better, one), is_refined=True) for one in wanted]

    finders: list[Callable[[], list[Candidate]]] = [
        lambda: refined(scene, leader(plain)),
        lambda: _simple_blurs(judge, leader(plain).at(judge.reduction), lights),
    ]
    if light:
        finders.append(lambda: refined(light, leader(lit)))
    if light and judged[best].score < _CONVINCING:
        finders.append(lambda: refined(light, freeform.kernel_of_lamps(light)))
    others = chain.from_iterable(parallel_map(lambda find: find(), finders))
    return _without_twins(ranked([*judged.values(), *others]))


def _simple_blurs(
    judge: Judge, kernel: Array, lights: tuple[bool, ...]
) -> list[Candidate]:
    """Return a line or a disk whose zeros are in the spectrum, or any simple blur that is much
    like the best free kernel.
    """
    fitted, evidence = Spectrum(judge.patch).best_fit()
    sigmas = np.geomspace(0.5, max(1.0, max(kernel.shape) / 4), 40)
    sigma = max(sigmas, key=lambda sigma: likeness(gaussian(sigma), kernel))
    candidates = []
    for blur, zeros in ((fitted, evidence), (ParametricBlur("gaussian", sigma), 0.0)):
        if zeros > _EVIDENT or likeness(blur.kernel(), kernel) > _ALIKE:
            size = round(float(blur.size * judge.reduction), 2)
            blur = replace(
                blur, size=size, angle=round(float(blur.angle), 1), origin=Origin.FOUND
            )
            tried = [
                judge(replace(blur, linear_light=one), zeros=zeros) for one in lights
            ]
            candidates.append(ranked(tried)[0])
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


def _as_blur(found: freeform.Found, linear_light: bool) -> Blur:
    return Kernel(found.at(1), origin=Origin.FOUND, linear_light=linear_light)


def _turning_candidates(
    source: Observation, scene: GreyPicture, rival: Candidate, place: tuple[int, int]
) -> list[Candidate]:
    turn = turning.turning_shake(scene, rival.blur.kernel())
    if turn is None:
        return []
    blur = replace(turn.shake, origin=Origin.FOUND)
    report("Trying the camera's turn", 0.95)
    # The judge takes one kernel, so a turn is placed before or behind all the others.
    is_better = turn.beats_one_kernel and turn.gain > _TURN_MARGIN
    if is_better and trial.sharpens(source, blur, place):
        return [Candidate(blur, max(rival.score, 0) + 1)]
    return [Candidate(blur, min(rival.score, 0) - 1)]
