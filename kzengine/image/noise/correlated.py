"""Estimating spatially correlated noise from the smoothest blocks of a picture.

A camera's noise is not white: demosaicing and compression correlate neighbouring pixels,
its spectrum differs between luminance and chrominance, and its strength depends on the
brightness. The constants were tuned on Nam et al.'s (2016) high-ISO shots.
"""

from functools import cache

import numpy as np
import scipy

from kzengine.image.boxes import stratified_indices
from kzengine.image.image import Image
from kzengine.image.noise.model import FREQUENCY, SIDE, Noise, opponent_colours
from kzengine.image.noise.sampling import sample_blocks
from kzengine.runtime.arrays import Array

_MIN_BLOCKS = 12  # fewer cannot separate noise from detail
_MAX_BINS = 6  # of brightness, in each of which the noise is measured
_MAX_CLIPPED_SHARE = 0.02  # of a block's values; more clipping hides the noise
_MAX_GAP_SHARE = 0.4  # of a block's pixels
_FLOOR_QUANTILE = 0.05  # the quantile of the blocks' energy that is the noise floor
_FLOOR_TOLERANCE = 1.4  # blocks with up to this many times the floor are pure noise
_MAX_FLOOR_RATIO = 12.0  # of one bin's floor to the floor of all blocks
# In cycles a pixel. At lower frequencies, even a smooth block has power from the scene.
_MIN_FREQUENCY = 0.1
_MAX_LOW_RATIO = 1.5  # of the power in the two lowest rings to that in the third
_TESTED_BLOCKS = 200  # the most that are tested for texture
# The excess kurtosis, and the anisotropy of the curvature, each of which is by itself
# enough to classify blocks as texture.
_TEXTURE_KURTOSIS = 2.2
_TEXTURE_ANISOTROPY = 0.23
_MIN_VARIANCE_RATIO = 0.1  # blocks with a lower `_min_variance_ratio` hold text


def correlated_noise(image: Image, max_blocks: int) -> Noise | None:
    """Estimate the noise's power spectrum as the mean periodogram of the smoothest blocks.

    Returns None if too few blocks are known, or if the smoothest ones hold texture.
    """
    blocks, known = sample_blocks(image, SIDE, max_blocks, _MAX_GAP_SHARE)
    is_kept = _unclipped(image, blocks)
    blocks, known = blocks[is_kept], known[is_kept]
    if len(blocks) < _MIN_BLOCKS:
        return None
    colours = opponent_colours(image.shape[3])
    brightness = blocks.mean(axis=(1, 2, 3))
    opponent = (colours @ blocks.reshape(*blocks.shape[:2], -1)).reshape(blocks.shape)
    power = _periodograms(opponent)
    power /= known[:, None, None, None]  # the placeholders in gaps have no noise
    energy = power[..., FREQUENCY > _MIN_FREQUENCY].mean(axis=(1, 2)) + 1e-14

    count = np.clip(len(blocks) // 100, 1, _MAX_BINS)
    bins = np.array_split(np.argsort(brightness), count)
    levels = np.array([brightness[members].mean() for members in bins])
    floors = np.array([np.quantile(energy[one], _FLOOR_QUANTILE) for one in bins])
    # Cap each floor, because some bins hold nothing but texture.
    floors = np.minimum(floors, _MAX_FLOOR_RATIO * np.quantile(energy, _FLOOR_QUANTILE))
    floors = scipy.ndimage.gaussian_filter1d(floors, 0.6, mode="nearest")
    expected = np.interp(brightness, levels, floors)
    is_noise = energy <= max(_FLOOR_TOLERANCE, (energy / expected).min()) * expected
    tested = blocks[is_noise][
        stratified_indices(int(is_noise.sum()), _TESTED_BLOCKS)
    ].mean(axis=1)
    if _min_variance_ratio(tested) < _MIN_VARIANCE_RATIO or _texture_score(tested) > 1:
        return None
    typical = float(np.median(expected[is_noise]))
    noise_power = power[is_noise] * (typical / expected[is_noise])[:, None, None, None]
    return Noise(
        _isotropic(noise_power.mean(axis=0)),
        levels,
        np.sqrt(floors / typical),
        float(is_noise.mean()),
    )


def _unclipped(image: Image, blocks: Array) -> Array:
    """Tell which blocks have a colour that is hardly clipped, or all if too few have."""
    darkest, brightest = image.scale.extremes
    is_clipped = blocks >= brightest
    if image.scale.is_photograph:
        is_clipped |= blocks <= darkest
    is_usable = is_clipped.mean(axis=(2, 3)).min(axis=1) <= _MAX_CLIPPED_SHARE
    # Heavy noise is clipped in nearly every block, and has to be measured there.
    return is_usable | (is_usable.sum() < 0.1 * len(blocks))


def _texture_score(blocks: Array) -> float:
    """Score (count, side, side) grey blocks: near 0 for noise, and above 1 for texture.

    The score adds the excess kurtosis of the Laplacian, which edges raise, and the
    anisotropy of the Hessian. Gaussian, isotropic noise has neither.
    """
    smooth = scipy.ndimage.gaussian_filter(blocks, 0.7, axes=(1, 2))
    dyy = np.diff(smooth, 2, axis=1)[:, :, 1:-1]
    dxx = np.diff(smooth, 2, axis=2)[:, 1:-1]
    twice_dxy = 2 * np.diff(np.diff(smooth, axis=1), axis=2)
    twice_dxy = scipy.ndimage.uniform_filter(twice_dxy, (1, 2, 2))[:, 1:, 1:]
    energy = (dyy + dxx) ** 2 + 1e-18
    second, fourth = (one.mean(axis=(1, 2), dtype=float) for one in (energy, energy**2))
    moments = [((dyy + dxx) * one).mean(axis=(1, 2)) for one in (dyy - dxx, twice_dxy)]
    anisotropy = np.median(np.hypot(*moments) / energy.mean(axis=(1, 2)))
    excess_kurtosis = np.median(fourth / second**2) - 3
    return float(excess_kurtosis / _TEXTURE_KURTOSIS + anisotropy / _TEXTURE_ANISOTROPY)


def _min_variance_ratio(blocks: Array) -> float:
    """Return the least variance of a block's 4 x 4 windows over their mean variance, as a
    median over the blocks.

    Noise covers every window, whereas text leaves blank paper between its strokes.
    """
    windows = np.lib.stride_tricks.sliding_window_view(blocks, (4, 4), (1, 2))
    variances = windows[:, ::2, ::2].var(axis=(3, 4)).reshape(len(blocks), -1) + 1e-18
    return float(np.median(variances.min(axis=1) / variances.mean(axis=1)))


def _periodograms(blocks: Array) -> Array:
    """Return each block's power spectrum, after linear detrending and a sine taper."""
    taper, trends = _taper_and_trends()
    flat = blocks.reshape(*blocks.shape[:2], -1)
    detrended = (flat - flat @ trends @ trends.T).reshape(blocks.shape)
    return np.abs(scipy.fft.rfft2(detrended * taper)) ** 2


@cache
def _taper_and_trends() -> tuple[Array, Array]:
    """Return a sine window of unit norm, and an orthonormal basis of the linear trends."""
    line = np.sin(np.pi * (np.arange(SIDE) + 0.5) / SIDE)
    taper = np.outer(line, line) / np.linalg.norm(line) ** 2
    trends = np.column_stack(
        [np.ones(SIDE**2), *np.indices((SIDE, SIDE)).reshape(2, -1)]
    )
    return taper.astype(np.float32), np.linalg.qr(trends)[0].astype(np.float32)


def _isotropic(power: Array) -> Array:
    """Replace each colour's spectrum by its median over rings of equal frequency.

    The noise is taken to be isotropic, so power that varies with direction is the scene's.
    """
    rings = np.rint(FREQUENCY * SIDE).astype(int)
    # Count twice the columns whose mirror images `rfft2` leaves out.
    full = np.concatenate([power, power[..., 1:-1]], axis=2)
    rings = np.hstack([rings, rings[:, 1:-1]])
    medians = [np.median(full[:, rings == n], axis=1) for n in range(rings.max() + 1)]
    profiles = np.transpose(medians)
    third = profiles[:, 2:3]
    profiles[:, :2] = profiles[:, 1:2].clip(third, _MAX_LOW_RATIO * third)
    smooth = [np.interp(FREQUENCY * SIDE, range(len(one)), one) for one in profiles]
    # Add a floor: quantisation has power at every frequency, and whitening must not
    # divide by zero.
    return np.array(smooth) + 0.003 * profiles.max() + 1e-14
