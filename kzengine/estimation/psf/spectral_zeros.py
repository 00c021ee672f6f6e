"""Fitting a linear motion or a defocus disk to the zeros of the image's spectrum."""

import math
from itertools import product

import numpy as np
import scipy

from kzengine.blur.parametric import ParametricBlur
from kzengine.restoration.deblur.cepstra import Cepstra, tapered_power
from kzengine.runtime.arrays import Array

# Within so many pixels of its origin, the cepstrum holds the scene's own smooth spectrum.
_LIFTER_RADIUS = 2.5
# The radius and the length below which a blur cannot be told from that.
_SMALLEST = {"disk": 2.5, "motion": 5.0}


class SpectralZeros:
    """The cepstrum of a patch's mean periodogram (Welch's method), to fit blurs to."""

    def __init__(self, patch: Array) -> None:
        side = self._side = min(192, min(patch.shape) // 3 * 2)
        starts = (
            np.linspace(0, n - side, 1 + math.ceil(2 * (n - side) / side)).astype(int)
            for n in patch.shape
        )
        blocks = [patch[y : y + side, x : x + side] for y, x in product(*starts)]
        spectra, window = tapered_power(np.stack(blocks))
        power = spectra.mean(axis=0) + 1e-12
        down, across = np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side)
        frequency = np.hypot(down, across).clip(1 / side)
        # A sharp photograph's power falls as 1 / f². Fit its level at low frequencies.
        is_low = (frequency > 1.5 / side) & (frequency < 0.04 + 2 / side)
        scene = np.median((power * frequency**2)[is_low]) / frequency**2
        noise = max(np.percentile(power, 10), (window**2).sum() * 0.002**2)
        snr = (scene / noise).astype(np.float32)
        self._cepstrum = Cepstra(power, noise, snr, _LIFTER_RADIUS)

    def correlation(self, blur: ParametricBlur) -> float:
        """Return the correlation with the blur's cepstrum, from about its own width outward.

        Only the blur's zeros contribute there. Nearer to the origin, any blur of about
        that size would fit.
        """
        kernel = blur.kernel().astype(np.float32)
        if max(kernel.shape) > self._side:
            return 0.0
        width = blur.size * (1.3 if blur.kind == "disk" else 0.65)
        return self._cepstrum.correlation(kernel, beyond=width)

    def best_fit(self) -> tuple[ParametricBlur, float]:
        """Return the disk or motion with the highest correlation, and that correlation."""
        radii = np.geomspace(_SMALLEST["disk"], self._side / 5, 70)
        disk = max((ParametricBlur("disk", one) for one in radii), key=self.correlation)
        fits = map(self._compass_search, [disk, *self._motions()])
        return max(fits, key=lambda fit: fit[1])

    def _motions(self) -> list[ParametricBlur]:
        """Return the motions whose length and direction the three deepest dips give."""
        # The cepstrum is symmetric, so half of it is enough.
        half, longest = self._cepstrum.liftered.copy(), self._side * 2 // 5
        half[longest:] = half[:, longest:-longest] = 0
        is_dip = half == scipy.ndimage.minimum_filter(half, 3, mode="wrap")
        deepest = np.argsort(np.where(is_dip, half, 0), axis=None)[:3]
        offsets = self._cepstrum.offsets[
            np.array(np.unravel_index(deepest, half.shape))
        ]
        return [
            ParametricBlur(
                "motion",
                max(_SMALLEST["motion"], math.hypot(x, y)),
                math.degrees(math.atan2(-y, x)) % 180,
            )
            for y, x in offsets.T
        ]

    def _compass_search(self, blur: ParametricBlur) -> tuple[ParametricBlur, float]:
        """Refine a blur's size and angle, and return it with its correlation."""
        best = self.correlation(blur)
        for step in (0.6, 0.6, 0.3, 0.15, 0.07):
            moves = [(step, 0.0), (-step, 0.0)]
            if blur.kind == "motion":
                degrees = math.degrees(step / blur.size)
                moves += [(0, degrees), (0, -degrees)]
            for growth, rotation in moves:
                size = max(_SMALLEST[blur.kind], blur.size + growth)
                moved = ParametricBlur(blur.kind, size, (blur.angle + rotation) % 180)
                if (correlation := self.correlation(moved)) > best:
                    blur, best = moved, correlation
        return blur, best
