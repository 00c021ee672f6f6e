"""Deblurring a part of the picture in earnest.

A quick restoration favours flat regions, and so hides ripples that the real one shows.
"""

from typing import NamedTuple

import numpy as np
import scipy

from kzengine.blur.base import Blur
from kzengine.pixels.boxes import Box
from kzengine.pixels.observation import Observation
from kzengine.pixels.scale import CLIPPED, scale_of
from kzengine.restoring.preset import Problem, no_truth
from kzengine.runtime.arrays import ALL, Array
from kzengine.runtime.progress import checkpoint
from kzengine.settings import Settings
from kzengine.solver.plans import finish
from kzengine.solver.stepping import IterativeMethod
from kzengine.tasks.deblur import photo
from kzengine.tasks.deblur.blind import judging

_SIDE = 1024  # of the part that is deblurred
_WINDOW = 256  # the side of the squares in which its gradients are compared
# The more a result amplifies the gradients, the more it has to gather them: by this
# share for each factor of e. Clipped highlights break the model, and so raise the bar.
_GATHERING = 0.055
_GATHERING_WITH_HIGHLIGHTS = 0.085
_HIGHLIGHTS = 0.001  # the share of clipped values from which the higher bar holds
_AMPLIFICATION = (1.05, 2.2)  # beyond these the bar does not move
# Of the picture's gradient energy. Sound results leave a fiftieth unexplained, or less.
_MOST_MISFIT = 0.06
_LEAST_MISFIT = 0.01  # less than this says nothing more


class Outcome(NamedTuple):
    misfit: float
    """The logarithm of the share of the picture's edges that the result does not give back."""
    roughness: float
    """The logarithm of the factor by which its mean gradient has grown."""
    amplification: float
    spreading: float
    """The same for the root mean square of its broad gradients, and for their mean."""
    below_black: float
    """How far it falls below the picture's darkest, as a root mean square."""


def outcome(patch: Array, blur: Blur, gain: float) -> Outcome:
    """Deblur a grey patch, and measure the result at `gain` times its contrast."""
    rim = max(8, min(patch.shape) // 12)
    before, after, residual = (
        np.float32(gain) * one.reshape(patch.shape)[rim:-rim, rim:-rim]
        for one in (patch, *_deblurred(patch[None, ..., None], blur))
    )
    edges = np.mean(_gradient_lengths(before, 1.0) ** 2) + 1e-12
    rough = [
        judging.gradient_lengths(one[None]).mean() + 1e-9 for one in (before, after)
    ]
    broad = [_gradient_lengths(one, 1.5).mean() + 1e-9 for one in (before, after)]
    return Outcome(
        float(np.log(max(0, _edge_energy(residual)) / edges + _LEAST_MISFIT)),
        float(np.log(rough[1] / rough[0])),
        float(np.log(_gathering(before, after)[1])),
        float(np.log(broad[1] / broad[0])),
        float(np.sqrt(np.mean((np.quantile(before, 0.002) - after).clip(0) ** 2))),
    )


def sharpens(source: Observation, blur: Blur, place: tuple[int, int]) -> bool:
    """Tell whether the gradients around this row and column gather into fewer, stronger
    edges. Ripples spread them. A cartoon gathers them too, but does not give the
    picture back when it is blurred again.
    """
    reach = max(blur.kernel().shape) // 2
    part = _around(place, max(_SIDE, 8 * reach), source.shape)
    values = source.read(part)
    grey = values.mean(axis=3, keepdims=True)
    sharp, misfit = _deblurred(grey, blur.seen_from(*part.corner))
    # Near the border the result is partly a guess.
    rim = min(reach + 2, min(grey.shape[1:3]) // 4)
    before, after, residual = (
        one[0, rim:-rim, rim:-rim, 0] for one in (grey, sharp, misfit)
    )
    gathering, amplification = _gathering(before, after)
    has_highlights = np.mean(values >= CLIPPED) > _HIGHLIGHTS
    rate = _GATHERING_WITH_HIGHLIGHTS if has_highlights else _GATHERING
    needed = rate * np.log(np.clip(amplification, *_AMPLIFICATION))
    allowed = _MOST_MISFIT * np.mean(_gradient_lengths(before, 1.0) ** 2)
    return bool(gathering > needed and _edge_energy(residual) < allowed)


def _around(place: tuple[int, int], side: int, shape: tuple[int, ...]) -> Box:
    """Return the square of the middle frame that is nearest to this place."""
    top, left = (
        max(0, min(at - side // 2, length - side))
        for at, length in zip(place, shape[1:3], strict=True)
    )
    return Box(slice(top, top + side), slice(left, left + side)).in_frame(shape[0] // 2)


def _deblurred(grey: Array, blur: Blur) -> tuple[Array, Array]:
    """Return what `fast` makes of it without the last touches, and its residual."""
    source = Observation(grey, scale_of(grey, None, blur.linear_light))
    settings = Settings(halo=0.0, grain=0.0, photons=False)
    setup = photo.FAST.set_up(Problem(source, settings, blur))
    loop, embedding = setup.start(ALL, no_truth)
    assert isinstance(loop, IterativeMethod)
    finish(loop)
    checkpoint()
    sharp = np.empty_like(grey)
    embedding.paint(loop.answer, sharp)
    residual = embedding.lay_out_residual(loop.system, loop.answer)
    return sharp, residual * source.scale.span


def _gathering(before: Array, after: Array) -> tuple[float, float]:
    """Return by what share ℓ1 / ℓ2 of the gradient falls (Krishnan et al., 2011), and by what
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
    """Return the gradients' energy, less that of noise, whose squares are exponential."""
    squares = _gradient_lengths(residual, 1.0) ** 2
    return float(squares.mean() - np.median(squares) / np.log(2))


def _gradient_lengths(picture: Array, sigma: float) -> Array:
    return scipy.ndimage.gaussian_gradient_magnitude(picture, sigma, truncate=3)
