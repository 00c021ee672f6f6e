"""Denoising photographs: `fast` and `best`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kzengine.algorithms.hqs import Phase, Schedule, hqs_settings
from kzengine.denoisers.base import Denoiser
from kzengine.denoisers.fourier_blocks import FourierBlocks
from kzengine.denoisers.layout import Dense
from kzengine.denoisers.patch_groups import PatchGroups
from kzengine.denoisers.tiled import Blend, Cascade, denoise_in_tiles
from kzengine.image.boxes import Box, strips
from kzengine.image.noise.estimate import measure_noise
from kzengine.image.noise.model import Noise
from kzengine.restoration.algorithm import ImageAlgorithm, Unchanged
from kzengine.restoration.denoise.system import NoisyColumns
from kzengine.restoration.denoise.whitened import Whitened
from kzengine.restoration.planar import PlanarHqs
from kzengine.restoration.problem import Problem
from kzengine.runtime.arrays import Array
from kzengine.settings import or_else

# Noise below this share of a photograph's contrast is no more than its quantisation.
_QUANTISATION = 0.0025
# The smoothest blocks understate a camera's noise, and its low frequencies, by these
# factors. Tuned on half of Nam et al.'s (2016) high-ISO shots.
_UNDERSTATED = 1.4
_UNDERSTATED_COARSE = 1.4
_NO_NOISE = (
    "No noise was found, and the picture was left as it is. To smooth it, set its noise"
)
_TOO_SMALL = "The picture is too small to show its noise, and was left as it is"


class _Tuning(NamedTuple):
    """What sets a preset apart."""

    stages: tuple[Blend, ...]
    """Each but the first takes the estimate before it as its pilot."""
    final: tuple[Denoiser, ...]
    """Weak passes over the result, for the noise that the stages took for signal."""


# Tuned on half each of Set12 and the Kodak pictures, with white noise of a known level.
_COARSE = FourierBlocks(32, 8, 0.31, tilt=-0.9)
_FAST = _Tuning(
    (
        [(FourierBlocks(12, 3, 2.8, tilt=0.05), 1.0)],
        [(FourierBlocks(4, 2, 0.65), 0.4), (FourierBlocks(16, 4, 0.75), 0.6)],
    ),
    (_COARSE,),
)
_BEST = _Tuning(
    (
        [(FourierBlocks(12, 3, 3.1, tilt=0.05), 0.5), (PatchGroups(6, 4, 1.06), 0.5)],
        [(PatchGroups(6, 3, 0.68), 0.6), (PatchGroups(8, 4, 0.68), 0.4)],
    ),
    (FourierBlocks(6, 1, 0.3), _COARSE),
)


def denoising(problem: Problem) -> ImageAlgorithm:
    """Measure the noise, and return the algorithm that removes it if there is any."""
    # One measurement serves all chunks, or the picture would jump where they meet.
    noise = measure_noise(problem.image)
    if noise is None:
        return Unchanged(problem, _TOO_SMALL)
    scale = problem.image.scale
    faintest = _QUANTISATION * scale.contrast if scale.is_photograph else 1e-6
    if noise.deviation < faintest:
        if problem.settings.noise is None:
            return Unchanged(problem, _NO_NOISE)
        noise = Noise.white(np.ones(len(noise.power)), np.zeros(1), np.ones(1))
    return PhotoDenoising(problem, noise)


class PhotoDenoising(PlanarHqs):
    """Two-stage denoising, as in BM3D (Dabov et al., 2007): a first estimate, and a second
    with the first as its pilot. As HQS, its A is the identity.
    """

    title = "denoising"
    unused = ("accelerate",)
    system: NoisyColumns

    def __init__(self, problem: Problem, noise: Noise) -> None:
        super().__init__(problem)
        self._noise = noise
        stages, self._final = _BEST if problem.preset == "best" else _FAST
        self._phases = [
            Phase(1, [[(Whitened(blend, noise), 1.0)]], 0, 1, is_piloted=place > 0)
            for place, blend in enumerate(stages)
        ]
        settings = problem.settings.otherwise(noise=noise.deviation)
        self.settings = hqs_settings(self.constraints, self._phases, settings)

    def start(self) -> None:
        image, noise, settings = self.image, self._noise, self.settings
        strength = or_else(settings.lam, 1.0) ** 0.5 * settings.noise / noise.deviation
        strength *= 1 if noise.is_white else _UNDERSTATED
        self._start_splitting(
            NoisyColumns(image),
            Dense(image.shape[0], image.size, noise.colours),
            Schedule(self._phases, 1.0, 1.0, strength=strength),
            self.from_image(image.colour),
        )

    def _postprocess(self, x: Array, spare: Array) -> Array:
        blend = [(Whitened([(Cascade(self._final), 1.0)], self._noise), 1.0)]
        factor = 1 if self._noise.is_white else _UNDERSTATED_COARSE
        sigma = self._schedule.strength * factor
        return denoise_in_tiles(self._layout, x, blend, sigma, 0, out=spare)

    def _residual_tiles(self) -> Iterator[tuple[Box, Array]]:
        for strip in strips(self.image.shape):
            yield strip, self.system.residual_in(self.answer, strip)
