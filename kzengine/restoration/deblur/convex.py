"""Deblurring with a guarantee: the frame's picture, blurred, has to meet each pixel
column, down to the noise.
"""

import math
from dataclasses import replace

import numpy as np

from kzengine.denoisers.fourier_blocks import FourierBlocks
from kzengine.image.curves import SRGB
from kzengine.image.image import Image
from kzengine.restoration.convex import ConvexPreset, FrameEmbedding, FrameSystem
from kzengine.restoration.deblur.noise import NoiseGauge
from kzengine.restoration.deblur.system import PhotoBlur
from kzengine.restoration.deblur.tiles import BlurTiles
from kzengine.restoration.preset import Problem, Setup
from kzengine.runtime.arrays import ALL, Array, Batch
from kzengine.runtime.progress import checkpoint
from kzengine.settings import Settings

_BUNCHING = 1.5  # how much more a varying blur may amplify, where its streaks converge
# Up to this noise a run may take all its steps. Tuned on Set12 and Kodak pictures.
_HARMLESS_NOISE = 0.01
# A run has fitted a little of the noise by the time that it is at its best.
_FITTED = 0.96
_BLOCKS = FourierBlocks(size=8, stride=2)


class _ConvexDeblurring(ConvexPreset):
    def set_up(self, problem: Problem) -> Setup:
        source, blur, settings = problem.source, problem.blur, problem.settings
        tiles = BlurTiles(blur, source.shape)
        noise = settings.noise
        if noise is None:
            gauge = NoiseGauge(source)
            noise = (
                gauge.of_sensor(_FITTED)
                if blur.varies
                else gauge.with_errors(blur.kernel(), _FITTED)
            )
        settings = replace(settings, noise=noise)
        scene = _WiderScene(source, tiles.border, settings, self)
        system = _BlurredColumns(scene, tiles)
        return self._bounded_by(noise).loop(system, scene, settings)

    def _bounded_by(self, noise: float) -> ConvexPreset:
        """Return it with no more steps than this noise can bear.

        A run that misses the noise level by a hair would go on amplifying the noise. k
        steps with momentum amplify about as much as k² plain ones.
        """
        share = _HARMLESS_NOISE / max(noise, _HARMLESS_NOISE)
        return replace(
            self,
            steps=math.ceil(share * self.steps),
            plain_sweeps=math.ceil(share**2 * self.plain_sweeps),
        )


CONVEX = _ConvexDeblurring(
    side=8, tilt=0.25, lam=0.3, plain_lam=0.15, steps=80, plain_sweeps=400
)


class _WiderScene(FrameEmbedding):
    """It goes on past the picture by half the kernel. A reference is mirrored there.

    Its base is the picture without its noise, so that a run which ends early is still
    as sharp as what it was given.
    """

    def __init__(
        self,
        source: Image,
        border: tuple[int, int],
        settings: Settings,
        preset: ConvexPreset,
    ) -> None:
        self.source = source
        self._border = border
        self._linear_light = bool(settings.linear_light)
        sides = np.add(source.size, 2 * np.array(border))
        frame = preset.frame(np.ones((source.shape[0], *sides), bool), source.shape[3])
        base = _denoised(self._mirrored(source.colour), settings.noise or 0.0)
        super().__init__(source, frame, base)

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


def _denoised(planes: Array, noise: float) -> Array:
    margin = _BLOCKS.size
    padded = np.pad(planes, [(0, 0), (0, 0), *[(margin, margin)] * 2], "symmetric")
    everywhere = np.ones((1, *padded.shape[2:]), bool)
    frames = []
    for frame in padded:
        checkpoint()
        total, weight = _BLOCKS(frame[None], everywhere, (0, 0), noise, 0)
        inside = np.s_[0, :, margin:-margin, margin:-margin]
        frames.append(total[inside] / weight[inside])
    return np.stack(frames)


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
