"""The convex prior for photographs: sparsity in a tight frame of Fourier blocks.

    minimise ½‖C‖² + λ Σ wᵢ ‖Cᵢ‖   subject to   A WᵀC = B

This is the synthesis model of Cai, Osher and Shen (2009). In regularized Kaczmarz on the
coefficients C, the subgradient always has the form W Z, and the constraints read only
X = WᵀC. The same steps can therefore be taken on the two pictures Z and X:

    X = Wᵀ shrink(W Z)

No coefficient is stored, and the measures are still those of C.
"""

from collections import deque
from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import NamedTuple
from weakref import ref

import numpy as np

from kzengine import compiled
from kzengine.denoisers.base import conjugate_pairs, sine_window
from kzengine.image.pyramid import pool
from kzengine.priors.base import Norm
from kzengine.runtime.arrays import Array, inner, reciprocal, squared_norm
from kzengine.runtime.parallel import parallel_map, spans

_VALUES_AT_ONCE = 1 << 19  # in the blocks that one thread transforms at a time
_LEAST_COVERAGE = 1e-4  # less is the rounding error of a window's far corner
_SPARE = 8  # columns past the last block, which the kernel's vectors may touch


class Shrunk(NamedTuple):
    """What thresholding the coefficients W Z gives."""

    planes: Array
    """Wᵀ shrink(W Z)."""
    energy: float
    """‖shrink(W Z)‖²."""
    norm: float
    """The sum of each threshold times its coefficient's length, before shrinking."""


class TightFrame:
    """The windowed Fourier transform W of (frames, channels, height, width) planes, in
    blocks that overlap by half.

    Only blocks that hold a `wanted` pixel are kept. W divides each pixel by the root of its
    `coverage`, so that WᵀW is the identity wherever a block reaches.
    """

    def __init__(self, wanted: Array, channels: int, side: int) -> None:
        self.side = side
        half = side // 2
        _, height, width = wanted.shape
        cells = np.pad(pool(wanted, half, np.logical_or, 1), ((0, 0), (1, 1), (1, 1)))
        in_rows = cells[:, :-1] | cells[:, 1:]
        kept = in_rows[..., :-1] | in_rows[..., 1:]
        self._padded = (half * cells.shape[1], half * cells.shape[2] + _SPARE)
        self._inside = np.s_[..., half : half + height, half : half + width]
        # Rows of blocks that lie two apart do not overlap, so threads can share them.
        rows_at_once = _VALUES_AT_ONCE // (channels * side * side * kept.shape[2])
        self._passes = [
            [
                (
                    frame,
                    half
                    * (np.argwhere(rows[band]) * (2, 1) + (2 * band.start + odd, 0)),
                )
                for frame, rows in enumerate(kept[:, odd::2])
                for band in spans(len(rows), rows_at_once)
            ]
            for odd in (0, 1)
        ]
        self._scales: Array | None = None
        self.coverage = np.ones(wanted.shape, np.float32)
        """The sum of the squared windows at each pixel, as (frames, height, width)."""
        if not kept.all():
            no_thresholds = np.zeros(len(conjugate_pairs(side)[0]), np.float32)
            covered = self.threshold(self.coverage[:, None], no_thresholds).planes
            self.coverage = covered[:, 0] * (covered[:, 0] > _LEAST_COVERAGE)
            self._scales = reciprocal(np.sqrt(self.coverage))[:, None]

    def weights(self, exponent: float) -> Array:
        """Return the wᵢ of the conjugate pairs, which grow as this power of the frequency."""
        _, cycles = conjugate_pairs(self.side)
        return ((4 * np.maximum(cycles, 0.5) / self.side) ** exponent).astype(
            np.float32
        )

    def threshold(self, planes: Array, thresholds: Array) -> Shrunk:
        """Apply the group soft threshold to the coefficients of these planes."""
        padded, total = np.zeros((2, *planes.shape[:2], *self._padded), np.float32)
        padded[self._inside] = planes
        if self._scales is not None:
            padded[self._inside] *= self._scales
        window, (pairs, _) = sine_window(self.side), conjugate_pairs(self.side)

        def threshold_blocks(blocks: tuple[int, Array]) -> Array:
            frame, corners = blocks
            return compiled.tight_frame.threshold(
                padded[frame], corners, window, pairs, thresholds, total[frame]
            )

        sums = [
            one for some in self._passes for one in parallel_map(threshold_blocks, some)
        ]
        if self._scales is not None:
            total[self._inside] *= self._scales
        return Shrunk(total[self._inside], *np.sum(sums, axis=0).tolist())


class FrameSparsity(Norm):
    """h(C) = λ Σ wᵢ ‖Cᵢ‖, where Cᵢ is one coefficient in all channels.

    The channels are grouped because they have their edges in the same places. X and Z are
    pictures with their channels along `channel_axis`. A reference picture stands for its
    own coefficients, W X̂. W stacks the `tight_frames`, each over the root of their number,
    and is so a tight frame too.
    """

    def __init__(
        self,
        lam: float,
        tight_frames: Sequence[TightFrame],
        exponent: float,
        channel_axis: int,
    ) -> None:
        super().__init__(lam)
        self._thresholds = {
            one: np.float32(self.lam) * one.weights(exponent) for one in tight_frames
        }
        self._axis = channel_axis
        self._energies: deque[tuple[ref, float]] = deque(maxlen=2)
        """‖C‖² for the last two results of `prox`, which a record compares."""

    @property
    def _formula(self) -> str:
        return f"½‖C‖² + {self.lam:g} Σ wᵢ‖Cᵢ‖, C in a tight frame"

    def penalty(self, x: Array) -> float:
        return self._threshold(x).norm

    def prox(self, z: Array) -> Array:
        planes, energy, _ = self._threshold(z)
        x = np.ascontiguousarray(np.moveaxis(planes, 1, self._axis), z.dtype)
        self._energies.append((ref(x), energy))
        return x

    def _penalty_at_prox(self, x: Array, z: Array) -> float:
        """Return f(C) − ½‖X‖², from f(C) = ⟨Z, X⟩ − ½‖C‖²."""
        known = (energy for result, energy in self._energies if result() is x)
        energy = next(known, None)
        if energy is None:
            energy = self._threshold(z).energy
        return inner(z, x) - (energy + squared_norm(x)) / 2

    def _threshold(self, picture: Array) -> Shrunk:
        planes = np.moveaxis(picture, self._axis, 1)
        results = [one.threshold(planes, own) for one, own in self._thresholds.items()]
        if len(results) == 1:
            return results[0]
        total, energy, norm = (
            reduce(add, parts) for parts in zip(*results, strict=True)
        )
        return Shrunk(total / len(results), energy / len(results), norm / len(results))
