"""Sharp pictures as unsteady hands, missed focus and many cameras would deliver them."""

import io
from collections.abc import Callable, Iterator

import numpy as np
import PIL.Image
import scipy

from kzengine.blur.parametric import ParametricBlur
from kzengine.image.image import Image
from kzengine.runtime.arrays import Array

# A kind that is listed twice is made twice as often.
KINDS = (
    *("small shake", "large shake", "sharp", "turned", "night", "out of focus"),
    *("small shake", "large shake", "sharp subject", "turned", "soft", "streak"),
)
_SIDE = 512
_MOMENTS = 300
_POSES = 25


def every_kind(
    pixels: Array, rng: np.random.Generator
) -> Iterator[tuple[str, Array, Array]]:
    """Yield each kind, with a corner of the picture photographed so, and its truth."""
    source = Image.of(pixels, frames=False)
    sharp = source.read(source.whole)[0, :_SIDE, :_SIDE] * np.ones(3)
    for kind in KINDS:
        is_processed = kind == "night" or rng.random() < 0.7
        yield kind, *photographed(sharp, kind, is_processed, rng)


def photographed(
    sharp: Array, kind: str, is_processed: bool, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return the blurred picture and its truth, from (height, width, 3) values up to 1.

    Unless `is_processed`, the blur is a plain convolution of those values.
    """
    develop: Callable[[Array], Array] = np.asarray
    light = sharp
    if is_processed:
        develop = _camera(rng)
        light = sharp**2.2
        light *= 1 + rng.choice([0, 1, 6]) * (sharp.min(2, keepdims=True) > 0.9)
    if kind == "night":
        light = _by_night(light, rng)
    blurred = _blurred(light, kind, rng).clip(0)
    deviation = rng.uniform(0.004, 0.014) * (np.sqrt(blurred) if is_processed else 0.7)
    wanted = blurred if kind == "sharp subject" else light
    pair = develop(rng.normal(blurred, deviation)), develop(wanted)
    seen, truth = (np.uint8(np.rint(255 * one.clip(0, 1))) for one in pair)
    if is_processed:
        PIL.Image.fromarray(seen).save(
            file := io.BytesIO(), "jpeg", quality=int(rng.integers(70, 96))
        )
        seen = np.asarray(PIL.Image.open(file))
    return seen, truth


def _camera(rng: np.random.Generator) -> Callable[[Array], Array]:
    gamma, contrast, sharpening, radius = rng.uniform(
        (1.8, 0, 0, 0.7), (2.4, 0.4, 0.9, 1.5)
    )

    def develop(light: Array) -> Array:
        tone = light.clip(0, 1) ** (1 / gamma)
        tone += contrast * (tone**2 * (3 - 2 * tone) - tone)
        soft = scipy.ndimage.gaussian_filter(tone, radius, axes=(0, 1))
        return tone + sharpening * (tone - soft)

    return develop


def _by_night(light: Array, rng: np.random.Generator) -> Array:
    """Darken the scene, and turn its brightest details into lamps."""
    grey = light.mean(axis=2)
    detail = grey - scipy.ndimage.grey_opening(grey, int(rng.integers(5, 16)))
    is_lamp = detail > np.quantile(detail, 1 - 10 ** rng.uniform(-2.7, -1.3))
    lamps = is_lamp[..., None] * rng.uniform(3, 20) * rng.uniform(0.4, 1, 3)
    return light * rng.uniform(0.08, 0.4) + lamps


def _blurred(light: Array, kind: str, rng: np.random.Generator) -> Array:
    match kind:
        case "sharp":
            return light
        case "sharp subject":
            return _with_soft_background(light, rng)
        case "turned":
            return _turned(light, rng)
        case "out of focus":
            kernel = ParametricBlur("disk", rng.uniform(1.5, 8)).kernel()
        case "soft":
            kernel = ParametricBlur("gaussian", rng.uniform(0.8, 3.5)).kernel()
        case "streak":
            kernel = ParametricBlur("motion", *rng.uniform((6, 0), (32, 180))).kernel()
        case "small shake":
            kernel = _shake(rng.uniform(5, 14), rng)
        case "night":
            kernel = _shake(rng.uniform(8, 32), rng)
        case _:
            kernel = _shake(rng.uniform(16, len(light) / 7), rng)
    return _convolved(light, kernel)


def _with_soft_background(light: Array, rng: np.random.Generator) -> Array:
    """Blur all but a round subject. That is meant, so the truth has it too."""
    places = np.indices(light.shape[:2]).T / light.shape[:2]
    distance = np.linalg.norm(places - rng.uniform(0.35, 0.65, 2), axis=2).T
    subject = np.clip(30 * (rng.uniform(0.2, 0.4) - distance), 0, 1)[..., None]
    background = _blurred(light, str(rng.choice(["out of focus", "streak"])), rng)
    return subject * light + (1 - subject) * background


def _turned(light: Array, rng: np.random.Generator) -> Array:
    """Turn the camera about its axis, while it drifts along a bent path."""
    times = np.linspace(-0.5, 0.5, _POSES)
    angles = np.radians(rng.uniform(1, 3.5)) * times
    shifts = np.c_[times, 2 * times**2 - 1 / 6] @ rng.normal(0, 6, (2, 2))
    centre = np.divide(light.shape[:2], 2)
    total = np.zeros_like(light)
    for angle, shift in zip(angles, shifts, strict=True):
        cos, sin = np.cos(angle), np.sin(angle)
        turn = np.array([[cos, -sin], [sin, cos]])
        for colour in range(3):
            total[..., colour] += scipy.ndimage.affine_transform(
                light[..., colour],
                turn,
                centre - turn @ centre + shift,
                order=1,
                mode="reflect",
            )
    return total / _POSES


def _convolved(light: Array, kernel: Array) -> Array:
    padding = [(side // 2, side // 2) for side in kernel.shape]
    padded = np.pad(light, [*padding, (0, 0)], "symmetric")
    return scipy.signal.fftconvolve(padded, kernel[..., None], "valid", axes=(0, 1))


def _shake(across: float, rng: np.random.Generator) -> Array:
    """Return the kernel of a path whose two coordinates are random quartics of time."""
    times = np.linspace(-1, 1, _MOMENTS)
    coefficients = rng.standard_normal((4, 2)) * np.c_[[1, 0.6, 0.4, 0.25]]
    path = np.polynomial.legendre.legvander(times, 4)[:, 1:] @ coefficients
    path *= across / np.ptp(path, axis=0).max()
    places = np.arange(-np.ceil(across), np.ceil(across) + 1)
    down, along = (np.maximum(0, 1 - np.abs(places - at[:, None])) for at in path.T)
    return down.T @ along / _MOMENTS
