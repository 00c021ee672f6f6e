"""The traces that streaks leave in the spectra of a picture's small blocks.

A pose is the turn, as the pixels by which a corner moves, and the shift down and
across.
"""

import math

import numpy as np
import scipy

from kzengine.arrays import Array, inner
from kzengine.progress import checkpoint
from kzengine.tasks.deblur.blind.scene import Scene

BLOCK = 64
_MOST_BLOCKS = 160
_TURNS = 19
_SHIFTS = 25
_TURN_STEP = 1.33
_LEAST_TURN = 3  # steps
_WORTH_TRYING = 0.7  # a turn's evidence, against that for none
_NEAR = 2.0  # pixels from a cepstrum's origin
_NOISE_QUANTILE = 0.3  # of the power
_ZERO = 0.01  # the power that a real kernel passes at its zeros


class BlockSpectra:
    def __init__(self, scene: Scene, longest_side: int) -> None:
        self.reduction = max(1.0, max(scene.size) / longest_side)
        picture, _ = scene.patch(self.reduction, max(scene.size))
        stride = max(BLOCK // 2, round((picture.size / _MOST_BLOCKS) ** 0.5))
        blocks = np.lib.stride_tricks.sliding_window_view(picture, (BLOCK, BLOCK))[
            ::stride, ::stride
        ]
        corners = np.indices(blocks.shape[:2]).reshape(2, -1).T * stride
        self.places = corners + (BLOCK - np.array(picture.shape)) / 2
        self.angle_step = 2 / math.hypot(*picture.shape)
        blocks = blocks.reshape(-1, BLOCK, BLOCK)
        window = np.outer(*[np.hanning(BLOCK + 2)[1:-1]] * 2).astype(np.float32)
        power = (
            np.abs(
                scipy.fft.rfft2(
                    (blocks - blocks.mean(axis=(1, 2), keepdims=True)) * window
                )
            )
            ** 2
        )
        noise = np.float32(np.quantile(power, _NOISE_QUANTILE) + 1e-12)
        self._cepstra = scipy.fft.irfft2(np.log(power + noise))
        offsets = np.fft.fftfreq(BLOCK, 1 / BLOCK)
        self._distance = np.hypot(offsets[:, None], offsets).astype(np.float32)
        # A photograph's power falls as 1 / f². Where that, blurred, sinks below the
        # noise, zeros cannot be seen.
        squared = (self._distance[:, : BLOCK // 2 + 1] ** 2).clip(1)
        level = np.median((power * squared)[:, (squared > 2) & (squared < 20)], axis=1)
        self._signal = 3 * level[:, None, None] / squared / noise
        self._seen = self._ripples(self._cepstra)

    def steady_turns(self, count: int) -> list[Array]:
        """The likeliest changes of pose from start to end, or none if the streaks are
        alike all over the picture.

        A streak leaves a dip in its block's cepstrum, as far from the origin as its
        ends are apart.
        """
        rings = self._distance.round().astype(int)
        # What all directions share is the scene's own spectrum.
        profile = np.bincount(
            rings.ravel(), self._cepstra.mean(axis=0).ravel()
        ) / np.bincount(rings.ravel())
        dips = (
            (profile[rings] - self._cepstra)
            * np.minimum(self._distance, 6)
            * (self._distance > 1.5)
        )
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
        without_turning = evidence[:_LEAST_TURN].max()
        evidence[:_LEAST_TURN] = -np.inf
        is_peak = evidence == scipy.ndimage.maximum_filter(evidence, 3)
        peaks = np.argwhere(is_peak & (evidence > _WORTH_TRYING * without_turning))
        peaks = peaks[np.argsort(-evidence[*peaks.T])[:count]]
        return [*((peaks - [0, _SHIFTS // 2, _SHIFTS // 2]) * [_TURN_STEP, 1, 1])]

    def agreement(self, kernels: Array) -> float:
        """The correlation between the ripples that these kernels, one a block, would
        leave in the log spectra and those seen.
        """
        checkpoint()
        transfer = scipy.fft.rfft2(kernels, (BLOCK, BLOCK))
        passed = transfer.real**2 + transfer.imag**2 + np.float32(_ZERO)
        expected = self._ripples(scipy.fft.irfft2(np.log1p(self._signal * passed)))
        return (
            inner(expected, self._seen)
            / (inner(expected, expected) * inner(self._seen, self._seen) + 1e-30) ** 0.5
        )

    def _ripples(self, cepstra: Array) -> Array:
        """Near the origin a cepstrum holds the scene's own smooth spectrum."""
        return cepstra * (self._distance / np.float32(_NEAR) - 1).clip(0, 1)
