"""Shrinkage in overlapping Fourier blocks."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from kzengine import compiled
from kzengine.denoisers.base import grid, grid_shifts, mix, sine_window
from kzengine.runtime.arrays import Array

_PREFERENCE = 32  # how sharply the sparser of two ways to hold frames is preferred
# The share of the brightness's energy that protects the same coefficient of the
# colours.
_COUPLING = 0.05


@dataclass(frozen=True)
class FourierBlocks:
    """Sparsity in overlapping sine-windowed blocks, which span the frames of a tile.

    A Fourier coefficient of energy e is multiplied by e² / (e² + θ²), where θ =
    (strength σ)² Σw². With a pilot, e is the pilot's, and the factor is Wiener's
    e / (e + θ).
    """

    size: int
    """One of `compiled.fft.SIZES`."""
    stride: int
    strength: float = 2.5
    tilt: float = -0.15
    """The threshold goes as this power of the frequency."""

    def __call__(
        self,
        tile: Array,
        wanted: Array,
        origin: tuple[int, int],
        sigma: float,
        turn: int,
        pilot: Array | None = None,
    ) -> tuple[Array, Array]:
        frames, _, height, width = tile.shape
        window = sine_window(self.size)
        pairs, frequency, spectrum = _frequencies(self.size)
        rows, columns = (
            grid(start, length, side, self.stride, shift)
            for start, length, side, shift in zip(
                origin,
                (height, width),
                window.shape,
                grid_shifts(turn, self.stride),
                strict=True,
            )
        )
        corners = compiled.blocks.touching(
            np.asarray(wanted.any(axis=0)).view(np.uint8), rows, columns, self.size
        )
        energy = (self.strength * sigma * frequency**self.tilt * self.size / 2) ** 2
        limits = energy**2 if pilot is None else energy
        constants = np.column_stack(
            [np.clip(limits, 1e-30, 1e30), spectrum.real, spectrum.imag]
        ).astype(np.float32)

        pilots = tile[:0] if pilot is None else pilot

        def shrink(
            planes: Array, pilots: Array, coupling: float
        ) -> tuple[Array, Array]:
            flat, guides = (
                np.ascontiguousarray(one.reshape(-1, height, width))
                for one in (planes, pilots)
            )
            total = np.zeros_like(flat)
            weight = np.zeros((height, width), np.float32)
            compiled.blocks.shrink(
                flat, guides, corners, window, pairs, constants, coupling, total, weight
            )
            return total.reshape(planes.shape), weight

        if frames == 1:
            total, weight = shrink(tile, pilots, _COUPLING if pilot is None else 0.0)
            return total, weight[None, None]
        # What stands still is sparse after a DCT along time, and what moves fast is
        # sparser frame by frame.
        in_time = scipy.fft.dct(np.eye(frames, dtype=np.float32), axis=0, norm="ortho")
        stack = (frames, -1, width)
        still_pilots = pilots if pilot is None else mix(in_time, pilot.reshape(stack))
        still, still_weight = shrink(
            mix(in_time, tile.reshape(stack)), still_pilots, 0.0
        )
        moving, moving_weight = shrink(tile, pilots, 0.0)
        share = 1 / (
            1 + np.minimum(moving_weight / (still_weight + 1e-20), 2) ** _PREFERENCE
        )
        total = share * mix(in_time.T, still).reshape(tile.shape) + (1 - share) * moving
        return total, np.tile(
            share * still_weight + (1 - share) * moving_weight, (frames, 1, 1, 1)
        )


@cache
def _frequencies(size: int) -> tuple[Array, Array, Array]:
    """Return each frequency with its negative, once; its size relative to half Nyquist;
    and the window's spectrum there.
    """
    from kzengine.compiled.fft import SIZES

    if size not in SIZES:
        raise ValueError(f"a block's size must be one of {SIZES}, not {size}")
    both = ((u, v, -u % size, -v % size) for u, v in np.ndindex(size, size))
    pairs = np.array([pair for pair in both if pair[:2] <= pair[2:]])
    frequency = np.hypot(
        np.hypot(*np.minimum(pairs[:, :2], pairs[:, 2:]).T) * 4 / size, 0.1
    )
    spectrum = np.fft.fft2(sine_window(size)[:, :size])
    return pairs, frequency, spectrum[pairs[:, 0], pairs[:, 1]] / spectrum[0, 0]


def blocks_in_turn(
    *sizes: int, overlap: int = 2
) -> list[list[tuple[FourierBlocks, float]]]:
    """Return blends that use one size of block a stage.

    Large blocks continue patterns, and small ones keep edges sharp.
    """
    return [[(FourierBlocks(size, max(2, size // overlap)), 1.0)] for size in sizes]
