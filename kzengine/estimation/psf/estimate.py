"""Blind PSF estimation: search for candidate blurs, and take the best if it helps."""

from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from kzengine.blur.base import NO_BLUR, Blur
from kzengine.blur.kernels import as_kernel
from kzengine.estimation.psf.grey import GreyVersions
from kzengine.estimation.psf.multiscale import is_distinct
from kzengine.estimation.psf.scoring import Candidate, ranked
from kzengine.estimation.psf.search import CandidateSearch
from kzengine.image.image import Image
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import serial_blas
from kzengine.settings import Settings

_SMALLEST = 48  # pixels a side


class FeaturelessImageError(ValueError):
    """The image is too small or too flat for its blur to be estimated."""


@dataclass(frozen=True)
class Estimate:
    """The result of a blind estimation."""

    blur: Blur
    """`NO_BLUR` if nothing is clearly better than the untouched image."""
    message: str
    candidates: tuple[Candidate, ...] = ()
    """The best first."""
    best_patch_centre: tuple[int, int] = (0, 0)
    """The row and column around which edges of all directions are strongest."""

    def cropped_at(self, top: int, left: int) -> "Estimate":
        """Return the estimate for a crop that starts at this row and column."""
        candidates = tuple(
            replace(one, blur=one.blur.cropped_at(top, left)) for one in self.candidates
        )
        blur = self.blur if self.blur is NO_BLUR else candidates[0].blur
        row, column = self.best_patch_centre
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
    cropped, _ = Image.of(image, frames).without_borders(None)
    return as_kernel(_estimate(cropped, uniform=True).blur.kernel())


def find_blur(image: Image, settings: Settings | None = None) -> Estimate:
    """Estimate the blur as `deblur` does for "auto". A featureless image gets `NO_BLUR`."""
    box = image.whole
    if settings is None or settings.find_borders is not False:
        image, box = image.without_borders(None)
    try:
        found = _estimate(image, uniform=False)
    except FeaturelessImageError as reason:
        return Estimate(NO_BLUR, f"{str(reason).capitalize()}.")
    return found.cropped_at(-box.corner[0], -box.corner[1])


def _estimate(image: Image, uniform: bool) -> Estimate:
    """Estimate the blur; if `uniform`, only as one kernel on the encoded values."""
    if min(image.size) < _SMALLEST:
        raise FeaturelessImageError(
            f"the blur cannot be estimated from fewer than {_SMALLEST} pixels a side; "
            "choose it by hand"
        )
    with serial_blas:
        with_linear = image.scale.is_photograph and not uniform
        greys = GreyVersions.of(image, with_linear)
        if greys.encoded.is_featureless:
            raise FeaturelessImageError(
                "the picture is too flat to show its blur: it has no edges to judge by"
            )
        search = CandidateSearch(greys)
        found = search.uniform_blurs()
        if not uniform:
            found += search.rotations(found)
    candidates = _without_duplicates(ranked(found))
    best, place = candidates[0], greys.encoded.best_centre(0.25)
    if best.acceptance_score <= 0:
        message = (
            "No blur was found whose removal clearly improves the picture. "
            "If you see a blur, set it by hand."
        )
        return Estimate(NO_BLUR, message, candidates, place)
    return Estimate(best.blur, f"Found {best.blur.description}.", candidates, place)


def _without_duplicates(candidates: list[Candidate]) -> tuple[Candidate, ...]:
    """Drop each candidate that nearly repeats a better one.

    A parametric blur is always kept, since the user can adjust it.
    """
    kept: list[Candidate] = []
    for candidate in candidates:
        blur = candidate.blur
        peers = (one.blur.kernel() for one in kept if one.blur.varies == blur.varies)
        if blur.is_parametric or is_distinct(blur.kernel(), peers):
            kept.append(candidate)
    return tuple(kept)
