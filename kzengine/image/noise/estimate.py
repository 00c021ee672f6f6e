"""Which noise a picture has: white, or a camera's.

A camera's noise looks like fine texture, and taking texture for it destroys a picture. So
it is believed only if the blocks that it was measured in look like noise.
"""

from dataclasses import replace

from kzengine.image.image import Image
from kzengine.image.noise.camera import camera_noise
from kzengine.image.noise.model import Noise
from kzengine.image.noise.white import white_noise

_MOST_BLOCKS = 3000  # more would cost time and add no accuracy
_SMALL_BLOCKS = 4  # for each large one
# A camera's noise has at least so many times the white part's power at middle frequencies.
_CORRELATED = 5.0


def measure_noise(
    source: Image, most_blocks: int = _MOST_BLOCKS, least_evenness: float = 0.0
) -> Noise | None:
    """Measure it, or return None if too few blocks are known.

    A camera's noise has to fill `least_evenness` of the blocks to be believed.
    """
    white = white_noise(source, _SMALL_BLOCKS * most_blocks)
    camera = camera_noise(source, most_blocks)
    if white is None or camera is None:
        return white
    middle, floor = (one.power[:, 2, 2].mean() for one in (camera, white))
    gain = white.gain(camera.levels).mean() / camera.gains.mean()
    if middle > _CORRELATED * floor * gain**2 and camera.evenness >= least_evenness:
        return camera
    return replace(white, evenness=camera.evenness)
