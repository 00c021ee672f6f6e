"""The stages of the presets. σ is in multiples of the measured noise."""

from dataclasses import dataclass

from kzengine.imaging.camera_noise import CameraNoise
from kzengine.imaging.denoisers.base import Denoiser
from kzengine.imaging.denoisers.fourier_blocks import FourierBlocks
from kzengine.imaging.denoisers.patch_groups import PatchGroups
from kzengine.imaging.denoisers.whitened import Whitened
from kzengine.imaging.splitting import Phase, Schedule


@dataclass(frozen=True)
class Recipe:
    stages: tuple[tuple[Denoiser, ...], ...]
    """Each takes the mean of its denoisers, whose errors differ."""
    first_sigma: float
    last_sigma: float
    doubt: float
    """A stage returns 1 / (1 + doubt / σ²) of what the last one took away."""

    def phases(self, noise: CameraNoise) -> list[Phase]:
        blends = [
            [(Whitened(denoiser, noise), 1 / len(stage)) for denoiser in stage]
            for stage in self.stages
        ]
        return [Phase(len(blends), blends, 0, 1)]

    def schedule(self, noise: CameraNoise, strength: float) -> Schedule:
        return Schedule(
            self.phases(noise), self.first_sigma, self.last_sigma, self.doubt, strength
        )


RECIPES = {
    "fast": Recipe(((FourierBlocks(8, 4),), (FourierBlocks(16, 4),)), 1.2, 1.05, 0.1),
    "best": Recipe(((FourierBlocks(16, 8),), (PatchGroups(8, 4),)), 1.3, 1.25, 0.1),
}
