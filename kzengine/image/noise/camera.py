"""A camera's noise, measured in the smoothest blocks of a picture.

It is not white: demosaicing and compression spread it over neighbouring pixels, it
differs between brightness and colour, and it changes with the light. The constants
were tuned on Nam et al.'s (2016) high-ISO shots.
"""

from functools import cache

import numpy as np
import scipy

from kzengine.image.boxes import spread
from kzengine.image.image import Image
from kzengine.image.noise.model import FREQUENCY, SIDE, Noise, opponent_colours
from kzengine.image.noise.sampling import telling_blocks
from kzengine.runtime.arrays import Array

_FEWEST_BLOCKS = 12  # fewer cannot tell noise from detail
_LEVELS = 6  # the most levels of brightness at which the noise is measured
_CLIPPED = 0.02  # the share of a block's values at black or white that hides its noise
_MOST_GAPS = 0.4  # the share of a block that may be stand-ins
_SMOOTHEST = 0.05  # the quantile of the blocks' power that is taken for noise alone
_PLATEAU = 1.4  # blocks with up to this many times that power hold only noise too
_FINE = 0.1  # cycles a pixel; below it a smooth block's power is partly the scene's
_LOW = 1.5  # how much more power the lowest frequencies may have than the next
_JUDGED = 200  # the most blocks that are searched for signs of texture
# Either sign alone, at this size, makes blocks texture: kurtosis above a Gaussian's, and
# the share of their curvature that has one direction.
_KURTOSIS = 2.2
_DIRECTION = 0.23
_QUIETEST = 0.1
_SPREAD = 12.0  # how much more the noise may have at one brightness than at another


def camera_noise(source: Image, most_blocks: int) -> Noise | None:
    """Measure it, or return None if too few blocks are known or they hold texture."""
    blocks, known = telling_blocks(source, SIDE, most_blocks, _MOST_GAPS)
    is_kept = _unclipped(source, blocks)
    blocks, known = blocks[is_kept], known[is_kept]
    if len(blocks) < _FEWEST_BLOCKS:
        return None
    colours = opponent_colours(source.shape[3])
    brightness = blocks.mean(axis=(1, 2, 3))
    mixed = (colours @ blocks.reshape(*blocks.shape[:2], -1)).reshape(blocks.shape)
    power = _power(mixed)
    power /= known[:, None, None, None]  # stand-ins have no noise
    energy = power[..., FREQUENCY > _FINE].mean(axis=(1, 2)) + 1e-14

    count = np.clip(len(blocks) // 100, 1, _LEVELS)
    groups = np.array_split(np.argsort(brightness), count)
    levels = np.array([brightness[group].mean() for group in groups])
    floors = np.array([np.quantile(energy[group], _SMOOTHEST) for group in groups])
    # Some levels occur only in texture, and noise changes less than that with the
    # light.
    floors = np.minimum(floors, _SPREAD * np.quantile(energy, _SMOOTHEST))
    floors = scipy.ndimage.gaussian_filter1d(floors, 0.6, mode="nearest")
    expected = np.interp(brightness, levels, floors)
    is_noise = energy <= max(_PLATEAU, (energy / expected).min()) * expected
    judged = blocks[is_noise][spread(int(is_noise.sum()), _JUDGED)].mean(axis=1)
    if _quietest(judged) < _QUIETEST or _texture(judged) > 1:
        return None
    typical = float(np.median(expected[is_noise]))
    noise_power = power[is_noise] * (typical / expected[is_noise])[:, None, None, None]
    return Noise(
        _radial(noise_power.mean(axis=0)),
        levels,
        np.sqrt(floors / typical),
        float(is_noise.mean()),
    )


def _unclipped(source: Image, blocks: Array) -> Array:
    darkest, brightest = source.scale.extremes
    is_at_limit = blocks >= brightest
    if source.scale.is_photograph:
        is_at_limit |= blocks <= darkest
    is_within = is_at_limit.mean(axis=(2, 3)).min(axis=1) <= _CLIPPED
    # Heavy noise is clipped in nearly every block, and is still best measured there.
    return is_within | (is_within.sum() < 0.1 * len(blocks))


def _texture(blocks: Array) -> float:
    """Return how little these grey blocks look like noise; from 1 on they are texture.

    Noise has no edges, which would raise its kurtosis, and no direction.
    """
    soft = scipy.ndimage.gaussian_filter(blocks, 0.7, axes=(1, 2))
    down, across = (np.diff(soft, 2, axis=axis) for axis in (1, 2))
    down, across = down[:, :, 1:-1], across[:, 1:-1]
    energy = (down + across) ** 2 + 1e-18
    kurtosis = (energy**2).mean(axis=(1, 2), dtype=float) / energy.mean(
        axis=(1, 2), dtype=float
    ) ** 2
    twist = 2 * np.diff(np.diff(soft, axis=1), axis=2)
    twist = scipy.ndimage.uniform_filter(twist, (1, 2, 2))[:, 1:, 1:]
    leanings = [
        ((down + across) * part).mean(axis=(1, 2)) for part in (down - across, twist)
    ]
    direction = np.hypot(*leanings) / energy.mean(axis=(1, 2))
    return float(
        (np.median(kurtosis) - 3) / _KURTOSIS + np.median(direction) / _DIRECTION
    )


def _quietest(blocks: Array) -> float:
    """Return the variance in the quietest sixteenth of a typical block, over the block's.

    Noise is everywhere, but type leaves paper bare between its strokes.
    """
    views = np.lib.stride_tricks.sliding_window_view(blocks, (4, 4), (1, 2))
    variances = views[:, ::2, ::2].var(axis=(3, 4)).reshape(len(blocks), -1) + 1e-18
    return float(np.median(variances.min(axis=1) / variances.mean(axis=1)))


def _power(blocks: Array) -> Array:
    """Return the blocks' power spectra, less their means and slopes."""
    taper, trends = _taper_and_trends()
    flat = blocks.reshape(*blocks.shape[:2], -1)
    detail = (flat - flat @ trends @ trends.T).reshape(blocks.shape)
    return np.abs(scipy.fft.rfft2(detail * taper)) ** 2


@cache
def _taper_and_trends() -> tuple[Array, Array]:
    line = np.sin(np.pi * (np.arange(SIDE) + 0.5) / SIDE)
    taper = np.outer(line, line) / np.linalg.norm(line) ** 2
    planes = np.column_stack(
        [np.ones(SIDE**2), *np.indices((SIDE, SIDE)).reshape(2, -1)]
    )
    return taper.astype(np.float32), np.linalg.qr(planes)[0].astype(np.float32)


def _radial(power: Array) -> Array:
    """Return the power made alike in all directions, since what differs is scene."""
    rings = np.rint(FREQUENCY * SIDE).astype(int)
    # The other half of the spectrum mirrors these columns.
    both = np.concatenate([power, power[..., 1:-1]], axis=2)
    rings = np.hstack([rings, rings[:, 1:-1]])
    medians = [np.median(both[:, rings == n], axis=1) for n in range(rings.max() + 1)]
    profiles = np.transpose(medians)
    profiles[:, :2] = profiles[:, 1:2].clip(profiles[:, 2:3], _LOW * profiles[:, 2:3])
    smooth = [np.interp(FREQUENCY * SIDE, range(len(one)), one) for one in profiles]
    # Rounding adds a little at every frequency, and whitening must not divide by
    # nothing.
    return np.array(smooth) + 0.003 * profiles.max() + 1e-14
