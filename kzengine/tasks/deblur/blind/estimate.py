"""From a blurry picture to its kernel: of any shape first, then a line, disk or
Gaussian if one explains it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.typing import ArrayLike

from kzengine.arrays import Array, inner
from kzengine.imaging.kernels import Blur, as_kernel, gaussian
from kzengine.imaging.normalized import NormalizedImage
from kzengine.parallel import serial_blas
from kzengine.progress import report
from kzengine.tasks.deblur.blind.freeform import enlarged, freeform_kernel
from kzengine.tasks.deblur.blind.scene import Scene
from kzengine.tasks.deblur.blind.spectrum import Spectrum

_SMALLEST = 48
_PATCH = 768
_BANDS = (0.02, 0.12), (0.1, 0.3)  # coarse and fine detail, in cycles a pixel
# The softness that lenses and demosaicing leave in a sharp photograph.
_SHARP_SIGMA = 0.9
_GAUSSIAN_LIKENESS = 0.965
# These lie between what 23 sharp photographs and 49 blurred ones gave.
_AGREEMENT = 0.45  # of a kernel, or of its zeros alone, with the spectrum
_LEAST_SLOPE = 1.4  # of the spectrum of a believable scene
_SOFT_SLOPE = 4.0  # of a picture that has lost its fine detail


@dataclass(frozen=True)
class Estimate:
    kernel: Array
    blur: Blur | None
    message: str


def estimate_psf(image: ArrayLike, frames: bool = False) -> Array:
    """Find the blur of a picture from the picture alone.

    Parameters
    ----------
    image : array_like
        (H, W) or (H, W, C), at least 48 pixels a side.
    frames : bool, default False
        Whether `image` has a leading axis of frames. The middle one is used.

    Returns
    -------
    ndarray
        The kernel: 2-D, non-negative, of sum 1 and odd sides. A sharp picture gets
        [[1]].

    Raises
    ------
    ValueError
        If the picture is too small or too featureless to tell.
    """
    return estimate_blur(image, frames).kernel


def estimate_blur(image: ArrayLike, frames: bool = False) -> Estimate:
    source = NormalizedImage(image, frames)
    if min(source.shape[1:3]) < _SMALLEST:
        raise ValueError(
            f"the blur cannot be estimated from fewer than {_SMALLEST} pixels a side; "
            "choose it by hand"
        )
    with serial_blas:
        scene = Scene(source)
        if scene.is_featureless:
            raise ValueError(
                "the picture is too flat to show its blur: it has no edges to judge by"
            )
        kernel, reduction = freeform_kernel(scene)
        report("Trying simple shapes", 0.95, kernel)
        return _judged(scene, kernel, reduction)


def _judged(scene: Scene, kernel: Array, reduction: float) -> Estimate:
    """The simplest blur that the spectrum bears out.

    Sharp texture misleads the search into a large false kernel.
    """
    spectrum = Spectrum(scene.patch(reduction, _PATCH))
    agreement = spectrum.agreement(kernel)
    believable = (
        agreement > _AGREEMENT and spectrum.slope(kernel, 0.02, 0.12) > _LEAST_SLOPE
    )
    if reduction > 1 and not believable:
        spectrum = Spectrum(scene.patch(1, _PATCH))
        reduction = 1
        agreement = 0
    simple, evidence = spectrum.best_fit()
    soft, softness = spectrum.best_softness()
    simplicity = spectrum.agreement(simple.kernel())
    unblurred = np.ones((1, 1))
    is_soft = (
        softness > _AGREEMENT
        and max(spectrum.slope(unblurred, *band) for band in _BANDS) > _SOFT_SLOPE
    )
    sigma, likeness = _nearest_gaussian(kernel)
    # The spectrum counts the scene's own softness too, and the edges do not.
    if soft.kind == "gaussian":
        by_edges = likeness > _GAUSSIAN_LIKENESS
        soft = Blur(
            "gaussian", max(_SHARP_SIGMA, sigma if by_edges else 0.9 * soft.size)
        )
    if is_soft and softness > 1.15 * max(agreement, simplicity):
        return _described(soft, reduction)
    if evidence > _AGREEMENT and simplicity > 0.92 * agreement:
        return _described(simple, reduction)
    if not believable or (sigma * reduction < _SHARP_SIGMA and likeness > 0.85):
        if is_soft:
            return _described(soft, reduction)
        return Estimate(
            unblurred,
            None,
            "No blur was found. If you see one, mark a region with clear edges, or "
            "set it by hand.",
        )
    if likeness > _GAUSSIAN_LIKENESS:
        return _described(Blur("gaussian", sigma), reduction)
    kernel = as_kernel(enlarged(kernel, reduction))
    return Estimate(
        kernel, None, f"Found a blur of its own shape, {max(kernel.shape)} px across."
    )


def _described(blur: Blur, reduction: float) -> Estimate:
    blur = replace(
        blur,
        size=round(float(blur.size * reduction), 2),
        angle=round(float(blur.angle), 1),
    )
    words = {
        "gaussian": f"plain softness, σ {blur.size:.1f} px",
        "disk": f"defocus of radius {blur.size:.1f} px",
        "motion": f"a straight motion of {blur.size:.1f} px at {blur.angle:.0f}°",
    }
    return Estimate(blur.kernel(), blur, f"Found {words[blur.kind]}.")


def _nearest_gaussian(kernel: Array) -> tuple[float, float]:
    """Its σ, and the cosine between the two."""
    kernel = np.pad(
        kernel, [((max(kernel.shape) - side) // 2 + 3,) * 2 for side in kernel.shape]
    )
    offset = np.subtract(scipy.ndimage.center_of_mass(kernel), len(kernel) // 2)

    def likeness(sigma: float) -> float:
        bell = scipy.ndimage.shift(gaussian(sigma, len(kernel)), offset, order=3)
        return inner(bell, kernel) / math.sqrt(
            inner(bell, bell) * inner(kernel, kernel)
        )

    sigma = max(np.geomspace(0.3, len(kernel) / 3, 100), key=likeness)
    return float(sigma), likeness(sigma)
