"""Pictures to try, each damaged on the spot from a free original."""

from collections.abc import Callable

import numpy as np

from kzengine.blur.base import Blur
from kzengine.blur.parametric import ParametricBlur
from kzengine.document.project import Project
from kzengine.experiments import damage, pictures
from kzengine.io.picture import Picture
from kzengine.runtime.arrays import Array
from kzengine.tasks.deblur import DEBLUR


def scratched() -> Project:
    truth = pictures.photo("coffee")
    mask = damage.scratches(truth.shape, 9)
    return Project(
        Picture(damage.erased(truth, mask, 1)), "scratched photo", mask, reference=truth
    )


def blurred() -> Project:
    return _blurred(
        "blurred photo", pictures.photo("astronaut"), ParametricBlur("motion", 15, 30)
    )


def sequence() -> Project:
    scene = pictures.photo("camera")[0]
    pan = np.stack(
        [
            scene[70 + frame : 262 + frame, 130 + 5 * frame : 386 + 5 * frame]
            for frame in range(12)
        ]
    )
    return _blurred("blurry sequence", pan, ParametricBlur("disk", 3))


def checkerboard() -> Project:
    truth, mask = pictures.checkerboard()
    return Project(
        Picture(damage.erased(truth, mask, 0.5)),
        "checkerboard",
        mask,
        preset="paper",
        reference=truth,
    )


def _blurred(name: str, truth: Array, blur: Blur) -> Project:
    seen = damage.noisy(damage.blurred(truth, blur.kernel()), 0.005)
    return Project(Picture(seen), name, task=DEBLUR, blur=blur, reference=truth)


SAMPLES: dict[str, Callable[[], Project]] = {
    "Scratched photo": scratched,
    "Blurred photo": blurred,
    "Blurry sequence": sequence,
    "Checkerboard": checkerboard,
}
