"""The constant background under photon counts: a camera's offset, or the sky.

Richardson-Lucy cannot go below it, so the estimate has to lie under the faintest signal.
"""

from typing import NamedTuple

import numpy as np
import scipy

from kzengine.image.boxes import stratified_indices
from kzengine.image.image import Image
from kzengine.restoration.deblur.noise import NoiseEstimator
from kzengine.restoration.deblur.poisson.detection import fit_noise_model, is_sparse

_DARKEST = 0.001  # the quantile that stands for the least value
_LOCAL = 9  # pixels a side, over which a sky's noise is averaged out
_SKY_DAMPING = 4  # times the sky's noise; less would sharpen that noise into stars
_READ_NOISE = 30  # the most variance that a camera adds, in photons
_LEAST_VARIANCE = 1e-4
_SLICES = 6  # in which the noise is measured


class Background(NamedTuple):
    """Its level and its noise, on the picture's own scale."""

    level: float
    variance: float
    """The signal whose photon noise would equal the background's noise."""


def background_of(image: Image) -> Background:
    """Estimate the background of a picture of one channel."""
    if image.shape[0] == 1 and is_sparse(image):
        return _sky(image)
    darkest = float(np.quantile(image.sample(), _DARKEST))
    model = fit_noise_model(image, stratified_indices(image.shape[0], _SLICES))
    if model is None:
        return Background(darkest, _LEAST_VARIANCE)
    # Out-of-focus haze is signal, and has photon noise, which an offset has not.
    zero = -image.scale.black / image.scale.span
    offset = max(model.offset, min(zero, darkest))
    return Background(min(darkest, offset + _READ_NOISE * model.gain), _LEAST_VARIANCE)


def _sky(image: Image) -> Background:
    """Take the level of the darkest region, which a galaxy or a glow does not raise."""
    plane = image.read(image.whole)[0, ..., 0]
    local = scipy.ndimage.uniform_filter(plane, _LOCAL)[:: _LOCAL // 2, :: _LOCAL // 2]
    noise = max(NoiseEstimator(image).sensor_noise(), _LEAST_VARIANCE / _SKY_DAMPING)
    return Background(float(np.quantile(local, _DARKEST)), _SKY_DAMPING * noise)
