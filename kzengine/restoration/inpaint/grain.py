"""Grain synthesis: adding noise to a smooth fill, to match the picture around it."""

import numpy as np
import scipy

from kzengine.denoisers.layout import CELL
from kzengine.image.image import Image
from kzengine.image.noise.estimate import measure_noise
from kzengine.restoration.inpaint.cells import Cells
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import spans
from kzengine.settings import Settings

# The grain fades in between these standard deviations of the picture's noise, from
# invisible to obvious, and between these values of the noise's homogeneity.
_DEVIATION_RAMP = (0.009, 0.018)
_HOMOGENEITY_RAMP = (0.2, 0.4)
_BLOCKS = 400  # the number that the noise is measured in
_PERIOD = 256  # pixels; the side of the periodic field of grain


def add_grain(
    image: Image,
    cells: Cells,
    smooth: Array,
    settings: Settings,
    x: Array,
    out: Array,
) -> None:
    """Write X into `out`, with grain added to the pixels in the mask `smooth`.

    The grain is Gaussian noise with the spectrum and the gains of the image's own.
    """
    out[...] = x
    noise = measure_noise(image, _BLOCKS)
    if noise is None:
        return
    deviation = noise.deviation / image.scale.contrast
    amount = (settings.grain or 0) * np.interp(deviation, _DEVIATION_RAMP, (0, 1))
    amount *= np.interp(noise.homogeneity, _HOMOGENEITY_RAMP, (0, 1))
    if not amount:
        return
    rng = np.random.default_rng(settings.seed)
    white = rng.standard_normal((len(noise.colours), _PERIOD, _PERIOD), np.float32)
    response = scipy.fft.rfft2(noise.filters(0.5), (_PERIOD, _PERIOD))
    spectrum = scipy.fft.rfft2(white) * response
    field = np.moveaxis(scipy.fft.irfft2(spectrum), 0, 2) @ noise.colours
    for some in spans(len(x), (1 << 18) // CELL**2):
        frame, rows, columns = cells.coordinates(some)
        # Each frame reads the field at another shift, so that the grain is not static.
        grain = field[(rows + 97 * frame) % _PERIOD, (columns + 61 * frame) % _PERIOD]
        weight = amount * noise.gain(x[some].mean(axis=3)) * smooth[some]
        out[some] += grain * weight[..., None]
