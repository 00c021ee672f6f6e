"""Deblurring as in section 5.4 of the paper: channels count as frames, and the borders
are mirrored.
"""

from dataclasses import replace

import numpy as np

from kzengine.image.curves import SRGB
from kzengine.image.image import Image
from kzengine.image.scale import capacity
from kzengine.priors import Nuclear
from kzengine.restoration.deblur.noise import NoiseGauge
from kzengine.restoration.embedding import Embedding
from kzengine.restoration.preset import (
    Preset,
    Problem,
    Setup,
    check_paper_size,
    papers_loop,
)
from kzengine.runtime.arrays import Array
from kzengine.settings import or_else
from kzengine.systems import Convolution, System

# The paper's own margin, λ and batch size.
_LEAST_MARGIN = 14
_LAM = 0.1
_BATCH = 80


class _PaperDeblurring(Preset):
    is_the_papers = True

    def set_up(self, problem: Problem) -> Setup:
        source, settings = problem.source, problem.settings
        check_paper_size(source.shape)
        kernel = problem.blur.kernel()
        margin = max(_LEAST_MARGIN, *kernel.shape)
        # The paper's iterates are not clipped at white.
        limits = source.scale.limits[0], capacity(source.scale.dtype)[1]
        unclipped = replace(source, scale=replace(source.scale, limits=limits))
        embedding = _MirroredTensor(unclipped, margin, bool(settings.linear_light))
        system = Convolution(kernel, embedding.embed(source.colour), margin)
        count = len(system.norms)
        batch = min(settings.batch or (count if settings.accelerate else _BATCH), count)
        lam = or_else(settings.lam, _LAM)
        settings = replace(settings, batch=batch, lam=lam).otherwise(
            stepsize=1.0 if settings.accelerate else 0.6 * system.safe_stepsize(batch),
            accelerate=False,
            max_iter=1000,
            tol=1e-6,
            noise=NoiseGauge(source).of_sensor() if settings.noise is None else None,
        )
        setup = papers_loop(
            system, Nuclear(lam), embedding, settings, "the paper preset"
        )
        return replace(setup, unused=(*setup.unused, "find_borders"))


class _MirroredTensor(Embedding):
    """X is (width, frames and colours, height), with a margin."""

    def __init__(self, source: Image, margin: int, linear_light: bool) -> None:
        super().__init__(source)
        self._margin = margin
        self._linear_light = linear_light

    def embed(self, colour: Array) -> Array:
        _, height, width, _ = colour.shape
        unit = self.source.scale.to_unit(colour, float)
        tensor = unit.transpose(2, 0, 3, 1).reshape(width, -1, height)
        tensor = SRGB.to_linear(tensor) if self._linear_light else tensor
        margins = (self._margin, self._margin)
        return np.pad(tensor, (margins, (0, 0), margins), "symmetric")

    def lay_out(self, x: Array) -> Array:
        light = self._inside(x)
        return SRGB.to_encoded(light) if self._linear_light else light

    def lay_out_data(self, system: System, y: Array) -> Array:
        return self._inside(y)

    def _inside(self, tensor: Array) -> Array:
        frames, height, width, colours = self.source.shape
        inside = tensor[self._margin : -self._margin, :, self._margin : -self._margin]
        return inside.reshape(width, frames, colours, height).transpose(1, 3, 0, 2)


PAPER = _PaperDeblurring()
