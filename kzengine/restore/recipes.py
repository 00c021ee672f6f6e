"""The stages of the photo presets. The numbers come from a coordinate search over six pictures and nine damages."""

from collections.abc import Sequence
from dataclasses import dataclass

from kzengine.priors.fourier_blocks import FourierBlocks
from kzengine.priors.patch_groups import PatchGroups
from kzengine.restore.stages import Phase


@dataclass(frozen=True)
class Recipe:
    phases: Sequence[Phase]
    first_sigma: float
    last_sigma: float
    """When deblurring, a multiple of the noise."""
    damping: float = 0.0
    """When deblurring, γ = damping noise² / σ²."""
    edge_steps: int = 0
    """When deblurring, the work spent at each stage on what lies past the frame."""


_F = Phase(20, [[(FourierBlocks(32, 16), 1.0)], [(FourierBlocks(16, 6), 1.0)]], 0, 1, momentum=0.7)
INPAINT = {"fast": Recipe([_F], 0.12, 0.005), "best": Recipe([_F, Phase(18, [[(PatchGroups(10, 4, 24), 0.7), (FourierBlocks(16, 4), 0.3)]], 0.3, 1, momentum=0.7)], 0.12, 0.005)}
DEBLUR = {"fast": Recipe([Phase(10, [[(FourierBlocks(12, 6), 1.0)]], 0, 1)], 0.15, 2, 0.28, 4),
 "best": Recipe([Phase(8, [[(FourierBlocks(16, 8), 1.0)]], 0, 0.47), Phase(8, [[(PatchGroups(6, 4, 32), 1.0)]], 0.53, 1)], 0.15, 2, 0.28, 8)}
