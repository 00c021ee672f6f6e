"""The stages of the photo presets.

The numbers come from a coordinate search over twelve pictures and nine damages.
"""

from kzengine.imaging.denoisers.fourier_blocks import FourierBlocks, blocks_in_turn
from kzengine.imaging.denoisers.patch_groups import PatchGroups
from kzengine.imaging.plug_and_play import Blend
from kzengine.imaging.splitting import Phase
from kzengine.tasks.inpaint.texture.fill import Search

FIRST_SIGMA = 0.17
LAST_SIGMA = 0.0033
STEPSIZE = 1.3
SEARCHES = {"fast": Search(2500, 32), "best": Search(6000, 64)}


def _groups_and_blocks(patch: int, stride: int, block: int) -> Blend:
    return [
        (PatchGroups(patch, stride, strength=1.4), 0.7),
        (FourierBlocks(block, block // 4, strength=1.5), 0.3),
    ]


PHASES = {
    "fast": [
        Phase(16, blocks_in_turn(32, 24, 32, 6), 0, 0.7, momentum=0.76),
        Phase(4, blocks_in_turn(32, 24, 32, 6), 0.7, 1, momentum=0.5),
    ],
    "best": [
        Phase(30, blocks_in_turn(32, 24, 32, 12, overlap=4), 0, 0.6, momentum=0.78),
        Phase(
            26,
            [_groups_and_blocks(14, 6, 32), _groups_and_blocks(6, 4, 16)],
            0.33,
            1,
            momentum=0.72,
        ),
    ],
}
