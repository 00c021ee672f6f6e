"""Deblurring with a guarantee: the frame's picture, blurred, has to meet each pixel
column, down to the noise.
"""

import numpy as np

from kzengine.arrays import ALL, Array, Batch
from kzengine.imaging import srgb
from kzengine.imaging.blur_tiles import BlurTiles
from kzengine.imaging.blurs import BlurModel
from kzengine.imaging.convex import ConvexRecipe, FrameEmbedding, FrameSystem
from kzengine.imaging.noise import estimate_noise
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.photo_blur import PhotoBlur
from kzengine.imaging.restoration import Restoration
from kzengine.imaging.scene import rendered
from kzengine.imaging.tight_frame import FourierFrame
from kzengine.kaczmarz import resolved_for
from kzengine.settings import ResolvedSettings, Settings
from kzengine.systems import System

RECIPE = ConvexRecipe(
    side=8, tilt=0.25, smoothing=3.0, lam=0.4, plain_lam=0.2, steps=80
)


def start(
    source: NormalizedImage,
    model: BlurModel,
    settings: Settings,
    reference: Array | None,
) -> Restoration:
    embedding = _Scene(source, BlurTiles(model, source.shape), settings.linear_light)
    return RECIPE.start(
        _BlurredColumns(embedding),
        embedding,
        _with_noise(embedding, settings),
        reference,
    )


def resolve(
    source: NormalizedImage, model: BlurModel, settings: Settings
) -> ResolvedSettings:
    embedding = _Scene(source, BlurTiles(model, source.shape), settings.linear_light)
    system = _BlurredColumns(embedding)
    return resolved_for(
        system, RECIPE.settings(system, _with_noise(embedding, settings))
    )


def _with_noise(scene: "_Scene", settings: Settings) -> Settings:
    if settings.noise is not None:
        return settings
    kernel = (
        scene.tiles.kernel(scene.source.whole()) if scene.tiles.is_uniform else None
    )
    return settings.otherwise(noise=estimate_noise(scene.source, kernel))


class _Scene(FrameEmbedding):
    """It goes on past the picture by half the kernel. A reference is mirrored there."""

    def __init__(
        self, source: NormalizedImage, tiles: BlurTiles, linear_light: bool
    ) -> None:
        self.source = source
        self.tiles = tiles
        self._linear_light = linear_light
        sides = [
            side + 2 * border
            for side, border in zip(tiles.size, tiles.border, strict=True)
        ]
        frame = FourierFrame(
            np.ones((source.shape[0], *sides), bool), source.shape[3], RECIPE.side
        )
        super().__init__(source, frame, self._mirrored(source.colour), RECIPE.smoothing)

    def light(self, colour: Array) -> Array:
        """As (frames, channels, height, width)."""
        planes = np.moveaxis(self.source.to_unit(colour), 3, 1)
        return srgb.to_linear(planes) if self._linear_light else planes

    def render(self, x: Array) -> Array:
        return rendered(self.source, self.lay_out(x))

    def embed(self, colour: Array) -> Array:
        return self.frame.analyse(self._mirrored(colour) - self.base)

    def lay_out(self, x: Array) -> Array:
        top, left = self.tiles.border
        inside = self.planes(x)[
            ..., top : top + self.tiles.size[0], left : left + self.tiles.size[1]
        ]
        return np.moveaxis(
            srgb.to_encoded(inside) if self._linear_light else inside, 1, 3
        )

    def lay_out_data(self, system: System, y: Array) -> Array:
        return y.transpose(1, 3, 0, 2)

    def _mirrored(self, colour: Array) -> Array:
        return np.pad(
            self.light(colour),
            [(0, 0), (0, 0), *((border, border) for border in self.tiles.border)],
            "symmetric",
        )


class _BlurredColumns(FrameSystem):
    def __init__(self, scene: _Scene) -> None:
        self._frame = scene.frame
        self._blur = PhotoBlur(scene.tiles, scene.source, 0)
        self.shape = scene.frame.shape
        self.norms = self._blur.norms
        self.data = np.moveaxis(
            scene.light(scene.source.colour), 3, 0
        ) - self._blur.forward(scene.base)
        # No frequency is amplified by more than the sum of the kernel's sizes. Where
        # the blur varies, streaks may bunch up.
        kernel = scene.tiles.kernel(scene.source.whole())
        self._norm = float(np.abs(kernel).sum()) ** 2 * (
            1 if scene.tiles.is_uniform else 1.5
        )

    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        return self._blur.forward(self._frame.synthesise(x), batch)

    def adjoint(self, y: Array, batch: Batch = ALL) -> Array:
        return self._frame.analyse(self._blur.adjoint(y, batch))

    def safe_stepsize(self, batch: int) -> float:
        return 2 * batch * float(self.norms[0]) / self._norm

    def _weighted_norm(self, weights: Array | float = 1.0) -> float:
        return self._norm * float(np.max(weights))
