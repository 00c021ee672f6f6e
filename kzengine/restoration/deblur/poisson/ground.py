"""The level under counted light: a camera's offset, or a sky.

Richardson-Lucy gives nothing below it, so it has to lie under the faintest real light.
"""

from typing import NamedTuple

import numpy as np
import scipy

from kzengine.image.boxes import spread
from kzengine.image.image import Image
from kzengine.restoration.deblur.noise import NoiseGauge
from kzengine.restoration.deblur.poisson.recognising import is_sparse, noise_line

_DARKEST = 0.001  # the quantile that stands for the least value
_LOCAL = 9  # pixels a side, over which a sky's noise is averaged out
_SKY_DAMPING = 4  # times the sky's noise; less would sharpen that noise into stars
_READ_NOISE = 30  # the most variance that a camera adds, in photons
_LEAST_VARIANCE = 1e-4
_SLICES = 6  # in which the noise is measured


class Ground(NamedTuple):
    level: float
    variance: float
    """The light that would be as noisy as the ground is."""


def ground_of(source: Image) -> Ground:
    """Find it for a picture of one channel, on the picture's own scale."""
    if source.shape[0] == 1 and is_sparse(source):
        return _sky(source)
    darkest = float(np.quantile(source.sample(), _DARKEST))
    line = noise_line(source, spread(source.shape[0], _SLICES))
    if line is None:
        return Ground(darkest, _LEAST_VARIANCE)
    # Haze is light, and is noisier than an offset of the same height.
    zero = -source.scale.black / source.scale.span
    offset = max(line.offset, min(zero, darkest))
    return Ground(min(darkest, offset + _READ_NOISE * line.gain), _LEAST_VARIANCE)


def _sky(source: Image) -> Ground:
    """Return the level of its darkest part, which a galaxy or a glow does not raise."""
    plane = source.read(source.whole)[0, ..., 0]
    local = scipy.ndimage.uniform_filter(plane, _LOCAL)[:: _LOCAL // 2, :: _LOCAL // 2]
    noise = max(NoiseGauge(source).of_sensor(), _LEAST_VARIANCE / _SKY_DAMPING)
    return Ground(float(np.quantile(local, _DARKEST)), _SKY_DAMPING * noise)
