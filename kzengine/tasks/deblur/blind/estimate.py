"""From a blurry picture to its blur: candidates of several kinds, judged by the
pictures that they give.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from kzengine.arrays import Array
from kzengine.imaging.blurs import EstimatedBlur, kernel_of
from kzengine.imaging.camera_shake import CameraShake
from kzengine.imaging.gaps import readable
from kzengine.imaging.kernels import Blur, as_kernel, gaussian, resized, trimmed
from kzengine.parallel import parallel_map, serial_blas
from kzengine.progress import report
from kzengine.tasks.deblur.blind import freeform, judging, trial, turning
from kzengine.tasks.deblur.blind.scene import Scene
from kzengine.tasks.deblur.blind.spectrum import Spectrum

NO_BLUR = EstimatedBlur(np.ones((1, 1)))
_SMALLEST = 48
_PATCH = 704
_ALIKE = 0.93  # the cosine between two kernels
_EVIDENT = 0.4  # the correlation of a blur's zeros with the spectrum
_CERTAIN = 0.6
# Gains, in the judge's units, each of which is worth a decibel or two.
_CLEARLY_BETTER = 0.5
_SATISFYING = 2.0  # with less, the search is made once more in another way
# What a line, a disk or a Gaussian may lose, since it comes with sliders.
_SIMPLICITY = 0.15
_LINEAR_MARGIN = 0.2
_TURN_MARGIN = 0.3


class NothingToGoBy(ValueError):
    """The picture is too small or too flat to show its blur."""


@dataclass(frozen=True)
class Candidate:
    blur: EstimatedBlur
    gain: float
    """How much better than the untouched picture its result looks."""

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
            candidates = _ranked(
                [*candidates, *_turning_candidates(scene, candidates[0])]
            )
        place = scene.telling_place(0.25)
        report("Trying the best candidate", 0.95)
        # A runner-up gets no trial: where the best one ripples, it passes only by luck.
        best = candidates[0]
        is_sound = best.gain >= _CLEARLY_BETTER and trial.sharpens(
            source, best.blur, place
        )
    if not is_sound:
        finding = "No blur was found whose removal clearly improves the picture."
        advice = "If you see a blur, mark a region with clear edges, or set it by hand."
        return Estimate(NO_BLUR, f"{finding} {advice}", tuple(candidates), place)
    return Estimate(best.blur, f"Found {best.description}.", tuple(candidates), place)


class _Judge:
    """Compares results on one patch of the picture, at one scale."""

    def __init__(self, scene: Scene, reduction: float) -> None:
        self.reduction = reduction
        self.patch = scene.patch(reduction, _PATCH)[0][None]
        self._white = scene.gain
        self._untouched = judging.measure(self.patch, np.ones((1, 1, 1)))

    def __call__(self, blur: EstimatedBlur) -> Candidate:
        kernel = trimmed(resized(kernel_of(blur), 1 / self.reduction))[None]
        measures = judging.measure(
            self.patch, kernel, self._white if blur.linear_light else None
        )
        return Candidate(
            blur,
            _gain(measures, self._untouched)
            + _SIMPLICITY * isinstance(blur.model, Blur),
        )


def _gain(measures: judging.Measures, untouched: judging.Measures) -> float:
    """Both ways of judging have to see it."""
    return min(measures.merit - untouched.merit, untouched.clutter - measures.clutter)


def _uniform_candidates(scene: Scene) -> tuple[_Judge, list[Candidate]]:
    found: list[freeform.Found] = []
    for caution in (freeform.USUAL, freeform.OTHER):
        found += freeform.freeform_kernels(scene, caution)
        # A large picture is judged at the scale of its blur, where that shows best.
        judge = _Judge(
            scene,
            max(1.0, min(max(one.reduction for one in found), max(scene.size) / 1200)),
        )
        judged = parallel_map(judge, [EstimatedBlur(one.at(1)) for one in found])
        best = max(range(len(found)), key=lambda index: judged[index].gain)
        if judged[best].gain > _SATISFYING:
            break
    report("Comparing the candidates", 0.65, found[best].kernel)
    finders: list[Callable[[], list[Candidate]]] = [
        lambda: [judge(EstimatedBlur(freeform.refined(scene, found[best]).at(1)))],
        lambda: _simple_blurs(
            judge, found[best].at(judge.reduction), judged[best].gain
        ),
    ]
    refined, simple = parallel_map(lambda find: find(), finders)
    return judge, _ranked([*judged, *refined, *simple])


def _simple_blurs(judge: _Judge, kernel: Array, gain: float) -> list[Candidate]:
    """A line or a disk whose zeros are in the spectrum, or any simple blur that is much
    like this kernel, which has this gain.
    """
    fitted, evidence = Spectrum(judge.patch[0]).best_fit()
    sigmas = np.geomspace(0.5, max(1.0, max(kernel.shape) / 4), 40)
    sigma = max(sigmas, key=lambda sigma: freeform.likeness(gaussian(sigma), kernel))
    candidates = []
    for blur, support in ((fitted, evidence), (Blur("gaussian", sigma), 0.0)):
        if support > _EVIDENT or freeform.likeness(blur.kernel(), kernel) > _ALIKE:
            size = round(float(blur.size * judge.reduction), 2)
            candidate = judge(
                EstimatedBlur(Blur(blur.kind, size, round(float(blur.angle), 1)))
            )
            # The judge likes a free kernel for the noise that it absorbs, but such
            # zeros are proof.
            if support > _CERTAIN and candidate.gain > _CLEARLY_BETTER:
                candidate = replace(
                    candidate, gain=max(candidate.gain, gain + _CLEARLY_BETTER)
                )
            candidates.append(candidate)
    return candidates


def _in_the_better_light(judge: _Judge, candidate: Candidate) -> Candidate:
    linear = judge(replace(candidate.blur, linear_light=True))
    return linear if linear.gain > candidate.gain + _LINEAR_MARGIN else candidate


def _turning_candidates(scene: Scene, rival: Candidate) -> list[Candidate]:
    turn = turning.turning_shake(scene, kernel_of(rival.blur))
    if turn is None:
        return []
    # Tiles measure otherwise than one patch, so it is placed before or behind its
    # rival.
    if turn.beats_one_kernel and turn.gain > _TURN_MARGIN:
        gain = max(turn.gain, rival.gain + _TURN_MARGIN, _CLEARLY_BETTER)
    else:
        gain = min(turn.gain, rival.gain - _TURN_MARGIN)
    return [Candidate(EstimatedBlur(turn.shake), gain)]


def _ranked(candidates: list[Candidate]) -> list[Candidate]:
    return sorted(candidates, key=lambda candidate: -candidate.gain)
