"""The traces that streaks leave in the spectra of a picture's small blocks.

A pose is the turn, as the pixels by which a corner moves, and the shift down and
across.
"""

import math

import numpy as np
import scipy

from kzengine.estimation.psf.grey import GreyPicture
from kzengine.restoration.deblur.cepstra import Cepstra, tapered_power
from kzengine.runtime.arrays import Array

BLOCK = 64  # pixels a side, within which the blur hardly varies
_MOST_BLOCKS = 160
# The grid of poses that is searched: so many turns, this many pixels apart, and so many
# shifts of one pixel each way.
_TURNS = 19
_TURN_STEP = 1.33
_SHIFTS = 37
_LEAST_TURN = 2  # steps; less is no turn
# A turn's evidence, in standard deviations of all poses'. Chance reaches about 5.
_WORTH_TRYING = 6.0
_NEAR = 2.0  # pixels from a cepstrum's origin
_NOISE_QUANTILE = 0.3  # the quantile of the power that is taken for the noise's
_ZERO = 0.01  # the power that a real kernel passes at its zeros


class BlockSpectra:
    def __init__(self, scene: GreyPicture, longest_side: int) -> None:
        self.reduction = max(1.0, max(scene.size) / longest_side)
        picture, _ = scene.patch(self.reduction, max(scene.size))
        stride = max(BLOCK // 2, round((picture.size / _MOST_BLOCKS) ** 0.5))
        blocks = np.lib.stride_tricks.sliding_window_view(picture, (BLOCK, BLOCK))[
            ::stride, ::stride
        ]
        corners = np.indices(blocks.shape[:2]).reshape(2, -1).T * stride
        self.places = corners + (BLOCK - np.array(picture.shape)) / 2
        self.angle_step = 2 / math.hypot(*picture.shape)
        power, _ = tapered_power(blocks.reshape(-1, BLOCK, BLOCK))
        noise = np.float32(np.quantile(power, _NOISE_QUANTILE) + 1e-12)
        # A photograph's power falls as 1 / f². Where that, blurred, sinks below the
        # noise, zeros cannot be seen.
        down = np.fft.fftfreq(BLOCK, 1 / BLOCK)[:, None]
        squared = (down**2 + np.arange(BLOCK // 2 + 1) ** 2).astype(np.float32).clip(1)
        level = np.median((power * squared)[:, (squared > 2) & (squared < 20)], axis=1)
        signal = 3 * level[:, None, None] / squared / noise
        self._cepstra = Cepstra(power, float(noise), signal, _NEAR)

    def steady_turns(self, count: int) -> tuple[list[Array], float]:
        """Return the likeliest changes of pose from start to end, or none if the streaks are
        alike all over the picture; and the best one's evidence, over the least worth trying.
        """
        dips = self._varying_dips()
        # Each motion gathers the dip that it would leave in each block. Backward it
        # leaves the same.
        evidence = np.zeros((_TURNS, _SHIFTS, _SHIFTS))
        shifts = np.arange(_SHIFTS + 1) - _SHIFTS // 2
        for turn, gathered in enumerate(evidence):
            moves = turn * _TURN_STEP * self.angle_step * self.places[:, ::-1] * [1, -1]
            whole, part = np.divmod(moves, 1)
            rows, columns = (
                (at[:, None] + shifts).astype(int) % BLOCK for at in whole.T
            )
            near = dips[
                np.arange(len(dips))[:, None, None], rows[:, :, None], columns[:, None]
            ]
            near = near[:, :-1] + part[:, :1, None] * np.diff(near, axis=1)
            gathered[...] = (
                near[..., :-1] + part[:, 1:, None] * np.diff(near, axis=2)
            ).sum(axis=0)
        evidence /= evidence.std() + 1e-12
        evidence[:_LEAST_TURN] = -np.inf
        is_peak = evidence == scipy.ndimage.maximum_filter(evidence, 3)
        peaks = np.argwhere(is_peak & (evidence > _WORTH_TRYING))
        peaks = peaks[np.argsort(-evidence[*peaks.T])[:count]]
        turns = [*((peaks - [0, _SHIFTS // 2, _SHIFTS // 2]) * [_TURN_STEP, 1, 1])]
        return turns, float(evidence.max()) / _WORTH_TRYING

    def _varying_dips(self) -> Array:
        """Return how much deeper each block's cepstrum dips than all blocks' do."""
        cepstra, distance = self._cepstra.values, self._cepstra.distance
        rings = distance.round().astype(int)

        def ring_means(values: Array) -> Array:
            totals = np.bincount(rings.ravel(), values.mean(axis=0).ravel())
            return (totals / np.bincount(rings.ravel()))[rings]

        # What all directions share is the scene's own spectrum.
        dips = ring_means(cepstra) - cepstra
        # Squares let a few clear dips outvote the many blocks that show none.
        dips = dips.clip(0) ** 2 / (ring_means(dips**2) + 1e-12) * (distance > 1.5)
        return dips - dips.mean(axis=0)

    def agreement(self, kernels: Array) -> float:
        """Return how well these kernels, one a block, explain the cepstra."""
        return self._cepstra.agreement(kernels, _ZERO)
