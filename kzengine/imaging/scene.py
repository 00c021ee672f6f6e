"""The scene behind a blurred or noisy picture, as an iterate and as pixels."""

from collections.abc import Callable, Sequence

import numpy as np

from kzengine.arrays import Array, Batch
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.restoration import Embedding
from kzengine.imaging.tiles import Tile
from kzengine.parallel import parallel_map
from kzengine.systems import System


def rendered(source: NormalizedImage, inside: Array) -> Array:
    """The source's pixels with these colours, which run from 0 to 1."""
    pixels = source.pixels.copy()

    def fill(piece: Tile) -> None:
        unit = inside[piece.index]
        colour = source.from_unit(unit.clip(0, 1) if source.bounded else unit)
        if source.non_negative and not source.bounded:
            colour = np.maximum(colour, 0)
        for channel in range(colour.shape[3]):
            pixels[piece.index][..., channel] = colour[..., channel]

    parallel_map(fill, source.pieces())
    return pixels


class ExtendedScene(Embedding):
    """X is (frames, channels, height, width), and goes on past the frame by a border:
    half of any kernel.
    """

    def __init__(
        self,
        source: NormalizedImage,
        border: tuple[int, ...],
        residual_in: Callable[[Array, Tile], Array],
        tiles: Sequence[Tile],
    ) -> None:
        """`residual_in` holds within each of `tiles`, as a varying blur's kernel
        does.
        """
        super().__init__(source)
        self._tiles = tiles
        frames, height, width, channels = source.shape
        self._shape = (frames, channels, height + 2 * border[0], width + 2 * border[1])
        self._border = border
        self._residual_in = residual_in

    def render(self, x: Array) -> Array:
        return rendered(self.source, self.lay_out(x))

    def embed(self, colour: Array) -> Array:
        x = np.empty(self._shape, np.float32)
        inside = self.lay_out(x)

        def fill(piece: Tile) -> None:
            inside[piece.index] = self.source.to_unit(colour[piece.index])

        parallel_map(fill, self.source.pieces())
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
        return x[:, :, top : x.shape[2] - top, left : x.shape[3] - left].transpose(
            0, 2, 3, 1
        )

    def lay_out_data(self, system: System, y: Array) -> Array:
        return y.transpose(1, 3, 0, 2)

    def lay_out_residual(self, system: System, x: Array) -> Array:
        residual = np.empty(self.source.shape, np.float32)
        for tile in self._tiles:
            residual[tile.index] = self._residual_in(x, tile).transpose(1, 2, 0)
        return residual

    def lay_out_batch(self, system: System, batch: Batch) -> Array:
        used = np.zeros((len(system.norms), 1), np.float32)
        used[batch] = 1
        return np.broadcast_to(used, self.source.shape)
