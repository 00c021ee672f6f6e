"""Denoising photographs: `fast` and `best`."""

from dataclasses import dataclass

from kzengine.denoisers.base import Denoiser
from kzengine.methods.layout import Whole
from kzengine.methods.plug_and_play import PlugAndPlayPrior
from kzengine.methods.splitting import (
    BYTES_A_VALUE,
    HalfQuadraticSplitting,
    Phase,
    Schedule,
    splitting_settings,
)
from kzengine.pixels.boxes import strips
from kzengine.pixels.noise import measure_noise
from kzengine.restoring.embedding import Planes
from kzengine.restoring.preset import LeftAlone, Preset, Problem, Run, Setup, Truth
from kzengine.settings import or_else
from kzengine.tasks.denoise.system import NoisyColumns
from kzengine.tasks.denoise.whitened import Whitened

_DOUBT = 0.1  # a stage returns 1 / (1 + this / σ²) of what the last one took away
_TOO_SMALL = LeftAlone(
    "The picture is too small to show its noise, and was left as it is"
)


@dataclass(frozen=True)
class PhotoDenoising(Preset):
    stages: tuple[Denoiser, ...]
    first_sigma: float
    last_sigma: float
    """Both are multiples of the measured noise."""

    def set_up(self, problem: Problem) -> Setup:
        # One measure serves all chunks, or the picture would jump where they meet.
        noise = measure_noise(problem.source)
        if noise is None:
            return _TOO_SMALL.set_up(problem)
        blends = [[(Whitened(denoiser, noise), 1.0)] for denoiser in self.stages]
        phases = [Phase(len(blends), blends, 0, 1)]
        settings = splitting_settings(
            problem.source.shape[2],
            phases,
            problem.settings.otherwise(noise=noise.deviation),
        )
        strength = or_else(settings.lam, 1.0) ** 0.5 * settings.noise / noise.deviation
        schedule = Schedule(phases, self.first_sigma, self.last_sigma, _DOUBT, strength)

        def start(frames: slice, truth: Truth) -> Run:
            source = problem.source.in_frames(frames)
            system = NoisyColumns(source)
            embedding = Planes(source, (0, 0), system.residual_in, strips(source.shape))
            prior = PlugAndPlayPrior(Whole(source.shape[0], source.size, noise.colours))
            first = embedding.embed(source.colour)
            loop = HalfQuadraticSplitting(
                system, prior, schedule, settings, first, truth(embedding)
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
