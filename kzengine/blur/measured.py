"""A PSF as instruments and other programs deliver it: on a camera's offset, or with its
centre at the corner.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from kzengine.blur.base import Blur, Kernel
from kzengine.blur.stack import StackBlur
from kzengine.runtime.arrays import Array, real_array

_WIDE = 9  # pixels a side; a smaller table is applied as it is given
_CLEAR = 20  # a spot's height, in deviations of the floor's noise
_FLOOR_SHARE = 0.6  # the least share of the table that is floor and nothing else


def tidied(psf: Array) -> tuple[Array, list[str]]:
    """Tidy a 2-D or 3-D PSF, and return a sentence for each thing that was done."""
    notes: list[str] = []
    if min(psf.shape[-2:]) < _WIDE:
        return psf, notes
    if _is_centred_at_the_corner(psf):
        psf = np.fft.fftshift(psf)
        notes.append(
            "The PSF had its centre at the corner, and was shifted to the middle."
        )
    if floor := _floor(psf):
        level, noise = floor
        psf = _spot(psf - level, noise)
        notes.append(f"An offset of {level:.4g} was taken from the PSF.")
    return psf, notes


def _is_centred_at_the_corner(psf: Array) -> bool:
    """Tell whether its light lies in the four corners, which are then one spot."""
    plane = (psf - np.median(psf)).reshape(-1, *psf.shape[-2:]).sum(axis=0).clip(0)
    middle = tuple(slice(side // 4, side - side // 4) for side in plane.shape)
    corners = plane[[0, 0, -1, -1], [0, -1, 0, -1]]
    is_one_spot = corners[0] >= 0.5 * plane.max() and np.count_nonzero(corners) > 1
    return bool(
        is_one_spot and np.fft.fftshift(plane)[middle].sum() > 10 * plane[middle].sum()
    )


def _floor(psf: Array) -> tuple[float, float] | None:
    """Return the level and noise of a wide, flat, noisy floor under a clear spot."""
    depth = np.minimum.outer(
        *(np.minimum(np.arange(side), np.arange(side)[::-1]) for side in psf.shape[-2:])
    )
    rim = psf[..., depth == 0]
    level = float(np.median(rim))
    # Second differences see noise, and not a smooth tail.
    noise = float(np.abs(np.diff(psf[..., [0, -1], :], 2)).mean()) / 1.95
    is_flat = (
        rim.std() < 2 * noise and abs(np.median(psf[..., depth == 2]) - level) <= noise
    )
    is_wide = np.mean(np.abs(psf - level) <= 3 * noise) > _FLOOR_SHARE
    if (
        is_flat
        and is_wide
        and level > 2 * noise > 0
        and psf.max() - level > _CLEAR * noise
    ):
        return level, noise
    return None


def _spot(psf: Array, noise: float) -> Array:
    """Cut the spot out of the floor's noise, which would add up to more than it."""
    labels, _ = scipy.ndimage.label(scipy.ndimage.uniform_filter(psf, 3) > noise)
    own = labels == labels.flat[psf.argmax()]
    return psf.clip(0) * scipy.ndimage.binary_dilation(own)


def given_blur(psf: ArrayLike, frames: bool) -> tuple[Blur, list[str]]:
    """Return the blur that a caller's PSF stands for, and what was done to it."""
    values = real_array(
        "psf", np.atleast_2d(psf) if np.ndim(psf) == 1 else psf, (2, 3, 4)
    )
    if values.ndim == 2:
        kernel, notes = tidied(values)
        return Kernel.of(kernel), notes
    if values.ndim == 4 or frames:
        kernels = values.reshape(*values.shape[:3], -1)
    elif values.shape[2] <= 8:
        kernels = values[None]
    else:
        raise ValueError(
            f"psf has shape {values.shape}; if it blurs across slices, pass frames=True"
        )
    channels, remarks = zip(*map(tidied, np.moveaxis(kernels, 3, 0)), strict=True)
    kernels = np.stack(channels, axis=3)
    if len(kernels) > 1 and kernels.min() < -0.05 * kernels.max():
        raise ValueError("a 3-D psf is light, and cannot be negative")
    kernels = kernels.clip(0) if len(kernels) > 1 else kernels
    sums = kernels.sum(axis=(0, 1, 2))
    if not (sums > 0).all():
        raise ValueError("psf must have a positive sum in each channel")
    padding = [(0, 1 - side % 2) for side in kernels.shape[:3]]
    notes = [*dict.fromkeys(note for some in remarks for note in some)]
    return StackBlur(np.pad(kernels / sums, [*padding, (0, 0)])), notes
