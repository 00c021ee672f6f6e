"""Quality and time beside scikit-image and OpenCV, on free photographs. Needs the
`benchmarks` extra.

python benchmarks/photos.py [FOLDER for the before-and-after crops]
"""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from common import row, start_table, timed
from PIL import Image, ImageDraw, ImageFont
from skimage import data, restoration

import kzengine as kz
from kzengine.blur.parametric import ParametricBlur
from kzengine.experiments import damage
from kzengine.image.measures import psnr
from kzengine.runtime.arrays import Array

Method = Callable[[Array, Array, Array], Array]
"""From the damaged picture, the mask or kernel, and the truth, which only the Wiener
filter looks at.
"""
PHOTOS = [
    data.astronaut()[10:266, 100:356],
    data.chelsea()[30:286, 100:356],
    data.coffee()[80:336, 170:426],
    np.dstack([data.camera()[50:306, 150:406]] * 3),
]


def eight_bits(unit: Array) -> Array:
    return np.rint(255 * unit.clip(0, 1)).astype(np.uint8)


def fsr(image: Array, mask: Array, truth: Array) -> Array:
    filled = np.zeros_like(image)
    cv2.xphoto.inpaint(
        image[..., ::-1].copy(),
        255 * (~mask).astype(np.uint8),
        filled,
        cv2.xphoto.INPAINT_FSR_FAST,
    )
    return np.where(mask[..., None], filled[..., ::-1], image)


def by_plane(method: Callable[[Array], Array], image: Array) -> Array:
    """Mirrored at the borders first, without which these methods ring badly."""
    planes = [
        method(np.pad(plane / np.float32(255), 32, "symmetric"))
        for plane in np.moveaxis(image, 2, 0)
    ]
    return eight_bits(np.dstack(planes)[32:-32, 32:-32])


def wiener(image: Array, psf: Array, truth: Array) -> Array:
    tries = (
        by_plane(partial(restoration.wiener, psf=psf, balance=b), image)
        for b in np.geomspace(1e-3, 1, 7)
    )
    return max(tries, key=lambda restored: psnr(restored, truth, 255))


def presets(restore: Callable[..., kz.Result]) -> dict[str, Method]:
    return {
        name: lambda image, harm, _, name=name: restore(image, harm, name).image
        for name in ("fast", "best")
    }


INPAINT: dict[str, Method] = {
    "OpenCV FSR fast": fsr,
    "OpenCV Telea": lambda image, mask, _: cv2.inpaint(
        image, mask.astype(np.uint8), 3, cv2.INPAINT_TELEA
    ),
    "scikit-image biharmonic": lambda image, mask, _: eight_bits(
        restoration.inpaint_biharmonic(image, mask, channel_axis=2)
    ),
    **presets(kz.inpaint),
}
DEBLUR: dict[str, Method] = {
    "scikit-image Richardson-Lucy, 30 steps": lambda image, psf, _: by_plane(
        partial(restoration.richardson_lucy, psf=psf, num_iter=30), image
    ),
    "scikit-image Wiener, best of 7 by the truth": wiener,
    **presets(kz.deblur),
}


def torn(mask: Array) -> Callable[[Array], tuple[Array, Array]]:
    return lambda truth: (truth * ~mask[..., None], mask)


def blurred(
    blur: ParametricBlur, noise: float
) -> Callable[[Array], tuple[Array, Array]]:
    return lambda truth: (
        damage.noisy(damage.blurred(truth[None], blur.kernel()), noise)[0],
        blur.kernel(),
    )


def compare(
    methods: dict[str, Method],
    damages: dict[str, Callable[[Array], tuple[Array, Array]]],
) -> Image.Image:
    """Prints mean PSNR, and time over the first method's.

    Returns a crop of each result for the first damage.
    """
    start_table("Method", *damages, "Time")
    cases = [(*harm(truth), truth) for harm in damages.values() for truth in PHOTOS]
    crops = {"Damaged": cases[0][0]}
    times = []
    for name, method in methods.items():
        crops[name] = method(*cases[0])
        results, seconds = timed(
            lambda method=method: [method(*case) for case in cases], 1
        )
        scores = np.reshape(
            [psnr(a, case[2], 255) for a, case in zip(results, cases, strict=True)],
            (len(damages), -1),
        )
        times.append(seconds)
        row(
            name,
            *(f"{score:.2f}" for score in scores.mean(axis=1)),
            f"{seconds / times[0]:.2f}",
        )
    sheet = Image.new("RGB", (244 * len(crops) - 4, 262), "white")
    for place, (name, image) in enumerate(crops.items()):
        sheet.paste(
            Image.fromarray(image[50:170, 65:185].repeat(2, 0).repeat(2, 1)),
            (244 * place, 22),
        )
        ImageDraw.Draw(sheet).text(
            (244 * place + 2, 2),
            name.split(",")[0],
            "black",
            ImageFont.load_default(15),
        )
    return sheet


if __name__ == "__main__":
    shape = (1, 256, 256)
    squares = np.arange(256) % 64 // 12 == 2
    holes = {
        "80 % lost": torn(damage.lost_pixels(shape, 0.8)[0]),
        "Scratches": torn(damage.scratches(shape, 20)[0]),
        "12 px squares": torn(squares[:, None] & squares),
    }
    blurs = {
        "Motion 15 px, 1 % noise": blurred(ParametricBlur("motion", 15, 30), 0.01),
        "Defocus 4 px, 0.5 %": blurred(ParametricBlur("disk", 4), 0.005),
        "Gaussian σ 2, 2 %": blurred(ParametricBlur("gaussian", 2), 0.02),
    }
    for task, sheet in (
        ("inpaint", compare(INPAINT, holes)),
        ("deblur", compare(DEBLUR, blurs)),
    ):
        if sys.argv[1:]:
            sheet.save(Path(sys.argv[1], f"{task}-crops.png"), optimize=True)
