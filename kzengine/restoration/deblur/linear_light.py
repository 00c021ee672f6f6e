"""Deblurring a photograph whose blur acted in linear light, before the camera's tone curve,
clipping and compression.
"""

import numpy as np

from kzengine.algorithms.hqs import Phase
from kzengine.algorithms.richardson_lucy import SaturatedData, SaturatedUpdate
from kzengine.denoisers.fourier_blocks import alternating_blocks
from kzengine.denoisers.patch_groups import PatchGroups
from kzengine.image.boxes import Box
from kzengine.image.curves import SQUARE
from kzengine.image.saturation import CLIPPED_JPEG
from kzengine.restoration.deblur.photo import PhotoDeblurring, Tuning
from kzengine.restoration.deblur.system import PhotoBlur
from kzengine.restoration.deblur.tiles import BlurTiles
from kzengine.runtime.arrays import Array, Batch

_STEPS = 4  # of Richardson-Lucy, in each data step
_BLACK = 1e-3  # added to all values, since a multiplicative update cannot leave 0
_BRIGHTEST = 1e3  # times white


class LinearLightDeblurring(PhotoDeblurring):
    """HQS whose data step is a few Richardson-Lucy updates of the linear light L = X²:

        L ← L (1 + t Hᵀ((B² − H L) / H L))

    The camera's true tone curve is unknown, and an inverse filter would turn that error
    into ringing. Multiplicative updates keep L positive, and let saturated highlights grow
    far beyond white. On simulated cameras the square loses 0.4 dB to the true curve.
    """

    in_linear_light = True
    unused = ("accelerate",)  # the Richardson-Lucy updates have their own momentum
    fast = Tuning([Phase(12, alternating_blocks(8, 4, 16), 0, 1)], last_sigma=1.5)
    best = Tuning(
        [
            Phase(6, alternating_blocks(4, 12), 0, 0.25),
            Phase(14, [[(PatchGroups(6, 6, 0.93), 1.0)]], 0.25, 1),
        ],
        last_sigma=2.0,
    )

    def _make_system(self, tiles: BlurTiles) -> PhotoBlur:
        return PhotoBlur(tiles, self.image, 0, SQUARE)

    def _data_step(
        self, y: Array, batch: Batch, stepsize: float, damping: float
    ) -> None:
        chosen = np.zeros(self.constraints, bool)
        chosen[batch] = True
        self.system.tiles.add_to_scene(
            self._z, lambda tile: self._change(y, tile, chosen, stepsize)
        )

    def _change(
        self, y: Array, tile: Box, chosen: Array, stepsize: float
    ) -> list[Array]:
        """Return what the updates on the `chosen` columns add to each plane of a tile."""
        image, tiles = self.image, self.system.tiles
        outer = tiles.outer(tile)
        grid = tiles.grid(outer)
        transfer = tiles.transfer(tile, grid)
        (top, left), (height, width) = tiles.border, outer.size
        inside = slice(top, top + height), slice(left, left + width)
        is_used = chosen[outer.columns]
        if image.gaps is not None:
            is_used = is_used & ~image.gaps[outer.index][0]
        black = _BLACK * float(image.scale.contrast) ** 2
        changes = []
        for scene, observed in zip(
            tiles.scene_behind(y, outer), image.read_planes(outer), strict=True
        ):
            is_clipped = observed >= CLIPPED_JPEG * image.scale.extremes[1]
            light = SQUARE.to_linear(observed) + black
            update = SaturatedUpdate(
                SQUARE.to_linear(scene) + black,
                SaturatedData(grid, inside, light, is_clipped, black, is_used),
                transfer,
                floor=black,
                ceiling=_BRIGHTEST,
                correction_limits=(-0.7, 2),
                is_geometric=True,
            )
            updated = update.run(_STEPS, 1.0, stepsize) - black
            changes.append(SQUARE.to_encoded(updated) - scene)
        return changes
