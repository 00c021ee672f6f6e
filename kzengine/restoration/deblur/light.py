"""A blur that acted on light, before a camera's curve, clipping and compression.

No two cameras have one curve, and an inverse filter turns that error into rings. So a
step is a few of Richardson and Lucy's, which only multiply the light:

    L ← L (1 + t Hᵀ((B² − H L) / H L)),   L = X²

The square is near enough to every such curve: on simulated cameras it loses 0.4 dB to the
true one. Lamps may grow far past white, and no dark ring can pay for them.
"""

from kzengine.algorithms.richardson_lucy import SaturatedData, SaturatedUpdate
from kzengine.image.boxes import Box
from kzengine.image.curves import SQUARE
from kzengine.image.image import Image
from kzengine.restoration.deblur.system import PhotoBlur
from kzengine.restoration.deblur.tiles import BlurTiles
from kzengine.runtime.arrays import Array

_STEPS = 4
_BLACK = 1e-3  # added to all light, since a pixel of 0 would stay so
_BRIGHTEST = 1e3  # times white
BURNT = 0.96
"""Compression leaves a clipped area with this share of white."""


class BlurOfLight(PhotoBlur):
    def __init__(self, tiles: BlurTiles, source: Image) -> None:
        super().__init__(tiles, source, 0, SQUARE)
        self._black = _BLACK * float(source.scale.contrast) ** 2

    def _step(
        self, x: Array, tile: Box, chosen: Array, stepsize: float
    ) -> list[Array] | None:
        outer = self.tiles.outer(tile)
        frame = self.tiles.frame(outer)
        transfer = self.tiles.transfer(tile, frame)
        (top, left), (height, width) = self.tiles.border, outer.size
        inside = slice(top, top + height), slice(left, left + width)
        is_used = chosen[outer.columns]
        if self._source.gaps is not None:
            is_used = is_used & ~self._source.gaps[outer.index][0]
        burnt = BURNT * self._source.scale.extremes[1]

        def change(scene: Array, seen: Array) -> Array:
            light = SQUARE.to_linear(seen) + self._black
            lucy = SaturatedUpdate(
                SQUARE.to_linear(scene) + self._black,
                SaturatedData(
                    frame, inside, light, seen >= burnt, self._black, is_used
                ),
                transfer,
                floor=self._black,
                ceiling=_BRIGHTEST,
                correction_limits=(-0.7, 2),
                is_geometric=True,
            )
            return (
                SQUARE.to_encoded(lucy.run(_STEPS, 1.0, stepsize) - self._black) - scene
            )

        planes = self.tiles.scene_behind(x, outer), self._source.read_planes(outer)
        return [*map(change, *planes)]
