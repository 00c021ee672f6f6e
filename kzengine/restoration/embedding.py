"""How a loop's X stands for a picture."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from kzengine.image.boxes import Box, strips
from kzengine.image.image import Image
from kzengine.image.scale import capacity
from kzengine.runtime.arrays import Array, Batch
from kzengine.runtime.parallel import parallel_map
from kzengine.systems import System


class Embedding(ABC):
    """To lay out is to give floats as (frames, height, width, colours), from 0 to 1."""

    def __init__(self, source: Image) -> None:
        self.source = source

    @abstractmethod
    def embed(self, colour: Array) -> Array:
        """Return the X for these colours, which are shaped and scaled as the source."""

    @abstractmethod
    def lay_out(self, x: Array) -> Array: ...

    def paint(self, x: Array, colour: Array) -> None:
        """Write the picture of an iterate into `colour`; under a mask, only there."""
        unit = self.lay_out(x)
        scale = self.source.scale.for_type(colour.dtype)
        if (mask := self.source.mask) is not None:
            colour[mask] = scale.from_unit(unit[mask].clip(*scale.extremes))
            return

        def paint_strip(strip: Box) -> None:
            values = scale.from_unit(unit[strip.index])
            for channel in range(values.shape[3]):  # quicker, where X holds planes
                colour[strip.index][..., channel] = values[..., channel]

        parallel_map(paint_strip, strips(colour.shape))

    def reaches_limit(self, x: Array, dtype: np.dtype) -> bool:
        """Tell whether an iterate's peaks need more than this type holds.

        That a photograph ends at white goes without saying, and a fill makes no peaks.
        """
        scale = self.source.scale
        is_usual = scale.is_photograph and (
            scale.is_eight_bit or self.source.colour.max() >= scale.span
        )
        if dtype.kind in "bf" or self.source.mask is not None or is_usual:
            return False
        highest = np.array([self.lay_out(x).max()])
        return bool(
            scale.for_type(np.dtype(float)).from_unit(highest)[0]
            >= capacity(dtype)[1] - 0.5
        )

    def lay_out_data(self, system: System, y: Array) -> Array:
        """Lay out an array like B, which by default has one constraint a pixel column."""
        return y.transpose(1, 3, 0, 2)

    def lay_out_residual(self, system: System, x: Array) -> Array:
        return self.lay_out_data(system, system.data - system.forward(x))

    def lay_out_batch(self, system: System, batch: Batch) -> Array:
        used = np.zeros(system.data.shape, np.float32)
        used[batch] = 1
        return self.lay_out_data(system, used)


class Planes(Embedding):
    """X is (frames, colours, height, width), and may go on past the frame by a border."""

    def __init__(
        self,
        source: Image,
        border: tuple[int, ...],
        residual_in: Callable[[Array, Box], Array],
        tiles: Sequence[Box],
    ) -> None:
        """`residual_in` holds within each of `tiles`, as a varying blur's kernel does."""
        super().__init__(source)
        frames, height, width, colours = source.shape
        self._shape = (frames, colours, height + 2 * border[0], width + 2 * border[1])
        self._border = border
        self._residual_in = residual_in
        self._tiles = tiles

    def embed(self, colour: Array) -> Array:
        x = np.empty(self._shape, np.float32)
        inside = self.lay_out(x)

        def fill(strip: Box) -> None:
            inside[strip.index] = self.source.scale.to_unit(colour[strip.index])

        parallel_map(fill, strips(colour.shape))
        top, left = self._border
        bottom = x.shape[2] - top
        right = x.shape[3] - left
        x[:, :, :top] = x[:, :, top : top + 1]
        x[:, :, bottom:] = x[:, :, bottom - 1 : bottom]
        x[..., :left] = x[..., left : left + 1]
        x[..., right:] = x[..., right - 1 : right]
        return x

    def lay_out(self, x: Array) -> Array:
        top, left = self._border
        inside = x[:, :, top : x.shape[2] - top, left : x.shape[3] - left]
        return inside.transpose(0, 2, 3, 1)

    def lay_out_residual(self, system: System, x: Array) -> Array:
        residual = np.empty(self.source.shape, np.float32)
        for tile in self._tiles:
            residual[tile.index] = self._residual_in(x, tile).transpose(1, 2, 0)
        return residual

    def lay_out_batch(self, system: System, batch: Batch) -> Array:
        used = np.zeros((len(system.norms), 1), np.float32)
        used[batch] = 1
        return np.broadcast_to(used, self.source.shape)
