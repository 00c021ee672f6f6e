"""A camera's noise, measured in the smoothest blocks of a picture.

It is not white: demosaicing and compression spread it over neighbouring pixels, it
differs between brightness and colour, and it changes with the light. The constants
were tuned on Nam et al.'s (2016) high-ISO shots.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from kzengine.pixels.boxes import spread
from kzengine.pixels.observation import Observation
from kzengine.runtime.arrays import Array

SIDE = 16
"""The side of a block, in pixels."""
_MOST_BLOCKS = 3000  # more would cost time and add no accuracy
_FEWEST_BLOCKS = 12  # fewer cannot tell noise from detail
_LEVELS = 6  # the most levels of brightness at which the noise is measured
_CLIPPED = 0.02  # the share of a block's values at black or white that hides its noise
_FLAT = 0.15  # the share of its pixels, equal to their neighbours, that does so too
_CLEAN = 0.15  # in a clean picture, fewer of the blocks with detail have no flat part
_MOST_GAPS = 0.4  # the share of a block that may be stand-ins
_SMOOTHEST = 0.05  # the quantile of the blocks' power that is taken for noise alone
_PLATEAU = 1.4  # blocks with up to this many times that power hold only noise too
_FINE = 0.1  # cycles a pixel; below it a smooth block's power is partly the scene's
_LOW = 1.5  # how much more power the lowest frequencies may have than the next
_SPREAD = 6.0  # how much more the noise may have at one brightness than at another


@dataclass(frozen=True)
class CameraNoise:
    colours: Array
    """Orthonormal rows, brightness first, along which the noise is uncorrelated."""
    power: Array
    """Its power along each, at the frequencies of a block's `rfft2`."""
    levels: Array
    gains: Array
    """How many times stronger the noise is at each of those levels of brightness."""
    evenness: float
    """The share of blocks with nothing else. Noise is alike all over; texture is not."""

    @property
    def deviation(self) -> float:
        """The standard deviation, as a root mean square over the channels."""
        return float(scipy.fft.irfft2(self.power)[:, 0, 0].mean() ** 0.5)

    def gain(self, brightness: Array) -> Array:
        return np.interp(brightness, self.levels, self.gains).astype(np.float32)

    def filters(self, exponent: float) -> Array:
        """Return for each colour the kernel whose spectrum is this power of `power`."""
        kernels = scipy.fft.irfft2(self.power**exponent)
        return scipy.fft.fftshift(kernels, axes=(1, 2))[:, 1:, 1:].astype(np.float32)


def measure_noise(
    source: Observation, most_blocks: int = _MOST_BLOCKS
) -> CameraNoise | None:
    """Measure it, or return None if too few blocks are known."""
    if min(source.size) < SIDE:
        return None
    blocks, known, is_telling = _blocks(source, most_blocks)
    if 0 < is_telling.mean() < 0.5:
        more = int(most_blocks / max(0.1, is_telling.mean()))
        blocks, known, is_telling = _blocks(source, more)
    blocks = blocks[is_telling]
    if len(blocks) < _FEWEST_BLOCKS:
        return None
    identity = np.eye(source.shape[3], dtype=np.float32)
    colours = scipy.fft.dct(identity, axis=0, norm="ortho")
    brightness = blocks.mean(axis=(1, 2, 3))
    power = _power(np.einsum("kc,nchw->nkhw", colours, blocks))
    power /= known[is_telling, None, None, None]  # stand-ins have no noise
    frequency = np.hypot(np.fft.fftfreq(SIDE)[:, None], np.fft.rfftfreq(SIDE))
    energy = power[..., frequency > _FINE].mean(axis=(1, 2)) + 1e-14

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
    typical = float(np.median(expected[is_noise]))
    noise_power = power[is_noise] * (typical / expected[is_noise])[:, None, None, None]
    return CameraNoise(
        colours,
        _radial(noise_power.mean(axis=0), frequency),
        levels,
        np.sqrt(floors / typical),
        float(is_noise.mean()),
    )


def without_flat_parts(blocks: Array) -> Array:
    """Tell which of (count, colours, side, side) blocks have no flat part.

    A bar or a burnt-out sky says nothing about the noise beside it. But if nearly all
    detail lies among flat parts, as on a clean page, those are right: then all count.
    """
    corner = blocks[..., :-1, :-1]
    is_level = (corner == blocks[..., 1:, :-1]) & (corner == blocks[..., :-1, 1:])
    is_level &= corner == blocks[..., 1:, 1:]
    flat_share = is_level.all(axis=1).mean(axis=(1, 2))
    is_unflat = flat_share <= _FLAT
    is_clean = is_unflat.sum() <= _CLEAN * np.count_nonzero(flat_share < 1)
    return is_unflat | is_clean


def _blocks(source: Observation, most: int) -> tuple[Array, Array, Array]:
    """Return blocks from all over as (count, colours, side, side), the share of each
    that is known, and whether each can show the noise.
    """

    def windows(stack: Array) -> Array:
        view = np.lib.stride_tricks.sliding_window_view(stack, (SIDE, SIDE), (1, 2))
        return view[:, :: SIDE // 2, :: SIDE // 2]

    grid = windows(source.colour).shape[:3]
    places = np.unravel_index(spread(int(np.prod(grid)), most), grid)
    with np.errstate(all="ignore"):  # anything may lie under the mask
        blocks = source.scale.to_unit(windows(source.colour)[places])
    known = np.ones(len(blocks), np.float32)
    if source.gaps is not None:
        known -= windows(source.gaps)[places].mean(axis=(1, 2))
    is_telling = known >= 1 - _MOST_GAPS
    if source.mask is not None:
        is_telling &= ~windows(source.mask)[places].any(axis=(1, 2))
    is_telling[is_telling] = without_flat_parts(blocks[is_telling])
    darkest, brightest = source.scale.extremes
    is_at_limit = blocks >= brightest
    if source.scale.is_photograph:
        is_at_limit |= blocks <= darkest
    is_within = is_at_limit.mean(axis=(2, 3)).min(axis=1) <= _CLIPPED
    # Heavy noise is clipped in nearly every block, and is still best measured there.
    if (is_telling & is_within).sum() >= 0.1 * is_telling.sum():
        is_telling &= is_within
    return blocks, known, is_telling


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


def _radial(power: Array, frequency: Array) -> Array:
    """Return the power made alike in all directions, since what differs is scene."""
    rings = np.rint(frequency * SIDE).astype(int)
    # The other half of the spectrum mirrors these columns.
    both = np.concatenate([power, power[..., 1:-1]], axis=2)
    rings = np.hstack([rings, rings[:, 1:-1]])
    medians = [np.median(both[:, rings == n], axis=1) for n in range(rings.max() + 1)]
    profiles = np.transpose(medians)
    profiles[:, :2] = profiles[:, 1:2].clip(profiles[:, 2:3], _LOW * profiles[:, 2:3])
    smooth = [np.interp(frequency * SIDE, range(len(one)), one) for one in profiles]
    # Rounding adds a little at every frequency, and whitening must not divide by
    # nothing.
    return np.array(smooth) + 0.003 * profiles.max() + 1e-14
