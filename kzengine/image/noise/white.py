"""The white part of the noise, at each level of brightness.

It is the energy of the finest frequencies in small blocks. The blocks are chosen by
their other frequencies, so that the choice does not bias it (Ponomarenko et al., 2007).
Detail leaks into the finest in proportion to the others, and is taken off. The constants
were tuned on half each of Set12, Lai et al.'s (2016) sharp pictures, FMD and W2S.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from kzengine.image.image import Image
from kzengine.image.noise.model import Noise, opponent_colours
from kzengine.image.noise.sampling import telling_blocks
from kzengine.runtime.arrays import Array

_SIDE = 6
_COARSEST, _FINEST = 2, 7  # where the two bands begin, as the sum of a DCT's indices
_MOST_GAPS = 0.3  # the share of a block that may be stand-ins
_FEWEST_BLOCKS = 16
_BLOCKS_A_LEVEL = 250
_LEVELS = 8
_QUIET = 0.2  # the share of a level's blocks that is measured
_MOST_LEAK = 0.5
# Where the coarser band of the quiet blocks has so many times the energy of the finest,
# the finest may be detail too, and only bounds the noise.
_DETAILED = 1.5
# So many of a block's quarters have at most this share of the noise's variance, by
# chance: χ² with 8 degrees of freedom. A level that is so many times more is refuted.
_RARE, _BY_CHANCE = 0.01, 0.206
_REFUTED = 4.0
_STROKES = (
    1.3  # type has at least so many times more of the coarser band than of the finest
)
_FAINTEST = 0.005  # the least variance of a level, as a share of the most
_ALIKE = 1.5  # variances within this factor are chance, and not the light's doing


class _Level(NamedTuple):
    brightness: float
    variances: Array
    """Along each colour."""
    detail: float
    """The energy of the coarser band over that of the finest."""
    blocks: int
    is_refuted: bool = False


def white_noise(source: Image, most_blocks: int) -> Noise | None:
    """Measure it, or return None if too few blocks are known."""
    blocks, known = telling_blocks(source, _SIDE, most_blocks, _MOST_GAPS)
    if len(blocks) < _FEWEST_BLOCKS:
        return None
    if np.mean(known == 1) > 0.5:
        blocks, known = blocks[known == 1], known[known == 1]
    transform, bands = _transform_and_bands()
    colours = opponent_colours(source.shape[3])
    spectra = colours @ (blocks.reshape(-1, _SIDE**2) @ transform).reshape(
        len(blocks), -1, _SIDE**2
    )
    brightness = spectra[:, 0, 0] / (_SIDE * len(colours) ** 0.5)
    energies = np.square(spectra).reshape(-1, _SIDE**2) @ bands
    energies = energies.reshape(len(blocks), -1, 2) / known[:, None, None]
    corners = _corner_variances(blocks)
    levels = []
    for at in _by_level(brightness):
        level = _measure(brightness[at], energies[at])
        coarse, fine = energies[at, 0].sum(axis=0)
        # Scarce photons leave quiet places too, but unlike strokes they are white.
        is_white = coarse < _STROKES * fine
        levels.append(level if is_white else _checked(level, corners[at]))
    return _fitted(levels)


@cache
def _transform_and_bands() -> tuple[Array, Array]:
    """Return the block's DCT, and the weights that average its coarser and finest bands."""
    line = scipy.fft.dct(np.eye(_SIDE, dtype=np.float32), norm="ortho")
    order = np.add.outer(np.arange(_SIDE), np.arange(_SIDE)).ravel()
    bands = np.column_stack(
        [(order >= _COARSEST) & (order < _FINEST), order >= _FINEST]
    )
    return np.kron(line, line), (bands / bands.sum(axis=0)).astype(np.float32)


def _by_level(brightness: Array) -> list[Array]:
    """Group the blocks: halfway between equal counts and equal spans of brightness, so
    that the few bright ones of a dark picture have levels of their own.
    """
    order = np.argsort(brightness)
    ordered = brightness[order]
    count = int(np.clip(len(order) // (2 * _BLOCKS_A_LEVEL), 1, _LEVELS))
    spans = (ordered - ordered[0]) / (ordered[-1] - ordered[0] + 1e-12)
    places = (spans + np.linspace(0, 1, len(order))) / 2
    cuts = [0]
    for cut in np.searchsorted(places, np.arange(1, count) / count):
        cut = min(cut, len(order) - _BLOCKS_A_LEVEL // 2)
        if cut - cuts[-1] >= _BLOCKS_A_LEVEL // 2:
            cuts.append(cut)
    return np.split(order, cuts[1:])


def _measure(brightness: Array, energies: Array) -> _Level:
    """Measure one level, from its blocks' energies: (count, colours, coarser and finest)."""
    order = np.argsort(energies[..., 0].sum(axis=1))
    some = max(_FEWEST_BLOCKS // 4, int(_QUIET * len(order)))
    quiet, busier = order[:some], order[some : 3 * some]
    coarse, fine = energies[quiet].mean(axis=0, dtype=float).T
    more_coarse, more_fine = energies[busier].mean(axis=0, dtype=float).T
    chance = 2 * fine * (0.3 / some) ** 0.5  # two standard errors of their difference
    leak = (more_fine - fine - chance) / np.maximum(more_coarse - coarse, 1e-30)
    leak = leak.clip(0, _MOST_LEAK)
    variances = fine - leak / (1 - leak) * (coarse - fine).clip(0)
    return _Level(
        float(brightness[quiet].mean()),
        variances.clip(1e-14),
        float(coarse[0] / (fine[0] + 1e-14)),
        len(order),
    )


def _corner_variances(blocks: Array) -> Array:
    """Return the variance of the brightness in each quarter of each block.

    It is NaN where a quarter is all black, as few photons leave it.
    """
    half = _SIDE // 2
    brightness = blocks.sum(axis=1) / blocks.shape[1] ** 0.5
    quarters = brightness.reshape(-1, 2, half, 2, half).swapaxes(2, 3)
    quarters = quarters.reshape(-1, 4, half**2)
    variances = quarters.var(axis=2, ddof=1)
    is_black = (variances < 1e-12) & (quarters[..., 0] <= brightness.min())
    return np.where(is_black, np.nan, variances)


def _checked(level: _Level, corners: Array) -> _Level:
    """Lower a level whose quietest places refute it.

    Noise is everywhere. Small type fills every block, but leaves paper bare between its
    strokes, and that shows the true noise.
    """
    corners = corners[~np.isnan(corners)]
    if len(corners) * _RARE < 2:
        return level
    variance = np.quantile(corners, _RARE) / _BY_CHANCE
    if variance * _REFUTED > level.variances[0]:
        return level
    for _ in range(3):
        variance = corners[corners <= 2.5 * variance].mean()
    return level._replace(
        variances=level.variances.clip(max=variance + 1e-14), is_refuted=True
    )


def _fitted(measured: list[_Level]) -> Noise:
    """Join the levels into one curve, on which those with detail rely on the others."""
    levels, variances, detail, counts, is_refuted = map(
        np.array, zip(*measured, strict=True)
    )
    totals = variances.mean(axis=1)
    is_plain = detail <= max(_DETAILED, 1.1 * detail.min())
    if is_refuted.mean() >= 0.5:
        is_plain = is_refuted  # then the rest is the same detail, without its gaps
    totals = np.minimum(totals, np.interp(levels, levels[is_plain], totals[is_plain]))
    totals = scipy.ndimage.median_filter(totals, 3, mode="nearest")
    totals = totals.clip(_FAINTEST * totals.max())
    typical = float(np.exp(np.average(np.log(totals), weights=counts)))
    shares = np.average(variances[is_plain], axis=0, weights=counts[is_plain])
    is_even = totals.max() < _ALIKE * totals.min()
    gains = np.ones(len(levels)) if is_even else np.sqrt(totals / typical)
    return Noise.white(typical * shares / shares.mean(), levels, gains)
