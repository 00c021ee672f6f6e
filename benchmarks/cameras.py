"""Simulated photographs: camera shake, defocus, noise, tone curves, sharpening and JPEG."""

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
    *("small shake", "large shake", "sharp", "rotation", "night", "out of focus"),
    *("small shake", "large shake", "sharp subject", "rotation", "soft", "streak"),
)
_SIDE = 512
_PATH_SAMPLES = 300  # of a shake's path
_POSES = 25  # of a rotating camera


def every_kind(
    pixels: Array, rng: np.random.Generator
) -> Iterator[tuple[str, Array, Array]]:
    """Yield each kind, a corner of the image photographed in that way, and its truth."""
    image = Image.of(pixels, frames=False)
    sharp = image.read(image.whole)[0, :_SIDE, :_SIDE] * np.ones(3)
    for kind in KINDS:
        is_processed = kind == "night" or rng.random() < 0.7
        yield kind, *photographed(sharp, kind, is_processed, rng)


def photographed(
    sharp: Array, kind: str, is_processed: bool, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return the blurred image and its truth, from (height, width, 3) values up to 1.

    Unless `is_processed`, the blur is a plain convolution of those values.
    """
    develop: Callable[[Array], Array] = np.asarray
    scene = sharp
    if is_processed:
        develop = _camera(rng)
        scene = sharp**2.2
        scene *= 1 + rng.choice([0, 1, 6]) * (sharp.min(2, keepdims=True) > 0.9)
    if kind == "night":
        scene = _by_night(scene, rng)
    blurred = _blurred(scene, kind, rng).clip(0)
    deviation = rng.uniform(0.004, 0.014) * (np.sqrt(blurred) if is_processed else 0.7)
    wanted = blurred if kind == "sharp subject" else scene
    pair = develop(rng.normal(blurred, deviation)), develop(wanted)
    photo, truth = (np.uint8(np.rint(255 * one.clip(0, 1))) for one in pair)
    if is_processed:
        file = io.BytesIO()
        PIL.Image.fromarray(photo).save(file, "jpeg", quality=int(rng.integers(70, 96)))
        photo = np.asarray(PIL.Image.open(file))
    return photo, truth


def _camera(rng: np.random.Generator) -> Callable[[Array], Array]:
    """Return a random camera's processing: a gamma, an S-curve and an unsharp mask."""
    gamma, contrast, sharpening, radius = rng.uniform(
        (1.8, 0, 0, 0.7), (2.4, 0.4, 0.9, 1.5)
    )

    def develop(linear: Array) -> Array:
        tone = linear.clip(0, 1) ** (1 / gamma)
        tone += contrast * (tone**2 * (3 - 2 * tone) - tone)
        soft = scipy.ndimage.gaussian_filter(tone, radius, axes=(0, 1))
        return tone + sharpening * (tone - soft)

    return develop


def _by_night(scene: Array, rng: np.random.Generator) -> Array:
    """Darken the scene, and make its brightest details saturated highlights."""
    grey = scene.mean(axis=2)
    detail = grey - scipy.ndimage.grey_opening(grey, int(rng.integers(5, 16)))
    is_highlight = detail > np.quantile(detail, 1 - 10 ** rng.uniform(-2.7, -1.3))
    highlights = is_highlight[..., None] * rng.uniform(3, 20) * rng.uniform(0.4, 1, 3)
    return scene * rng.uniform(0.08, 0.4) + highlights


def _blurred(scene: Array, kind: str, rng: np.random.Generator) -> Array:
    match kind:
        case "sharp":
            return scene
        case "sharp subject":
            return _with_soft_background(scene, rng)
        case "rotation":
            return _rotated(scene, rng)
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
            kernel = _shake(rng.uniform(16, len(scene) / 7), rng)
    return _convolved(scene, kernel)


def _with_soft_background(scene: Array, rng: np.random.Generator) -> Array:
    """Blur all but a round subject. That blur is intended, so the truth has it too."""
    positions = np.indices(scene.shape[:2]).T / scene.shape[:2]
    distance = np.linalg.norm(positions - rng.uniform(0.35, 0.65, 2), axis=2).T
    subject = np.clip(30 * (rng.uniform(0.2, 0.4) - distance), 0, 1)[..., None]
    background = _blurred(scene, str(rng.choice(["out of focus", "streak"])), rng)
    return subject * scene + (1 - subject) * background


def _rotated(scene: Array, rng: np.random.Generator) -> Array:
    """Rotate the camera about its optical axis, while it drifts along a bent path."""
    times = np.linspace(-0.5, 0.5, _POSES)
    angles = np.radians(rng.uniform(1, 3.5)) * times
    shifts = np.c_[times, 2 * times**2 - 1 / 6] @ rng.normal(0, 6, (2, 2))
    centre = np.divide(scene.shape[:2], 2)
    total = np.zeros_like(scene)
    for angle, shift in zip(angles, shifts, strict=True):
        cos, sin = np.cos(angle), np.sin(angle)
        rotation = np.array([[cos, -sin], [sin, cos]])
        for colour in range(3):
            total[..., colour] += scipy.ndimage.affine_transform(
                scene[..., colour],
                rotation,
                centre - rotation @ centre + shift,
                order=1,
                mode="reflect",
            )
    return total / _POSES


def _convolved(scene: Array, kernel: Array) -> Array:
    padding = [(side // 2, side // 2) for side in kernel.shape]
    padded = np.pad(scene, [*padding, (0, 0)], "symmetric")
    return scipy.signal.fftconvolve(padded, kernel[..., None], "valid", axes=(0, 1))


def _shake(extent: float, rng: np.random.Generator) -> Array:
    """Return the kernel of a path whose two coordinates are random quartics of time."""
    times = np.linspace(-1, 1, _PATH_SAMPLES)
    coefficients = rng.standard_normal((4, 2)) * np.c_[[1, 0.6, 0.4, 0.25]]
    path = np.polynomial.legendre.legvander(times, 4)[:, 1:] @ coefficients
    path *= extent / np.ptp(path, axis=0).max()
    positions = np.arange(-np.ceil(extent), np.ceil(extent) + 1)
    down, along = (np.maximum(0, 1 - np.abs(positions - at[:, None])) for at in path.T)
    return down.T @ along / _PATH_SAMPLES
