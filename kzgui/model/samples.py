"""The sample pictures. Each is a free original, which is damaged when it is opened."""

from collections.abc import Callable

import numpy as np

from kzengine.blur.base import Blur
from kzengine.blur.parametric import ParametricBlur
from kzengine.document.document import Document, Method
from kzengine.experiments import damage, pictures
from kzengine.io.picture import Picture
from kzengine.runtime.arrays import Array
from kzengine.tasks.deblur import DEBLUR
from kzengine.tasks.inpaint import INPAINT


def scratched() -> Document:
    truth = pictures.photo("coffee")
    mask = damage.scratches(truth.shape, 9)
    return Document.new(
        Picture(damage.erased(truth, mask, 1)),
        "scratched photo",
        mask=mask,
        reference=truth,
    )


def blurred() -> Document:
    return _blurred(
        "blurred photo", pictures.photo("astronaut"), ParametricBlur("motion", 15, 30)
    )


def sequence() -> Document:
    """Return twelve defocused frames of a pan across a photograph."""
    scene = pictures.photo("camera")[0]
    pan = np.stack(
        [
            scene[70 + frame : 262 + frame, 130 + 5 * frame : 386 + 5 * frame]
            for frame in range(12)
        ]
    )
    return _blurred("blurry sequence", pan, ParametricBlur("disk", 3))


def checkerboard() -> Document:
    """Return the paper's inpainting example: a checkerboard of rank 2 with a hole."""
    truth, mask = pictures.checkerboard()
    return Document.new(
        Picture(damage.erased(truth, mask, 0.5)),
        "checkerboard",
        Method(INPAINT, "paper"),
        mask,
        reference=truth,
    )


def _blurred(name: str, truth: Array, blur: Blur) -> Document:
    observed = damage.noisy(damage.blurred(truth, blur.kernel()), 0.005)
    return Document.new(
        Picture(observed), name, Method(DEBLUR), blur=blur, reference=truth
    )


SAMPLES: dict[str, Callable[[], Document]] = {
    "Scratched photo": scratched,
    "Blurred photo": blurred,
    "Blurry sequence": sequence,
    "Checkerboard": checkerboard,
}
