"""The stages of the photo presets."""

from kzengine.priors.fourier_blocks import FourierBlocks
from kzengine.priors.patch_groups import PatchGroups
from kzengine.restore.stages import Phase

INPAINT_SIGMAS = (0.12, 0.005)
DEBLUR_FIRST_SIGMA = 0.15
DEBLUR_LAST_SIGMA = 2.0
DEBLUR_DAMPING = 0.28
_F = Phase(30, [[(FourierBlocks(32, 8), 1.0)], [(FourierBlocks(16, 4), 1.0)]], 0, 1, momentum=0.7)
INPAINT = {"fast": [_F], "best": [_F, Phase(18, [[(PatchGroups(10, 4, 24), 0.7), (FourierBlocks(16, 4), 0.3)]], 0.3, 1, momentum=0.7)]}
DEBLUR = {"fast": [Phase(16, [[(FourierBlocks(16, 8), 1.0)]], 0, 1)],
 "best": [Phase(8, [[(FourierBlocks(16, 8), 1.0)]], 0, 0.47), Phase(8, [[(PatchGroups(6, 4, 32), 1.0)]], 0.53, 1)]}
