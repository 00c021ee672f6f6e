"""The sample pictures. Each is a free original; any damage is added when it is opened."""

from collections.abc import Callable

import numpy as np

from kzengine.blur.base import Blur
from kzengine.blur.parametric import ParametricBlur
from kzengine.document.document import Document, Method
from kzengine.experiments import damage, pictures
from kzengine.io.picture import Picture
from kzengine.runtime.arrays import Array
from kzengine.tasks.deblur import DEBLUR
from kzengine.tasks.denoise import DENOISE
from kzengine.tasks.inpaint import INPAINT
from kzgui.model import shapes

# The outline of the left one of the two masts beside the rocket, as (x, y).
_MAST = [(194, 118), (210, 118), (210, 366), (200, 378), (164, 378), (182, 220)]


def scratched() -> Document:
    truth = pictures.photo("coffee")
    mask = damage.scratches(truth.shape, 9)
    return Document.new(
        Picture(damage.erased(truth, mask, 1)),
        "scratched photo",
        mask=mask,
        reference=truth,
    )


def unwanted_object() -> Document:
    """Return an intact photograph in which a mast is marked for removal."""
    pixels = pictures.photo("rocket")
    mask = np.zeros(pixels.shape[:3], bool)
    mast = shapes.polygon(_MAST, pixels.shape[1:3])
    mask[0, mast.box.rows, mast.box.columns] = mast.inside
    return Document.new(Picture(pixels), "unwanted object", mask=mask)


def noisy() -> Document:
    truth = pictures.photo("chelsea")
    observed = damage.noisy(truth, 0.06)
    return Document.new(
        Picture(observed), "noisy photo", Method(DENOISE), reference=truth
    )


def blurred() -> Document:
    return _blurred(
        "blurred photo", pictures.photo("astronaut"), ParametricBlur("motion", 15, 30)
    )


def sequence() -> Document:
    """Return twelve defocused frames of a pan across a photograph.

    The blur wraps around the edges, as in the paper's model.
    """
    scene = pictures.photo("camera")[0]
    pan = np.stack(
        [
            scene[70 + frame : 262 + frame, 130 + 5 * frame : 386 + 5 * frame]
            for frame in range(12)
        ]
    )
    return _blurred(
        "blurry sequence", pan, ParametricBlur("disk", 3, period=pan.shape[1:3])
    )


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
    is_circular = blur.is_circular_on(truth.shape[1:3])
    observed = damage.noisy(damage.blurred(truth, blur.kernel(), is_circular), 0.005)
    return Document.new(
        Picture(observed), name, Method(DEBLUR), blur=blur, reference=truth
    )


PHOTO_SAMPLES: dict[str, Callable[[], Document]] = {
    "Scratched photo": scratched,
    "Unwanted object": unwanted_object,
    "Blurred photo": blurred,
    "Noisy photo": noisy,
}
"""One for each kind of repair."""
STUDY_SAMPLES: dict[str, Callable[[], Document]] = {
    "Blurry sequence": sequence,
    "Checkerboard": checkerboard,
}
"""The paper's kinds of problem, which open in Study."""
SAMPLES = PHOTO_SAMPLES | STUDY_SAMPLES
