"""Sharp pictures as unsteady hands, missed focus and many cameras would deliver them."""

import io
from collections.abc import Callable

import numpy as np
import scipy
from PIL import Image

from kzengine.blur.parametric import ParametricBlur
from kzengine.runtime.arrays import Array

KINDS = ("small shake", "large shake", "sharp", "turned", "small shake", "out of focus")
_MOMENTS = 300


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
    blurred = _blurred(light, kind, rng).clip(0)
    deviation = rng.uniform(0.004, 0.014) * (np.sqrt(blurred) if is_processed else 0.7)
    pair = develop(rng.normal(blurred, deviation)), develop(light)
    seen, truth = (np.uint8(np.rint(255 * one.clip(0, 1))) for one in pair)
    if is_processed:
        Image.fromarray(seen).save(
            file := io.BytesIO(), "jpeg", quality=int(rng.integers(70, 96))
        )
        seen = np.asarray(Image.open(file))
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


def _blurred(light: Array, kind: str, rng: np.random.Generator) -> Array:
    if kind == "sharp":
        return light
    if kind == "turned":
        angles = rng.uniform(1, 3) * np.linspace(-0.5, 0.5, 13)
        turned = (
            scipy.ndimage.rotate(light, angle, reshape=False, order=1, mode="reflect")
            for angle in angles
        )
        return _convolved(np.asarray(sum(turned)) / len(angles), _shake(5, rng))
    if kind == "out of focus":
        return _convolved(light, ParametricBlur("disk", rng.uniform(1.5, 6)).kernel())
    across = (
        rng.uniform(5, 14) if kind == "small shake" else rng.uniform(16, len(light) / 6)
    )
    return _convolved(light, _shake(across, rng))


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
