"""A kernel that is read off a blurred point of light."""

import numpy as np
import scipy

from kzengine.blur.kernels import as_kernel, centred
from kzengine.image.image import Image
from kzengine.runtime.arrays import Array


def point_of_light(source: Image) -> Array:
    """Return the kernel that a blurred point has drawn on a darker ground."""
    if min(source.size) < 5:
        raise ValueError(
            "drag a box round the whole point of light, with some of its dark ground"
        )
    grey = source.read(source.whole, float)[0].mean(axis=2)
    rim = np.concatenate([grey[0], grey[-1], grey[:, 0], grey[:, -1]])
    light = grey - np.median(rim)
    level = max(4 * np.median(np.abs(rim - np.median(rim))), 0.04 * light.max())
    if light.max() < max(2 * level, 0.01):
        raise ValueError(
            "no point of light stands out there; choose one on a dark, plain ground"
        )
    labels, _ = scipy.ndimage.label(light > level, np.ones((3, 3)))
    return as_kernel(centred(light * (labels == labels.flat[np.argmax(light)])))
