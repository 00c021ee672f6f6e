"""A camera's noise, measured in the flattest blocks of a picture.

It is not white: demosaicing and compression spread it over neighbouring pixels, it
differs between brightness and colour, and it changes with the light.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from kzengine.arrays import Array
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.tiles import spread

_SIDE = 16
_MOST_BLOCKS = 3000
_FEWEST_BLOCKS = 12
_LEVELS = 6  # of brightness
_CLIPPED = 0.02  # the share of a block's values at black or white that hides its noise
_FLATTEST = 0.05  # a quantile
# Blocks with up to this many times the power of the flattest hold only noise.
_PLATEAU = 1.4
_FINE = 0.1  # cycles a pixel; below it even a flat block's power is partly the scene's
_LOW = 1.5  # how much more power the lowest frequencies may have than the next
_SPREAD = 6.0  # how much more the noise may have at one brightness than at another


@dataclass(frozen=True)
class CameraNoise:
    colours: Array
    """Orthonormal rows, brightness first, along which the noise is uncorrelated."""
    power: Array
    """For each of those, at the frequencies of a block's `rfft2`.

    Its mean is the variance.
    """
    levels: Array
    gains: Array
    """How many times stronger the noise is at each of those levels of brightness."""
    evenness: float
    """The share of blocks that hold nothing else.

    Noise is alike all over; texture is not.
    """

    @property
    def deviation(self) -> float:
        """The root mean square over the channels."""
        return float(scipy.fft.irfft2(self.power)[:, 0, 0].mean() ** 0.5)

    def gain(self, brightness: Array) -> Array:
        return np.interp(brightness, self.levels, self.gains).astype(np.float32)

    def filters(self, exponent: float) -> Array:
        """For each colour, the centred kernel whose spectrum is this power of the
        noise's.
        """
        kernels = scipy.fft.fftshift(
            scipy.fft.irfft2(self.power**exponent), axes=(1, 2)
        )
        return kernels[:, 1:, 1:].astype(np.float32)


def measure_noise(
    source: NormalizedImage, most_blocks: int = _MOST_BLOCKS
) -> CameraNoise | None:
    """None if too few blocks are whole and within range."""
    blocks = _blocks(source, most_blocks)
    if len(blocks) < _FEWEST_BLOCKS:
        return None
    colours = scipy.fft.dct(
        np.eye(source.shape[3], dtype=np.float32), axis=0, norm="ortho"
    )
    brightness = blocks.mean(axis=(1, 2, 3))
    power = _power(np.einsum("kc,nchw->nkhw", colours, blocks))
    frequency = np.hypot(np.fft.fftfreq(_SIDE)[:, None], np.fft.rfftfreq(_SIDE))
    energy = power[..., frequency > _FINE].mean(axis=(1, 2)) + 1e-14

    groups = np.array_split(
        np.argsort(brightness), np.clip(len(blocks) // 100, 1, _LEVELS)
    )
    levels = np.array([brightness[group].mean() for group in groups])
    floors = np.array([np.quantile(energy[group], _FLATTEST) for group in groups])
    # Some levels occur only in texture, and noise changes less than that with the
    # light.
    floors = np.minimum(floors, _SPREAD * np.quantile(energy, _FLATTEST))
    floors = scipy.ndimage.gaussian_filter1d(floors, 0.6, mode="nearest")
    expected = np.interp(brightness, levels, floors)
    is_flat = energy <= max(_PLATEAU, (energy / expected).min()) * expected
    typical = float(np.median(expected[is_flat]))
    flat_power = power[is_flat] * (typical / expected[is_flat])[:, None, None, None]
    return CameraNoise(
        colours,
        _radial(flat_power.mean(axis=0), frequency),
        levels,
        np.sqrt(floors / typical),
        float(is_flat.mean()),
    )


def _blocks(source: NormalizedImage, most: int) -> Array:
    """As (count, channels, side, side), from 0 to 1."""
    if min(source.shape[1:3]) < _SIDE:
        return np.zeros(0)

    def windows(stack: Array) -> Array:
        view = np.lib.stride_tricks.sliding_window_view(stack, (_SIDE, _SIDE), (1, 2))
        return view[:, :: _SIDE // 2, :: _SIDE // 2]

    grid = windows(source.colour).shape[:3]
    places = np.unravel_index(spread(int(np.prod(grid)), most), grid)
    for missing in (one for one in (source.mask, source.gaps) if one is not None):
        is_whole = ~windows(missing)[places].any(axis=(1, 2))
        places = tuple(axis[is_whole] for axis in places)
    blocks = np.moveaxis(
        source.to_unit(np.moveaxis(windows(source.colour)[places], 1, 3)), 3, 1
    )
    if not source.bounded or not len(blocks):
        return blocks
    is_clipped = ((blocks <= 0) | (blocks >= 1)).mean(axis=(2, 3)).min(
        axis=1
    ) > _CLIPPED
    return blocks if is_clipped.mean() > 0.9 else blocks[~is_clipped]


def _power(blocks: Array) -> Array:
    """Without each block's mean and slopes, which are the scene's."""
    taper, trends = _taper_and_trends()
    flat = blocks.reshape(*blocks.shape[:2], -1)
    detail = (flat - flat @ trends @ trends.T).reshape(blocks.shape)
    return np.abs(scipy.fft.rfft2(detail * taper)) ** 2


@cache
def _taper_and_trends() -> tuple[Array, Array]:
    line = np.sin(np.pi * (np.arange(_SIDE) + 0.5) / _SIDE)
    taper = np.outer(line, line)
    planes = np.column_stack(
        [np.ones(_SIDE**2), *np.indices((_SIDE, _SIDE)).reshape(2, -1)]
    )
    return (taper / np.linalg.norm(taper)).astype(np.float32), np.linalg.qr(planes)[
        0
    ].astype(np.float32)


def _radial(power: Array, frequency: Array) -> Array:
    """Alike in all directions, since what is not is the scene's."""
    rings = np.rint(frequency * _SIDE).astype(int)
    profiles = np.array(
        [np.median(power[:, rings == ring], axis=1) for ring in range(rings.max() + 1)]
    ).T
    profiles[:, :2] = np.clip(
        profiles[:, 1:2], profiles[:, 2:3], _LOW * profiles[:, 2:3]
    )
    smooth = [
        np.interp(frequency * _SIDE, np.arange(len(profile)), profile)
        for profile in profiles
    ]
    # Rounding adds a little at every frequency, and whitening must not divide by
    # nothing.
    return np.array(smooth) + 0.003 * profiles.max() + 1e-14
