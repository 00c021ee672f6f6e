"""Trying a blur in earnest, on a few telling parts of the picture.

The parts lie apart, so a kernel that was found in one has to explain the others too.
"""

from typing import NamedTuple

import numpy as np
import scipy

from kzengine.algorithms.hqs import HalfQuadraticSplitting
from kzengine.blur.base import Blur
from kzengine.estimation.psf.sharpness import gradient_lengths
from kzengine.image.image import Image
from kzengine.image.scale import scale_of
from kzengine.restoration.deblur import photo
from kzengine.restoration.deblur.noise import NoiseGauge
from kzengine.restoration.preset import Problem, no_truth
from kzengine.runtime.arrays import ALL, Array
from kzengine.settings import Settings

# Of `fast`, plain and in light. They show nearly all that its full run would.
_STAGES = {False: 6, True: 7}
_NEIGHBOURHOOD = 15  # pixels a side, whose darkest a result should not go far below
# Added before logarithms are taken, so that what cannot be seen does not count.
_FAINT, _SLIGHT = 0.005, 0.01


class Outcome(NamedTuple):
    """The logarithms of what a restoration has done."""

    misfit: float
    """The share of the picture's edges that the result does not give back."""
    roughness: float
    """The factor by which the mean gradient has grown. Ripples raise it."""
    amplification: float
    """The same for the root mean square of the broad gradients. Sharp edges raise it."""
    below_black: float
    """How far it falls below the picture's darkest, as a root mean square."""
    undershoot: float
    """The same for the darkest in each pixel's neighbourhood."""
    change: float


class Trial:
    def __init__(self, parts: Array, corners: list[Array], gain: float) -> None:
        """`parts` are (count, height, width) of one colour, and start at these `corners`.
        Results are measured at `gain` times their contrast.
        """
        self._corners = corners
        self._gain = np.float32(gain)
        greys = parts[:, None, ..., None]
        self._gauges = [
            NoiseGauge(Image(grey, scale_of(grey, None, True))) for grey in greys
        ]
        rim = max(8, min(parts.shape[1:]) // 12)
        self._core = np.s_[:, rim:-rim, rim:-rim]
        before = self._before = self._gain * parts[self._core]
        self._roughness = gradient_lengths(before).mean() + 1e-9
        self._edges = np.mean(gradient_lengths(before, 1.5) ** 2) + 1e-12
        self._black = np.quantile(before, 0.002)
        self._darkest = scipy.ndimage.minimum_filter(
            before, _NEIGHBOURHOOD, axes=(1, 2)
        )

    def outcome(self, blur: Blur) -> Outcome:
        results = [
            _deblurred(gauge, blur.seen_from(*corner))
            for gauge, corner in zip(self._gauges, self._corners, strict=True)
        ]
        raw, residual = (
            self._gain * np.array(one)[self._core] for one in zip(*results, strict=True)
        )
        after = raw.clip(0, self._gain)
        squares = gradient_lengths(residual, 1.0) ** 2
        # The squares of noise are exponential, so its mean follows from the median.
        unexplained = max(
            0.0, squares.mean() - np.median(squares[:, ::2, ::2]) / np.log(2)
        )
        figures = (
            unexplained / self._edges + _SLIGHT,
            gradient_lengths(after).mean() / self._roughness + 1e-9,
            np.sqrt(np.mean(gradient_lengths(after, 1.5) ** 2) / self._edges) + 1e-9,
            np.sqrt(np.mean((self._black - raw).clip(0) ** 2)) + _FAINT,
            np.sqrt(np.mean((self._darkest - raw).clip(0) ** 2)) + _FAINT,
            np.std(after - self._before) + _SLIGHT,
        )
        return Outcome(*np.log(figures).tolist())


def _deblurred(gauge: NoiseGauge, blur: Blur) -> tuple[Array, Array]:
    """Return what `fast` makes of a part without the last touches, and its residual."""
    source, stages = gauge.source, _STAGES[blur.linear_light]
    noise = gauge.to_allow_for(blur, blur.linear_light)
    settings = Settings(
        max_iter=stages, noise=noise, halo=0.0, grain=0.0, photons=False
    )
    loop, embedding = photo.FAST.set_up(Problem(source, settings, blur)).start(
        ALL, no_truth
    )
    assert isinstance(loop, HalfQuadraticSplitting)
    loop._advance(stages)  # without records, which would take a fifth of the time
    sharp = np.empty_like(source.colour)
    embedding.paint(loop.answer, sharp)
    residual = embedding.lay_out_residual(loop.system, loop.answer) * source.scale.span
    return sharp[0, ..., 0], residual[0, ..., 0]
