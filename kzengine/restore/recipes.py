"""The stages of the photo presets. The numbers come from a coordinate search over twelve pictures and nine damages."""

from kzengine.priors.fourier_blocks import FourierBlocks
from kzengine.priors.patch_groups import PatchGroups
from kzengine.restore.stages import Blend, Phase, Recipe


def _blocks(*sizes: int, overlap: int = 2) -> list[Blend]:
    """One size a stage, in turn. Large blocks continue patterns, and small ones keep edges sharp."""
    return [[(FourierBlocks(size, max(2, size // overlap)), 1.0)] for size in sizes]


def _groups_and_blocks(patch: int, stride: int, block: int) -> Blend:
    return [(PatchGroups(patch, stride, strength=1.4), 0.7), (FourierBlocks(block, block // 4, strength=1.5), 0.3)]


INPAINT = {
    "fast": Recipe(
        [Phase(16, _blocks(32, 24, 32, 6), 0, 0.7, momentum=0.76), Phase(4, _blocks(32, 24, 32, 6), 0.7, 1, 0.5)],
        first_sigma=0.17,
        last_sigma=0.0033,
        stepsize=1.3,
    ),
    "best": Recipe(
        [
            Phase(30, _blocks(32, 24, 32, 12, overlap=4), 0, 0.6, momentum=0.78),
            Phase(26, [_groups_and_blocks(14, 6, 32), _groups_and_blocks(6, 4, 16)], 0.33, 1, momentum=0.72),
        ],
        first_sigma=0.17,
        last_sigma=0.0033,
        stepsize=1.3,
    ),
}
DEBLUR = {
    "fast": Recipe([Phase(12, _blocks(8, 4, 16), 0, 1)], first_sigma=0.11, last_sigma=1.5, damping=0.25, edge_steps=4),
    "best": Recipe(
        [Phase(8, _blocks(4, 12), 0, 0.3), Phase(12, [[(PatchGroups(6, 4, 0.93), 1.0)]], 0.3, 1, memory=-0.15)],
        first_sigma=0.15,
        last_sigma=2.0,
        damping=0.28,
        edge_steps=8,
    ),
}
