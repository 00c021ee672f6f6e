"""Synthetic inputs for the tests of noise, dust, inpainting and the reading of images."""

import numpy as np
from cases import PSF, scratches
from PIL import Image, ImageDraw, ImageFont
from skimage import data

import kzengine as kz

PORTRAIT = data.astronaut()[40:200, 140:300]
PORTRAIT.flags.writeable = False


def as_bytes(values):
    return np.uint8(np.rint(values).clip(0, 255))


def noisy_copy(picture, deviation, rng):
    return as_bytes(rng.normal(picture, deviation))


def text_page(rng, size):
    """A noise-free page of random letters of this font size."""
    page = Image.new("L", (200, 200), 235)
    for top in range(2, 200 - size, size + 2):
        line = "".join(rng.choice([*"etaoinshrdlu  "], 70))
        ImageDraw.Draw(page).text((2, top), line, 25, ImageFont.load_default(size))
    return np.array(page)


def run_task(task, image, *preset, **settings):
    """Run a task on the image as it is given, with the usual mask or PSF."""
    known = {"inpaint": [scratches(image)], "deblur": [PSF], "denoise": []}[task]
    return getattr(kz, task)(image, *known, *preset, **settings)
