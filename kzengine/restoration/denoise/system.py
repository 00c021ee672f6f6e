"""A noisy picture as constraints."""

import numpy as np

from kzengine.image.boxes import Box, strips
from kzengine.image.image import Image
from kzengine.runtime.arrays import ALL, Array, Batch, squared_norm
from kzengine.runtime.parallel import parallel_map
from kzengine.systems import System


class NoisyColumns(System):
    """X, (frames, channels, height, width), equals the picture: one constraint a pixel
    column.

    The picture is read in pieces, which spares a copy of it in floats.
    """

    def __init__(self, source: Image) -> None:
        frames, height, width, channels = source.shape
        self.shape = (frames, channels, height, width)
        self.norms = np.ones(width)
        self._source = source

    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        return np.moveaxis(x, 3, 0)[batch]

    def adjoint(self, y: Array, batch: Batch = ALL) -> Array:
        x = np.zeros(self.shape, np.float32)
        np.moveaxis(x, 3, 0)[batch] = y
        return x

    def correct(self, z: Array, x: Array, batch: Batch, stepsize: float) -> None:
        shares = np.zeros(len(self.norms), np.float32)
        shares[batch] = stepsize

        def correct_piece(piece: Box) -> None:
            z[piece.planar] += shares * self.residual_in(x, piece)

        parallel_map(correct_piece, strips(self._source.shape))

    def residuals(self, x: Array) -> Array:
        sums = parallel_map(
            lambda piece: (self.residual_in(x, piece) ** 2).sum(
                axis=(0, 1), dtype=float
            ),
            strips(self._source.shape),
        )
        return np.sum(sums, axis=0)

    def residual_in(self, x: Array, piece: Box) -> Array:
        residual = self._source.read_planes(piece) - x[piece.planar][0]
        if self._source.gaps is not None:
            residual *= ~self._source.gaps[piece.index]
        return residual

    def _misfit(self, x: Array) -> float:
        return float(self.residuals(x).sum())

    def _measured(self) -> tuple[float, int]:
        energies = parallel_map(
            lambda piece: squared_norm(self._source.read(piece)),
            strips(self._source.shape),
        )
        return sum(energies), self._source.colour.size
