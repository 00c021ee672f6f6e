"""Shrinkage in overlapping Fourier blocks."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from kzengine import compiled
from kzengine.denoisers.base import (
    change_basis,
    conjugate_pairs,
    grid,
    grid_shifts,
    sine_window,
)
from kzengine.runtime.arrays import Array

# The exponent that makes the choice between a temporal DCT and single frames nearly hard.
_SELECTIVITY = 32
# The share of a luminance coefficient's energy that is added to the chrominance's, so that
# colour edges survive where the luminance has an edge.
_COUPLING = 0.05


@dataclass(frozen=True)
class FourierBlocks:
    """A `Denoiser` that shrinks the Fourier coefficients of overlapping sine-windowed blocks.
    A block spans the frames of the tile.

    A Fourier coefficient of energy e is multiplied by e² / (e² + θ²), where θ =
    (strength σ)² Σw² for the window w. With a pilot, e is the pilot's energy, and the
    factor is the Wiener filter's e / (e + θ).
    """

    size: int
    """One of `compiled.fft.SIZES`."""
    stride: int
    strength: float = 2.5
    tilt: float = -0.15
    """The threshold is proportional to this power of the frequency."""

    def __call__(
        self,
        tile: Array,
        wanted: Array,
        origin: tuple[int, int],
        sigma: float,
        iteration: int,
        pilot: Array | None = None,
    ) -> tuple[Array, Array]:
        frames, _, height, width = tile.shape
        window = sine_window(self.size)
        pairs, frequency, spectrum = _frequencies(self.size)
        shifts = grid_shifts(iteration, self.stride)
        rows, columns = (
            grid(origin[axis], length, window.shape[axis], self.stride, shifts[axis])
            for axis, length in enumerate((height, width))
        )
        corners = compiled.blocks.covering_corners(
            np.asarray(wanted.any(axis=0)).view(np.uint8), rows, columns, self.size
        )
        theta = (self.strength * sigma * frequency**self.tilt * self.size / 2) ** 2
        thresholds = theta**2 if pilot is None else theta
        constants = np.column_stack(
            [np.clip(thresholds, 1e-30, 1e30), spectrum.real, spectrum.imag]
        ).astype(np.float32)
        pilots = tile[:0] if pilot is None else pilot

        def shrink(
            planes: Array, pilots: Array, coupling: float
        ) -> tuple[Array, Array]:
            flat, pilots = (
                np.ascontiguousarray(one.reshape(-1, height, width))
                for one in (planes, pilots)
            )
            total = np.zeros_like(flat)
            weight = np.zeros((height, width), np.float32)
            compiled.blocks.shrink(
                flat, pilots, corners, window, pairs, constants, coupling, total, weight
            )
            return total.reshape(planes.shape), weight

        if frames == 1:
            total, weight = shrink(tile, pilots, _COUPLING if pilot is None else 0.0)
            return total, weight[None, None]
        # Static content is sparser after a DCT along time, and fast motion is sparser
        # frame by frame. Denoise both ways, and favour the sparser, whose weight is larger.
        dct = scipy.fft.dct(np.eye(frames, dtype=np.float32), axis=0, norm="ortho")
        stack = (frames, -1, width)
        static_pilots = (
            pilots if pilot is None else change_basis(dct, pilot.reshape(stack))
        )
        static, static_weight = shrink(
            change_basis(dct, tile.reshape(stack)), static_pilots, 0.0
        )
        moving, moving_weight = shrink(tile, pilots, 0.0)
        ratio = np.minimum(moving_weight / (static_weight + 1e-20), 2)
        share = 1 / (1 + ratio**_SELECTIVITY)
        total = (
            share * change_basis(dct.T, static).reshape(tile.shape)
            + (1 - share) * moving
        )
        weight = share * static_weight + (1 - share) * moving_weight
        return total, np.tile(weight, (frames, 1, 1, 1))


@cache
def _frequencies(size: int) -> tuple[Array, Array, Array]:
    """Return a block's `conjugate_pairs`; each one's magnitude, in units of half the Nyquist
    frequency and at least 0.1; and the window's normalised spectrum there.
    """
    pairs, magnitude = conjugate_pairs(size)
    frequency = np.hypot(magnitude * 4 / size, 0.1)
    spectrum = np.fft.fft2(sine_window(size)[:, :size])
    return pairs, frequency, spectrum[pairs[:, 0], pairs[:, 1]] / spectrum[0, 0]


def alternating_blocks(
    *sizes: int, overlap: int = 2
) -> list[list[tuple[FourierBlocks, float]]]:
    """Return one blend for each block size, for successive iterations to cycle through.

    Large blocks continue patterns, and small ones keep edges sharp. `overlap` blocks cover
    each pixel along an axis.
    """
    return [[(FourierBlocks(size, max(2, size // overlap)), 1.0)] for size in sizes]
