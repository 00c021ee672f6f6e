"""From a blurry picture to its kernel: of any shape first, then a line, disk or Gaussian if one explains it."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.typing import ArrayLike

from kzengine.arrays import Array, inner
from kzengine.blind.freeform import enlarged, freeform_kernel
from kzengine.blind.scene import Scene
from kzengine.blind.spectrum import Spectrum
from kzengine.parallel import report, serial_blas
from kzengine.restore.kernels import Blur, as_kernel, gaussian
from kzengine.restore.source import Source

_SMALLEST = 48
_SHARP_SIGMA = 0.9  # the softness that lenses and demosaicing leave in a sharp photograph
_GAUSSIAN_LIKENESS = 0.965
_EVIDENT_ZEROS = 0.3


@dataclass(frozen=True)
class Estimate:
    kernel: Array
    blur: Blur | None
    message: str


def estimate_psf(image: ArrayLike, frames: bool = False) -> Array:
    """The blur of a picture: 2-D, non-negative, of sum 1 and odd sides. A sharp picture gets [[1]].

    Raises ValueError for a picture that is too small or too featureless to tell.
    """
    return estimate_blur(image, frames).kernel


def estimate_blur(image: ArrayLike, frames: bool = False) -> Estimate:
    source = Source(image, frames)
    if min(source.shape[1:3]) < _SMALLEST:
        raise ValueError(f"the blur cannot be estimated from fewer than {_SMALLEST} pixels a side; choose it by hand")
    with serial_blas:
        scene = Scene(source)
        if scene.is_featureless:
            raise ValueError("the picture is too flat to show its blur: it has no edges to judge by")
        kernel, reduction = freeform_kernel(scene)
        report("Trying a line and a disk", 0.95, kernel)
        spectrum = Spectrum(scene.patch(reduction, 768))
        simple, evidence = spectrum.best_fit()
        if evidence > _EVIDENT_ZEROS and spectrum.agreement(simple.kernel()) > 0.95 * spectrum.agreement(kernel):
            return _described(simple, reduction)
    sigma, likeness = _nearest_gaussian(kernel)
    if sigma * reduction < _SHARP_SIGMA and likeness > 0.9:
        return Estimate(np.ones((1, 1)), None, "No blur was found: the picture is sharp already.")
    if likeness > _GAUSSIAN_LIKENESS:
        return _described(Blur("gaussian", sigma), reduction)
    kernel = as_kernel(enlarged(kernel, reduction))
    return Estimate(kernel, None, f"Found a blur of its own shape, {max(kernel.shape)} px across.")


def _described(blur: Blur, reduction: float) -> Estimate:
    blur = replace(blur, size=round(float(blur.size * reduction), 2), angle=round(float(blur.angle), 1))
    words = {
        "gaussian": f"plain softness, σ {blur.size:.1f} px",
        "disk": f"defocus of radius {blur.size:.1f} px",
        "motion": f"a straight motion of {blur.size:.1f} px at {blur.angle:.0f}°",
    }
    return Estimate(blur.kernel(), blur, f"Found {words[blur.kind]}.")


def _nearest_gaussian(kernel: Array) -> tuple[float, float]:
    """Its σ, and the cosine between the two."""
    kernel = np.pad(kernel, [((max(kernel.shape) - side) // 2 + 3,) * 2 for side in kernel.shape])
    offset = np.subtract(scipy.ndimage.center_of_mass(kernel), len(kernel) // 2)

    def likeness(sigma: float) -> float:
        bell = scipy.ndimage.shift(gaussian(sigma, len(kernel)), offset, order=3)
        return inner(bell, kernel) / math.sqrt(inner(bell, bell) * inner(kernel, kernel))

    sigma = max(np.geomspace(0.3, len(kernel) / 3, 100), key=likeness)
    return float(sigma), likeness(sigma)
