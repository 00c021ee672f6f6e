"""Plug-and-play HQS on a whole picture, as deblurring and denoising use it."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from kzengine.algorithms.hqs import BYTES_PER_VALUE, HalfQuadraticSplitting
from kzengine.image.boxes import Box, strips
from kzengine.restoration.algorithm import ImageAlgorithm
from kzengine.restoration.problem import Problem
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import parallel_map


class PlanarHqs(ImageAlgorithm, HalfQuadraticSplitting):
    """X is (frames, colours, height, width), and a constraint is a pixel column."""

    _border = (0, 0)
    """The rows and columns by which X extends beyond the picture on each side."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.constraints = problem.image.shape[2]
        self.bytes_per_frame = BYTES_PER_VALUE * problem.image.colour[0].size

    def to_image(self, x: Array) -> Array:
        top, left = self._border
        inside = x[:, :, top : x.shape[2] - top, left : x.shape[3] - left]
        return inside.transpose(0, 2, 3, 1)

    def from_image(self, colour: Array) -> Array:
        """Beyond the picture, X repeats its edge."""
        frames, height, width, colours = colour.shape
        top, left = self._border
        x = np.empty((frames, colours, height + 2 * top, width + 2 * left), np.float32)
        inside = self.to_image(x)

        def fill(strip: Box) -> None:
            inside[strip.index] = self.image.scale.to_unit(colour[strip.index])

        parallel_map(fill, strips(colour.shape))
        bottom, right = top + height, left + width
        x[:, :, :top] = x[:, :, top : top + 1]
        x[:, :, bottom:] = x[:, :, bottom - 1 : bottom]
        x[..., :left] = x[..., left : left + 1]
        x[..., right:] = x[..., right - 1 : right]
        return x

    def view(self, name: str) -> Array:
        # Its systems read B tile by tile, and hold no array of it.
        if name == "residual":
            residual = np.empty(self.image.shape, np.float32)
            for tile, planes in self._residual_tiles():
                residual[tile.index] = planes.transpose(1, 2, 0)
            return residual
        if name == "batch":
            used = HalfQuadraticSplitting.view(self, name)
            return np.broadcast_to(used[:, None], self.image.shape)
        return super().view(name)

    @abstractmethod
    def _residual_tiles(self) -> Iterator[tuple[Box, Array]]:
        """Yield tiles that cover the picture, each with its B − AX as planes."""
