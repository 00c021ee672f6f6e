"""Deblurring with a guarantee: the frame's picture, blurred, has to meet each pixel
column, down to the noise.
"""

from dataclasses import replace

import numpy as np

from kzengine.pixels.curves import SRGB
from kzengine.pixels.observation import Observation
from kzengine.restoring.convex import ConvexPreset, FrameEmbedding, FrameSystem
from kzengine.restoring.preset import Problem, Setup
from kzengine.runtime.arrays import ALL, Array, Batch
from kzengine.tasks.deblur.noise import estimate_noise
from kzengine.tasks.deblur.system import PhotoBlur
from kzengine.tasks.deblur.tiles import BlurTiles

_BUNCHING = 1.5  # how much more a varying blur may amplify, where its streaks converge


class _ConvexDeblurring(ConvexPreset):
    def set_up(self, problem: Problem) -> Setup:
        source, blur, settings = problem.source, problem.blur, problem.settings
        tiles = BlurTiles(blur, source.shape)
        scene = _WiderScene(source, tiles.border, bool(settings.linear_light), self)
        if settings.noise is None:
            noise = estimate_noise(source, None if blur.varies else blur.kernel())
            settings = replace(settings, noise=noise)
        return self.loop(_BlurredColumns(scene, tiles), scene, settings)


CONVEX = _ConvexDeblurring(
    side=8, tilt=0.25, smoothing=3.0, lam=0.4, plain_lam=0.2, steps=80
)


class _WiderScene(FrameEmbedding):
    """It goes on past the picture by half the kernel. A reference is mirrored there."""

    def __init__(
        self,
        source: Observation,
        border: tuple[int, int],
        linear_light: bool,
        preset: ConvexPreset,
    ) -> None:
        self.source = source
        self._border = border
        self._linear_light = linear_light
        sides = np.add(source.size, 2 * np.array(border))
        frame = preset.frame(np.ones((source.shape[0], *sides), bool), source.shape[3])
        super().__init__(source, frame, self._mirrored(source.colour), preset.smoothing)

    def light(self, colour: Array) -> Array:
        """Return it as (frames, colours, height, width)."""
        planes = np.moveaxis(self.source.scale.to_unit(colour), 3, 1)
        return SRGB.to_linear(planes) if self._linear_light else planes

    def embed(self, colour: Array) -> Array:
        return self.frame.analyse(self._mirrored(colour) - self.base)

    def lay_out(self, x: Array) -> Array:
        (top, left), (height, width) = self._border, self.source.size
        inside = self.planes(x)[..., top : top + height, left : left + width]
        return np.moveaxis(
            SRGB.to_encoded(inside) if self._linear_light else inside, 1, 3
        )

    def _mirrored(self, colour: Array) -> Array:
        padding = [(0, 0), (0, 0), *((border, border) for border in self._border)]
        return np.pad(self.light(colour), padding, "symmetric")


class _BlurredColumns(FrameSystem):
    def __init__(self, scene: _WiderScene, tiles: BlurTiles) -> None:
        self._frame = scene.frame
        self._blur = PhotoBlur(tiles, scene.source, 0)
        self.shape = scene.frame.shape
        self.norms = self._blur.norms
        seen = np.moveaxis(scene.light(scene.source.colour), 3, 0)
        self.data = seen - self._blur.forward(scene.base)
        # No frequency is amplified by more than the sum of the kernel's sizes.
        gain = float(np.abs(tiles.kernel(scene.source.whole)).sum())
        self._norm = gain**2 * (_BUNCHING if tiles.blur.varies else 1)

    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        return self._blur.forward(self._frame.synthesise(x), batch)

    def adjoint(self, y: Array, batch: Batch = ALL) -> Array:
        return self._frame.analyse(self._blur.adjoint(y, batch))

    def safe_stepsize(self, batch: int) -> float:
        return 2 * batch * float(self.norms[0]) / self._norm

    def _weighted_norm(self, weights: Array | float = 1.0) -> float:
        return self._norm * float(np.max(weights))
