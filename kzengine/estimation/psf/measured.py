"""The kernel of one point source that the user has boxed."""

import numpy as np
import scipy

from kzengine.blur.kernels import as_kernel, centred
from kzengine.image.image import Image
from kzengine.runtime.arrays import Array


def psf_from_point(image: Image) -> Array:
    """Return the kernel that a crop of one blurred point source shows.

    The background is the median of the crop's border. The kernel is the connected
    component above the noise that holds the peak.
    """
    if min(image.size) < 5:
        raise ValueError(
            "drag a box round the whole point of light, with some of its dark background"
        )
    grey = image.read(image.whole, float)[0].mean(axis=2)
    border = np.concatenate([grey[0], grey[-1], grey[:, 0], grey[:, -1]])
    signal = grey - np.median(border)
    deviation = np.median(np.abs(border - np.median(border)))
    threshold = max(4 * deviation, 0.04 * signal.max())
    if signal.max() < max(2 * threshold, 0.01):
        raise ValueError(
            "no point of light stands out there; choose one on a dark, plain background"
        )
    labels, _ = scipy.ndimage.label(signal > threshold, np.ones((3, 3)))
    return as_kernel(centred(signal * (labels == labels.flat[np.argmax(signal)])))
