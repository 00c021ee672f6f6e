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

    The picture is read in strips, which spares a copy of it in floats.
    """

    def __init__(self, image: Image) -> None:
        frames, height, width, channels = image.shape
        self.shape = (frames, channels, height, width)
        self.norms = np.ones(width)
        self._image = image

    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        return np.moveaxis(x, 3, 0)[batch]

    def adjoint(self, y: Array, batch: Batch = ALL) -> Array:
        x = np.zeros(self.shape, np.float32)
        np.moveaxis(x, 3, 0)[batch] = y
        return x

    def correct(self, z: Array, x: Array, batch: Batch, stepsize: float) -> None:
        shares = np.zeros(len(self.norms), np.float32)
        shares[batch] = stepsize

        def correct_strip(strip: Box) -> None:
            z[strip.planar] += shares * self.residual_in(x, strip)

        parallel_map(correct_strip, strips(self._image.shape))

    def residuals(self, x: Array) -> Array:
        sums = parallel_map(
            lambda strip: (self.residual_in(x, strip) ** 2).sum(
                axis=(0, 1), dtype=float
            ),
            strips(self._image.shape),
        )
        return np.sum(sums, axis=0)

    def residual_in(self, x: Array, strip: Box) -> Array:
        """Return B − X there, as (channels, height, width), with 0 in the gaps."""
        residual = self._image.read_planes(strip) - x[strip.planar][0]
        if self._image.gaps is not None:
            residual *= ~self._image.gaps[strip.index]
        return residual

    def _residual_energy(self, x: Array) -> float:
        return float(self.residuals(x).sum())

    def _data_energy(self) -> tuple[float, int]:
        energies = parallel_map(
            lambda strip: squared_norm(self._image.read(strip)),
            strips(self._image.shape),
        )
        return sum(energies), self._image.colour.size
