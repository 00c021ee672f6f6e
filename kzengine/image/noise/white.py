"""Estimating white noise as a function of brightness.

The variance is the energy in the high-frequency DCT band of small blocks. The blocks are
selected by their low-frequency band, so that the selection does not bias the estimate
(Ponomarenko et al., 2007). Detail leaks into the high band in proportion to the low band,
and is subtracted. The constants were tuned on half each of Set12, Lai et al.'s (2016) sharp
pictures, FMD and W2S.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from kzengine.image.image import Image
from kzengine.image.noise.model import Noise, opponent_colours
from kzengine.image.noise.sampling import sample_blocks
from kzengine.runtime.arrays import Array

_SIDE = 6  # of a block, in pixels
_LOW_BAND, _HIGH_BAND = 2, 7  # where each begins, as the sum of the two DCT indices
_MAX_GAP_SHARE = 0.3  # of a block's pixels
_MIN_BLOCKS = 16
_BLOCKS_PER_BIN = 250
_MAX_BINS = 8  # of brightness
_SMOOTH_SHARE = 0.2  # the share of a bin's blocks, the smoothest, that is measured
_MAX_LEAKAGE = 0.5  # of the detail's energy from the low band into the high band
# Ratios of the low band's energy to the high band's. Above the first, even in the smoothest
# blocks, the high band may hold detail and is only an upper bound of the noise. Text has
# at least the second.
_DETAIL_RATIO = 1.5
_TEXT_RATIO = 1.3
# A low quantile, and its value for the sample variance of a 3 x 3 quadrant of unit noise:
# χ² with 8 degrees of freedom, over 8.
_QUANTILE, _CHI_SQUARED_QUANTILE = 0.01, 0.206
_OVERESTIMATE = 4.0  # an estimate of this many times the quadrants' variance is capped
_MIN_VARIANCE_SHARE = 0.005  # of a bin, relative to the bin with the largest variance
_CONSTANT_RATIO = 1.5  # variances within this factor do not depend on the brightness


class _Bin(NamedTuple):
    """The estimate from the blocks of one range of brightness."""

    brightness: float
    variances: Array
    """One for each opponent colour."""
    band_ratio: float
    """The luminance's energy in the low band over that in the high band."""
    blocks: int
    is_capped: bool = False
    """Whether `_capped` has lowered the variances."""


def white_noise(image: Image, max_blocks: int) -> Noise | None:
    """Estimate the white noise, or return None if too few blocks are known."""
    blocks, known = sample_blocks(image, _SIDE, max_blocks, _MAX_GAP_SHARE)
    if len(blocks) < _MIN_BLOCKS:
        return None
    if np.mean(known == 1) > 0.5:
        blocks, known = blocks[known == 1], known[known == 1]
    transform, bands = _transform_and_bands()
    colours = opponent_colours(image.shape[3])
    spectra = blocks.reshape(-1, _SIDE**2) @ transform
    spectra = colours @ spectra.reshape(len(blocks), -1, _SIDE**2)
    brightness = spectra[:, 0, 0] / (_SIDE * len(colours) ** 0.5)
    energies = np.square(spectra).reshape(-1, _SIDE**2) @ bands
    energies = energies.reshape(len(blocks), -1, 2) / known[:, None, None]
    quadrants = _quadrant_variances(blocks)
    bins = []
    for members in _bin_by_brightness(brightness):
        estimate = _measure(brightness[members], energies[members])
        low, high = energies[members, 0].sum(axis=0)
        # Low photon counts leave blank quadrants as text does, but their spectrum is white.
        is_white = low < _TEXT_RATIO * high
        bins.append(estimate if is_white else _capped(estimate, quadrants[members]))
    return _noise_level_function(bins)


@cache
def _transform_and_bands() -> tuple[Array, Array]:
    """Return a block's DCT matrix, and the weights that average its low and high bands."""
    line = scipy.fft.dct(np.eye(_SIDE, dtype=np.float32), norm="ortho")
    order = np.add.outer(np.arange(_SIDE), np.arange(_SIDE)).ravel()
    bands = np.column_stack(
        [(order >= _LOW_BAND) & (order < _HIGH_BAND), order >= _HIGH_BAND]
    )
    return np.kron(line, line), (bands / bands.sum(axis=0)).astype(np.float32)


def _bin_by_brightness(brightness: Array) -> list[Array]:
    """Return the indices of the blocks in each bin.

    The bins are halfway between equal counts and equal widths, so that the few bright
    blocks of a dark picture have bins of their own.
    """
    order = np.argsort(brightness)
    ordered = brightness[order]
    count = int(np.clip(len(order) // (2 * _BLOCKS_PER_BIN), 1, _MAX_BINS))
    normalised = (ordered - ordered[0]) / (ordered[-1] - ordered[0] + 1e-12)
    positions = (normalised + np.linspace(0, 1, len(order))) / 2
    cuts = [0]
    for cut in np.searchsorted(positions, np.arange(1, count) / count):
        cut = min(cut, len(order) - _BLOCKS_PER_BIN // 2)
        if cut - cuts[-1] >= _BLOCKS_PER_BIN // 2:
            cuts.append(cut)
    return np.split(order, cuts[1:])


def _measure(brightness: Array, energies: Array) -> _Bin:
    """Estimate one bin's noise from its blocks' energies, (blocks, colours, two bands).

    The leakage of detail is the slope of the high band against the low band, from the
    smoothest blocks to the next smoothest.
    """
    order = np.argsort(energies[..., 0].sum(axis=1))
    count = max(_MIN_BLOCKS // 4, int(_SMOOTH_SHARE * len(order)))
    smoothest, rougher = order[:count], order[count : 3 * count]
    low, high = energies[smoothest].mean(axis=0, dtype=float).T
    rough_low, rough_high = energies[rougher].mean(axis=0, dtype=float).T
    margin = 2 * high * (0.3 / count) ** 0.5  # two standard errors of the difference
    leakage = (rough_high - high - margin) / np.maximum(rough_low - low, 1e-30)
    leakage = leakage.clip(0, _MAX_LEAKAGE)
    variances = high - leakage / (1 - leakage) * (low - high).clip(0)
    return _Bin(
        float(brightness[smoothest].mean()),
        variances.clip(1e-14),
        float(low[0] / (high[0] + 1e-14)),
        len(order),
    )


def _quadrant_variances(blocks: Array) -> Array:
    """Return the luminance's variance in each quadrant of each block, as (blocks, 4).

    It is NaN where a quadrant is all black, as happens at low photon counts.
    """
    half = _SIDE // 2
    luminance = blocks.sum(axis=1) / blocks.shape[1] ** 0.5
    quadrants = luminance.reshape(-1, 2, half, 2, half).swapaxes(2, 3)
    quadrants = quadrants.reshape(-1, 4, half**2)
    variances = quadrants.var(axis=2, ddof=1)
    is_black = (variances < 1e-12) & (quadrants[..., 0] <= luminance.min())
    return np.where(is_black, np.nan, variances)


def _capped(estimate: _Bin, quadrants: Array) -> _Bin:
    """Lower an estimate that far exceeds the variance of the smoothest quadrants.

    Small text fills every block and inflates the estimate, but the blank paper between its
    strokes shows the true noise. That is measured by an iterated trimmed mean.
    """
    quadrants = quadrants[~np.isnan(quadrants)]
    if len(quadrants) * _QUANTILE < 2:
        return estimate
    variance = np.quantile(quadrants, _QUANTILE) / _CHI_SQUARED_QUANTILE
    if variance * _OVERESTIMATE > estimate.variances[0]:
        return estimate
    for _ in range(3):
        variance = quadrants[quadrants <= 2.5 * variance].mean()
    return estimate._replace(
        variances=estimate.variances.clip(max=variance + 1e-14), is_capped=True
    )


def _noise_level_function(bins: list[_Bin]) -> Noise:
    """Join the bins into one curve of the noise against the brightness.

    Bins that hold detail are bounded by interpolation between the reliable ones.
    """
    levels, variances, band_ratios, counts, is_capped = map(
        np.array, zip(*bins, strict=True)
    )
    curve = variances.mean(axis=1)
    reliable = band_ratios <= max(_DETAIL_RATIO, 1.1 * band_ratios.min())
    if is_capped.mean() >= 0.5:
        reliable = is_capped  # the other bins hold the same text, without blank paper
    curve = np.minimum(curve, np.interp(levels, levels[reliable], curve[reliable]))
    curve = scipy.ndimage.median_filter(curve, 3, mode="nearest")
    curve = curve.clip(_MIN_VARIANCE_SHARE * curve.max())
    typical = float(np.exp(np.average(np.log(curve), weights=counts)))
    by_colour = np.average(variances[reliable], axis=0, weights=counts[reliable])
    is_constant = curve.max() < _CONSTANT_RATIO * curve.min()
    gains = np.ones(len(levels)) if is_constant else np.sqrt(curve / typical)
    return Noise.white(typical * by_colour / by_colour.mean(), levels, gains)
