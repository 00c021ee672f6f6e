"""Kernels and simulated exposures that the tests of PSFs share."""

import io

import numpy as np
import PIL.Image
import scipy
from skimage import data

from kzengine.blur.kernels import centred
from kzengine.experiments import damage

KERNEL = np.array([[0.05, 0.1, 0.0], [0.025, 0.5, 0.2], [0.0, 0.0, 0.125]])


def photographed(name, kernel):
    """Return the scikit-image sample of this name, blurred and with a little noise."""
    return damage.noisy(
        damage.blurred(np.atleast_3d(getattr(data, name)())[None], kernel), 0.005
    )[0]


def arc(side):
    """Return the kernel of a curved shake, not normalised."""
    along = np.linspace(0, 1, 2000)
    reach = side / 2 - 2
    path = reach * np.sin(4 * along), reach * (2 * along - 1)
    return centred(np.histogram2d(*path, side, [(-side / 2, side / 2)] * 2)[0])


def developed(light):
    """Return the JPEG of linear light, after a gamma, an S-curve and an unsharp mask."""
    tone = light.clip(0, 1) ** (1 / 2.3)
    tone += 0.3 * (tone**2 * (3 - 2 * tone) - tone)
    tone += 0.5 * (tone - scipy.ndimage.gaussian_filter(tone, 1, axes=(0, 1)))
    saved = io.BytesIO()
    PIL.Image.fromarray(np.uint8(255 * tone.clip(0, 1))).save(saved, "jpeg", quality=88)
    return np.array(PIL.Image.open(saved))


def star_field(rng, kernel):
    """Return 25 blurred stars on a grid, without noise or background."""
    sky = np.zeros((200, 200))
    sky[20::40, 20::40] = 10 ** rng.uniform(4.5, 5.5, (5, 5))
    return scipy.ndimage.convolve(sky, kernel)
