"""Giving a smooth fill the grain of the picture around it."""

import numpy as np
import scipy

from kzengine.denoisers.layout import CELL
from kzengine.image.image import Image
from kzengine.image.noise.estimate import measure_noise
from kzengine.restoration.inpaint.cells import Cells
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import spans
from kzengine.settings import Settings

# Between these standard deviations grain goes from too faint to miss, to plain to see.
_FAINT = 0.009
_PLAIN = 0.018
_EVEN = (0.2, 0.4)  # the same for the share of the picture that shows nothing else
_BLOCKS = 400  # that the grain is measured in
_SHEET = 256  # the side of the sheet of grain, which repeats


def add_grain(
    source: Image,
    cells: Cells,
    smooth: Array,
    settings: Settings,
    x: Array,
    out: Array,
) -> None:
    """Write X into `out`, with grain where it is `smooth`."""
    out[...] = x
    noise = measure_noise(source, _BLOCKS)
    if noise is None:
        return
    deviation = noise.deviation / source.scale.contrast
    amount = (settings.grain or 0) * np.interp(deviation, (_FAINT, _PLAIN), (0, 1))
    amount *= np.interp(noise.evenness, _EVEN, (0, 1))
    if not amount:
        return
    white = np.random.default_rng(settings.seed).standard_normal(
        (len(noise.colours), _SHEET, _SHEET), np.float32
    )
    spectrum = scipy.fft.rfft2(white) * scipy.fft.rfft2(
        noise.filters(0.5), (_SHEET, _SHEET)
    )
    sheet = np.moveaxis(scipy.fft.irfft2(spectrum), 0, 2) @ noise.colours
    for some in spans(len(x), (1 << 18) // CELL**2):
        frame, rows, columns = cells.coordinates(some)
        grain = sheet[(rows + 97 * frame) % _SHEET, (columns + 61 * frame) % _SHEET]
        weight = amount * noise.gain(x[some].mean(axis=3)) * smooth[some]
        out[some] += grain * weight[..., None]
