"""What one press of Restore does to blurs of many kinds, and to pictures without any.

python benchmarks/blind.py

The weights that score candidate blurs were fitted to none of these scenes.
"""

import cameras
import numpy as np
from common import aligned_psnr, row, start_table
from skimage import data

import kzengine as kz

SCENES = (
    *(data.astronaut(), data.camera(), data.chelsea(), data.coffee()),
    *(data.coins(), data.immunohistochemistry(), data.rocket()),
    data.stereo_motorcycle()[0],
)
HARM = 0.1  # dB

if __name__ == "__main__":
    rng = np.random.default_rng(1)
    gains: dict[str, list[float]] = {kind: [] for kind in cameras.KINDS}
    for scene in SCENES:
        for kind, blurred, truth in cameras.every_kind(scene, rng):
            restored = kz.deblur(blurred, "auto").image
            gains[kind].append(
                aligned_psnr(restored, truth) - aligned_psnr(blurred, truth)
            )
    start_table("Kind", "Pictures", "Mean gain, dB", "Least", "Left alone", "Harmed")
    for kind, listed in gains.items():
        gain = np.array(listed)
        counts = (str(np.count_nonzero(which)) for which in (gain == 0, gain < -HARM))
        figures = f"{gain.mean():.1f}", f"{gain.min():.1f}"
        row(kind.capitalize(), str(len(gain)), *figures, *counts)
