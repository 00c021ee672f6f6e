"""The stages of the photo presets.

The numbers come from a coordinate search over twelve pictures and nine damages.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kzengine.imaging.denoisers.fourier_blocks import blocks_in_turn
from kzengine.imaging.denoisers.patch_groups import PatchGroups
from kzengine.imaging.splitting import Phase, Schedule


@dataclass(frozen=True)
class Recipe:
    phases: Sequence[Phase]
    first_sigma: float
    last_sigma: float
    """As a multiple of the noise."""
    damping: float
    """γ = damping noise² / σ²."""
    edge_steps: int
    """The work spent at each stage on what lies past the frame, for a narrow blur."""

    def schedule(self, noise: float, lam: float) -> Schedule:
        """λ weighs the prior against the data by raising the noise that is assumed.

        Too little of that amplifies noise steeply, hence the small power.
        """
        noise = max(noise * lam**0.4, 1e-4)
        # Thresholds in proportion to heavy noise would wipe out the scene with it.
        restraint = float(np.interp(noise, (0.025, 0.07), (1, 0.36)))
        last = self.last_sigma * noise * restraint
        first = max(self.first_sigma, 2 * last)
        return Schedule(
            self.phases,
            first,
            last,
            self.damping * noise**2 * restraint**0.7,
            strength=float(lam > 0),
        )


RECIPES = {
    "fast": Recipe(
        [Phase(12, blocks_in_turn(8, 4, 16), 0, 1)],
        first_sigma=0.11,
        last_sigma=1.5,
        damping=0.25,
        edge_steps=2,
    ),
    "best": Recipe(
        [
            Phase(6, blocks_in_turn(4, 12), 0, 0.25),
            Phase(14, [[(PatchGroups(6, 6, 0.93), 1.0)]], 0.25, 1, memory=-0.15),
        ],
        first_sigma=0.15,
        last_sigma=2.0,
        damping=0.28,
        edge_steps=5,
    ),
}
