"""From a blurry picture to its blur: candidates of several kinds, judged by the
pictures that they give.
"""

from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from kzengine.blur.base import NO_BLUR, Blur
from kzengine.blur.kernels import as_kernel, likeness
from kzengine.estimation.psf.candidates import Candidate, ranked
from kzengine.estimation.psf.freeform import SAME
from kzengine.estimation.psf.grey import Greys
from kzengine.estimation.psf.proposing import Proposals
from kzengine.image.image import Image
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import serial_blas
from kzengine.settings import Settings

_SMALLEST = 48  # pixels a side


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
    source, _ = Image.of(image, frames).without_borders(None)
    return as_kernel(_estimate(source, uniform=True).blur.kernel())


def find_blur(source: Image, settings: Settings | None = None) -> Estimate:
    """Do what `deblur` does for "auto"."""
    box = source.whole
    if settings is None or settings.find_borders is not False:
        source, box = source.without_borders(None)
    try:
        found = _estimate(source, uniform=False)
    except NothingToGoBy as reason:
        return Estimate(NO_BLUR, f"{str(reason).capitalize()}.")
    return found.seen_from(-box.corner[0], -box.corner[1])


def _estimate(source: Image, uniform: bool) -> Estimate:
    """Search for the blur; if `uniform`, only for one kernel on the encoded values."""
    if min(source.size) < _SMALLEST:
        raise NothingToGoBy(
            f"the blur cannot be estimated from fewer than {_SMALLEST} pixels a side; "
            "choose it by hand"
        )
    with serial_blas:
        greys = Greys.of(source, with_light=source.scale.is_photograph and not uniform)
        if greys.scene.is_featureless:
            raise NothingToGoBy(
                "the picture is too flat to show its blur: it has no edges to judge by"
            )
        proposals = Proposals(greys)
        found = proposals.of_one_kernel()
        turns = [] if uniform else proposals.of_a_turn(found)
    candidates = _without_twins(ranked([*found, *turns]))
    best, place = candidates[0], greys.scene.telling_place(0.25)
    if best.verdict <= 0:
        finding = "No blur was found whose removal clearly improves the picture."
        advice = "If you see a blur, set it by hand."
        return Estimate(NO_BLUR, f"{finding} {advice}", candidates, place)
    return Estimate(best.blur, f"Found {best.blur.description}.", candidates, place)


def _without_twins(candidates: list[Candidate]) -> tuple[Candidate, ...]:
    """Drop runners-up that offer no new choice. One with sliders always does."""
    kept: list[Candidate] = []
    for candidate in candidates:
        blur = candidate.blur
        peers = (one.blur for one in kept if one.blur.varies == blur.varies)
        if blur.is_adjustable or all(
            likeness(blur.kernel(), peer.kernel()) < SAME for peer in peers
        ):
            kept.append(candidate)
    return tuple(kept)
