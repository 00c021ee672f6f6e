"""The last word on a candidate: deblurring a part of the picture in earnest.

The judge's quick restoration favours flat regions, and so hides ripples that the real
one shows.
"""

import numpy as np
import scipy

from kzengine.arrays import Array
from kzengine.imaging.blurs import EstimatedBlur, kernel_of, model_of, seen_from
from kzengine.imaging.camera_shake import CameraShake
from kzengine.imaging.kernels import as_kernel
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.photo_blur import CLIPPED
from kzengine.imaging.restoration import Restoration, result_of
from kzengine.imaging.tiles import Tile
from kzengine.settings import Settings
from kzengine.tasks.deblur import photo

_SIDE = 1024
_WINDOW = 256
# The more a result amplifies the gradients, the more it has to gather them: by this
# share for each factor of e. Clipped highlights break the model, and so raise the bar.
_GATHERING = 0.055
_GATHERING_WITH_HIGHLIGHTS = 0.085
_HIGHLIGHTS = 0.001  # of the values
_AMPLIFICATION = (1.05, 2.2)  # beyond these the bar does not move
# Of the picture's gradient energy. Sound results leave a fiftieth unexplained, or less.
_MOST_MISFIT = 0.06


def sharpens(
    source: NormalizedImage, blur: EstimatedBlur, place: tuple[int, int]
) -> bool:
    """Whether the gradients around this row and column gather into fewer, stronger
    edges. Ripples spread them. A cartoon gathers them too, but does not give the
    picture back when it is blurred again.
    """
    reach = max(kernel_of(blur).shape) // 2
    part = _around(place, max(_SIDE, 8 * reach), source.shape)
    values = source.read(part)
    grey = values.mean(axis=3, keepdims=True)
    run = _run(grey, seen_from(blur, part.rows.start, part.columns.start))
    # Near the border the result is partly a guess.
    rim = min(reach + 2, min(grey.shape[1:3]) // 4)
    before, after, residual = (
        one[0, rim:-rim, rim:-rim, 0]
        for one in (grey, result_of(run).image, run.view("residual"))
    )
    gathering, amplification = _gathering(before, after)
    has_highlights = np.mean(values >= CLIPPED) > _HIGHLIGHTS
    rate = _GATHERING_WITH_HIGHLIGHTS if has_highlights else _GATHERING
    needed = rate * np.log(np.clip(amplification, *_AMPLIFICATION))
    allowed = _MOST_MISFIT * np.mean(_gradient_lengths(before, 1.0) ** 2)
    return bool(gathering > needed and _edge_energy(residual) < allowed)


def _around(place: tuple[int, int], side: int, shape: tuple[int, ...]) -> Tile:
    """Of the middle frame."""
    top, left = (
        max(0, min(at - side // 2, length - side))
        for at, length in zip(place, shape[1:3], strict=True)
    )
    frame = shape[0] // 2
    return Tile(
        slice(frame, frame + 1), slice(top, top + side), slice(left, left + side)
    )


def _run(grey: Array, blur: EstimatedBlur) -> Restoration:
    model = model_of(blur)
    if not isinstance(model, CameraShake):
        model = as_kernel(model)
    settings = Settings(linear_light=blur.linear_light, halo=0.0, grain=0.0)
    run = photo.start(NormalizedImage(grey, True), model, "fast", settings, None)
    assert isinstance(run, Restoration)  # one frame is one chunk
    return run


def _gathering(before: Array, after: Array) -> tuple[float, float]:
    """By what share ℓ1 / ℓ2 of the gradient falls (Krishnan et al., 2011), and by what
    factor ℓ2 grows.

    It is taken window by window. Over the whole, wrecking one corner would pass for
    gathering.
    """
    spreads = []
    energies = []
    for picture in (before, after):
        lengths = _gradient_lengths(picture, 1.5) + np.float32(1e-9)
        energy = _window_means(lengths**2)
        spreads.append(_window_means(lengths) / np.sqrt(energy))
        energies.append(energy)
    fall = 1 - np.average(spreads[1] / spreads[0], weights=energies[1])
    return float(fall), float(np.sqrt(energies[1].sum() / energies[0].sum()))


def _window_means(plane: Array) -> Array:
    tops, lefts = (
        range(0, max(1, length - 5 * _WINDOW // 8), _WINDOW // 2)
        for length in plane.shape
    )
    return np.array(
        [
            plane[top : top + _WINDOW, left : left + _WINDOW].mean()
            for top in tops
            for left in lefts
        ]
    )


def _edge_energy(residual: Array) -> float:
    """Less that of noise, whose squared gradient is exponentially distributed."""
    squares = _gradient_lengths(residual, 1.0) ** 2
    return float(squares.mean() - np.median(squares) / np.log(2))


def _gradient_lengths(picture: Array, sigma: float) -> Array:
    return scipy.ndimage.gaussian_gradient_magnitude(picture, sigma, truncate=3)
