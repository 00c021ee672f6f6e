"""A line or a disk from the zeros that it leaves in the picture's spectrum."""

import math
from itertools import product

import numpy as np
import scipy

from kzengine.blur.parametric import ParametricBlur
from kzengine.restoration.deblur.cepstra import Cepstra, tapered_power
from kzengine.runtime.arrays import Array

# The cepstrum nearer to the origin than this holds the scene's own smooth spectrum.
_NEAREST = 2.5
# So the ripples of a smaller blur cannot be told from that.
_SMALLEST = {"disk": 2.5, "motion": 5.0}


class Spectrum:
    def __init__(self, patch: Array) -> None:
        side = self._side = min(192, min(patch.shape) // 3 * 2)
        starts = (
            np.linspace(0, n - side, 1 + math.ceil(2 * (n - side) / side)).astype(int)
            for n in patch.shape
        )
        blocks = np.stack(
            [
                patch[top : top + side, left : left + side]
                for top, left in product(*starts)
            ]
        )
        spectra, window = tapered_power(blocks)
        power = spectra.mean(axis=0) + 1e-12
        frequency = np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side)).clip(
            1 / side
        )
        # A photograph's power falls as 1 / f². Where that, blurred, sinks below the
        # noise, zeros cannot be seen.
        scene = (
            np.median(
                (power * frequency**2)[
                    (frequency > 1.5 / side) & (frequency < 0.04 + 2 / side)
                ]
            )
            / frequency**2
        )
        noise = max(np.percentile(power, 10), (window**2).sum() * 0.002**2)
        self._cepstrum = Cepstra(
            power, noise, (scene / noise).astype(np.float32), _NEAREST
        )

    def evidence(self, blur: ParametricBlur) -> float:
        """Return the agreement at about the blur's own width, which only its zeros can
        cause. Broader ripples would fit any blur of about that size.
        """
        kernel = blur.kernel().astype(np.float32)
        if max(kernel.shape) > self._side:
            return 0.0
        width = blur.size * (1.3 if blur.kind == "disk" else 0.65)
        return self._cepstrum.agreement(kernel, beyond=width)

    def best_fit(self) -> tuple[ParametricBlur, float]:
        """Return the disk or line that agrees best, and how well."""
        radii = np.geomspace(_SMALLEST["disk"], self._side / 5, 70)
        starts = [
            max((ParametricBlur("disk", radius) for radius in radii), key=self.evidence)
        ]
        # A line's ripples make a dip in the cepstrum, at its own length and direction.
        half = self._cepstrum.ripples.copy()
        reach = self._side * 2 // 5
        half[reach:] = half[:, reach:-reach] = 0
        dips = np.where(
            half == scipy.ndimage.minimum_filter(half, 3, mode="wrap"), half, 0
        )
        for down, across in zip(
            *np.unravel_index(np.argsort(dips, axis=None)[:3], dips.shape), strict=True
        ):
            y = self._cepstrum.offsets[down]
            x = self._cepstrum.offsets[across]
            starts.append(
                ParametricBlur(
                    "motion",
                    max(_SMALLEST["motion"], math.hypot(x, y)),
                    math.degrees(math.atan2(-y, x)) % 180,
                )
            )
        return max(map(self._polish, starts), key=lambda fit: fit[1])

    def _polish(self, blur: ParametricBlur) -> tuple[ParametricBlur, float]:
        score = self.evidence(blur)
        for step in (0.6, 0.6, 0.3, 0.15, 0.07):
            turn = math.degrees(step / blur.size) * (blur.kind == "motion")
            for longer, turned in ((step, 0), (-step, 0), (0, turn), (0, -turn))[
                : 4 if turn else 2
            ]:
                other = ParametricBlur(
                    blur.kind,
                    max(_SMALLEST[blur.kind], blur.size + longer),
                    (blur.angle + turned) % 180,
                )
                if (better := self.evidence(other)) > score:
                    blur = other
                    score = better
        return blur, score
