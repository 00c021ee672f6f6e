"""Deblurring as in section 5.4 of the paper: channels count as frames, and the borders
are mirrored.
"""

from dataclasses import replace

import numpy as np

from kzengine.arrays import Array
from kzengine.imaging import srgb
from kzengine.imaging.noise import estimate_noise
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.restoration import Embedding, Restoration, check_paper_size
from kzengine.kaczmarz import RegularizedKaczmarz, resolved_for
from kzengine.priors import Nuclear
from kzengine.settings import ResolvedSettings, Settings
from kzengine.systems import Convolution, System

_LEAST_MARGIN = 14


def start(
    source: NormalizedImage, kernel: Array, settings: Settings, reference: Array | None
) -> Restoration:
    embedding = _MirroredTensor(source, kernel, settings.linear_light)
    system = embedding.system()
    settings = _settings(source, system, settings)
    method = RegularizedKaczmarz(
        system, Nuclear(settings.lam), settings, embedding.truth(reference)
    )
    return Restoration(method, embedding)


def resolve(
    source: NormalizedImage, kernel: Array, settings: Settings
) -> ResolvedSettings:
    system = _MirroredTensor(source, kernel, settings.linear_light).system()
    return resolved_for(system, _settings(source, system, settings))


class _MirroredTensor(Embedding):
    """X is (width, frames and channels, height), with a margin."""

    def __init__(
        self, source: NormalizedImage, kernel: Array, linear_light: bool
    ) -> None:
        check_paper_size(source.shape)
        super().__init__(source)
        self._kernel = kernel
        self._linear_light = linear_light
        self._margin = max(_LEAST_MARGIN, *kernel.shape)

    def system(self) -> Convolution:
        return Convolution(self._kernel, self.embed(self.source.colour), self._margin)

    def render(self, x: Array) -> Array:
        pixels = self.source.pixels.copy()
        unit = self.lay_out(x)
        colour = self.source.from_unit(
            srgb.to_encoded(unit) if self._linear_light else unit
        )
        pixels[..., : colour.shape[3]] = (
            np.maximum(colour, 0) if self.source.non_negative else colour
        )
        return pixels

    def embed(self, colour: Array) -> Array:
        _, height, width, _ = colour.shape
        tensor = (
            self.source.to_unit(colour, float)
            .transpose(2, 0, 3, 1)
            .reshape(width, -1, height)
        )
        tensor = srgb.to_linear(tensor) if self._linear_light else tensor
        margins = (self._margin, self._margin)
        return np.pad(tensor, (margins, (0, 0), margins), "symmetric")

    def lay_out(self, x: Array) -> Array:
        frames, height, width, channels = self.source.shape
        inside = x[self._margin : -self._margin, :, self._margin : -self._margin]
        return inside.reshape(width, frames, channels, height).transpose(1, 3, 0, 2)

    def lay_out_data(self, system: System, y: Array) -> Array:
        return self.lay_out(y)


def _settings(
    source: NormalizedImage, system: Convolution, settings: Settings
) -> Settings:
    batch = min(
        settings.batch or (len(system.norms) if settings.accelerate else 80),
        len(system.norms),
    )
    return replace(settings, batch=batch).otherwise(
        lam=0.1,
        stepsize=1.0 if settings.accelerate else 0.6 * system.safe_stepsize(batch),
        accelerate=False,
        sequence="cyclic",
        max_iter=1000,
        tol=1e-6,
        noise=estimate_noise(source) if settings.noise is None else None,
        seed=0,
    )
