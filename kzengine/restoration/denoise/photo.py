"""Denoising photographs: `fast` and `best`."""

from dataclasses import dataclass

import numpy as np

from kzengine.algorithms.hqs import (
    BYTES_A_VALUE,
    HalfQuadraticSplitting,
    Phase,
    Schedule,
    splitting_settings,
)
from kzengine.denoisers.base import Denoiser
from kzengine.denoisers.layout import Whole
from kzengine.denoisers.tiled import Blend, InTurn, PlugAndPlayPrior
from kzengine.image.boxes import strips
from kzengine.image.noise.estimate import measure_noise
from kzengine.image.noise.model import Noise
from kzengine.restoration.denoise.system import NoisyColumns
from kzengine.restoration.denoise.whitened import Whitened
from kzengine.restoration.embedding import Planes
from kzengine.restoration.preset import LeftAlone, Preset, Problem, Run, Setup, Truth
from kzengine.runtime.arrays import Array
from kzengine.settings import or_else

# Noise below this share of a photograph's contrast is no more than its rounding.
_ROUNDING = 0.0025
# A camera's noise is stronger than in its smoothest blocks, and its mottle more so.
# Tuned on half of Nam et al.'s (2016) high-ISO shots.
_UNDERSTATED = 1.4
_MOTTLED = 1.4
_NO_NOISE = LeftAlone(
    "No noise was found, and the picture was left as it is. To smooth it, set its noise"
)
_TOO_SMALL = LeftAlone(
    "The picture is too small to show its noise, and was left as it is"
)


@dataclass(frozen=True)
class PhotoDenoising(Preset):
    """A first estimate, stages that each take the last as their pilot, and a polish."""

    stages: tuple[Blend, ...]
    polish: tuple[Denoiser, ...]
    """Light passes over the result, for what the stages cannot tell from the picture."""

    def set_up(self, problem: Problem) -> Setup:
        # One measure serves all chunks, or the picture would jump where they meet.
        noise = measure_noise(problem.source)
        if noise is None:
            return _TOO_SMALL.set_up(problem)
        scale = problem.source.scale
        faintest = _ROUNDING * scale.contrast if scale.is_photograph else 1e-6
        if noise.deviation < faintest:
            if problem.settings.noise is None:
                return _NO_NOISE.set_up(problem)
            noise = Noise.white(np.ones(len(noise.power)), np.zeros(1), np.ones(1))
        phases = [
            Phase(1, [[(Whitened(blend, noise), 1.0)]], 0, 1, is_piloted=place > 0)
            for place, blend in enumerate(self.stages)
        ]
        polish = [(Whitened([(InTurn(self.polish), 1.0)], noise), 1.0)]
        settings = splitting_settings(
            problem.source.shape[2],
            phases,
            problem.settings.otherwise(noise=noise.deviation),
        )
        strength = or_else(settings.lam, 1.0) ** 0.5 * settings.noise / noise.deviation
        strength *= 1 if noise.is_white else _UNDERSTATED
        schedule = Schedule(phases, 1.0, 1.0, strength=strength)

        def start(frames: slice, truth: Truth) -> Run:
            source = problem.source.in_frames(frames)
            system = NoisyColumns(source)
            embedding = Planes(source, (0, 0), system.residual_in, strips(source.shape))
            prior = PlugAndPlayPrior(Whole(source.shape[0], source.size, noise.colours))
            first = embedding.embed(source.colour)

            def finish(x: Array, out: Array) -> None:
                sigma = strength * (1 if noise.is_white else _MOTTLED)
                prior.denoise(x, polish, sigma, 0, out=out)

            loop = HalfQuadraticSplitting(
                system, prior, schedule, settings, first, truth(embedding), finish
            )
            return loop, embedding

        return Setup(
            settings,
            problem.source.shape[2],
            start,
            BYTES_A_VALUE * problem.source.colour[0].size,
            method="denoising",
            unused=("accelerate",),
        )
