"""Choosing between the two noise models: white, and spatially correlated.

Correlated noise resembles fine texture, and denoising destroys texture that is mistaken
for it. So that model is chosen only if the blocks that it was measured in pass as noise.
"""

from dataclasses import replace

from kzengine.image.image import Image
from kzengine.image.noise.correlated import correlated_noise
from kzengine.image.noise.model import Noise
from kzengine.image.noise.white import white_noise

_MAX_BLOCKS = 3000  # more would cost time and add no accuracy
_WHITE_BLOCK_FACTOR = 4  # the white estimate's blocks are smaller, so it takes more
# Correlated noise has at least this many times the white estimate's mid-frequency power.
_MIN_POWER_RATIO = 5.0


def measure_noise(
    image: Image, max_blocks: int = _MAX_BLOCKS, min_homogeneity: float = 0.0
) -> Noise | None:
    """Estimate an image's noise, or return None if too few blocks are known.

    The correlated model is chosen only if its `homogeneity` is at least `min_homogeneity`.
    """
    white = white_noise(image, _WHITE_BLOCK_FACTOR * max_blocks)
    correlated = correlated_noise(image, max_blocks)
    if white is None or correlated is None:
        return white
    power, white_power = (one.power[:, 2, 2].mean() for one in (correlated, white))
    # Compare the two at the same brightness.
    gain = white.gain(correlated.levels).mean() / correlated.gains.mean()
    is_stronger = power > _MIN_POWER_RATIO * white_power * gain**2
    if is_stronger and correlated.homogeneity >= min_homogeneity:
        return correlated
    return replace(white, homogeneity=correlated.homogeneity)
