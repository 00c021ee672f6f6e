from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from kzengine import compiled
from kzengine.arrays import Array
from kzengine.priors.local import grid, grid_shifts
from kzengine.tiles import mix

_TILT = -0.15  # the threshold goes as this power of the frequency
_COUPLING = 0.05  # the share of the brightness's energy that protects the same coefficient of the colours


@dataclass(frozen=True)
class FourierBlocks:
    """Sparsity in overlapping sine-windowed blocks, which span the frames of a tile.

    A Fourier coefficient of energy e is multiplied by e² / (e² + θ²), where θ = (strength σ)² Σw².
    """

    size: int
    stride: int
    strength: float = 2.5

    def __call__(
        self, tile: Array, wanted: Array, origin: tuple[int, int], sigma: float, turn: int
    ) -> tuple[Array, Array]:
        frames, _, height, width = tile.shape
        rows, columns = (
            grid(start, length, self.size, self.stride, shift)
            for start, length, shift in zip(origin, (height, width), grid_shifts(turn, self.stride), strict=True)
        )
        corners = compiled.blocks.touching(wanted.any(axis=0).view(np.uint8), rows, columns, self.size)
        window, analysis, synthesis, frequency = _transform(self.size)
        energy = (self.strength * sigma * frequency**_TILT * (window**2).sum()) ** 2
        thresholds = np.clip(energy**2, 1e-30, 1e30).astype(np.float32)
        if frames > 1:
            in_time = scipy.fft.dct(np.eye(frames, dtype=np.float32), axis=0, norm="ortho")
            tile = mix(in_time, tile.reshape(frames, -1, width)).reshape(tile.shape)
        planes = tile.reshape(-1, height, width)
        total, weight = np.zeros_like(planes), np.zeros((height, width), np.float32)
        coupling = _COUPLING if frames == 1 else 0.0  # change over time does not follow brightness
        compiled.blocks.shrink(planes, corners, analysis, synthesis, window, thresholds, coupling, total, weight)
        if frames > 1:
            total = mix(in_time.T, total.reshape(frames, -1, width))
        return total.reshape(tile.shape), weight[None, None] if frames == 1 else np.tile(weight, (frames, 1, 1, 1))


@cache
def _transform(size: int) -> tuple[Array, Array, Array, Array]:
    """The window, the real DFT matrix and its inverse (both windowed), and each frequency relative to half Nyquist."""
    position, wave = np.arange(size), np.arange(size // 2 + 1)
    window = np.sin(np.pi * (position + 0.5) / size)
    angle = 2 * np.pi * np.outer(wave, position) / size
    analysis = np.vstack([np.cos(angle), np.sin(angle)]) * window
    shares = np.tile(np.where(2 * wave % size, 2, 1), 2) / size
    synthesis = np.ascontiguousarray(analysis.T * shares, np.float32)
    frequency = np.hypot(np.hypot(*np.meshgrid(wave, wave)) * 4 / size, 0.1)
    return window.astype(np.float32), analysis.astype(np.float32), synthesis, frequency
