"""Cleaning up a PSF as instruments and other programs deliver it: on top of a camera's
offset, or with its centre at the array's corner.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from kzengine.blur.base import Blur, Kernel
from kzengine.blur.stack import StackBlur
from kzengine.runtime.arrays import Array, real_array

_SMALLEST = 9  # pixels a side; a smaller PSF is applied as it is given
# A peak's least height, in standard deviations of the background's noise.
_LEAST_SNR = 20
_BACKGROUND_SHARE = 0.6  # the least share of the array that is background alone


def cleaned(psf: Array) -> tuple[Array, list[str]]:
    """Centre a 2-D or 3-D PSF and subtract its offset. Also return a note on each change."""
    notes: list[str] = []
    if min(psf.shape[-2:]) < _SMALLEST:
        return psf, notes
    if _is_centred_at_the_corner(psf):
        psf = np.fft.fftshift(psf)
        notes.append(
            "The PSF had its centre at the corner, and was shifted to the middle."
        )
    if background := _background(psf):
        level, noise = background
        psf = _above_noise(psf - level, noise)
        notes.append(f"An offset of {level:.4g} was taken from the PSF.")
    return psf, notes


def _is_centred_at_the_corner(psf: Array) -> bool:
    """Tell whether the PSF is one spot that wraps round the corners, as an FFT lays it out."""
    plane = (psf - np.median(psf)).reshape(-1, *psf.shape[-2:]).sum(axis=0).clip(0)
    middle = tuple(slice(side // 4, side - side // 4) for side in plane.shape)
    corners = plane[[0, 0, -1, -1], [0, -1, 0, -1]]
    is_one_spot = corners[0] >= 0.5 * plane.max() and np.count_nonzero(corners) > 1
    return bool(
        is_one_spot and np.fft.fftshift(plane)[middle].sum() > 10 * plane[middle].sum()
    )


def _background(psf: Array) -> tuple[float, float] | None:
    """Return the level and noise of a wide, flat, noisy background under a clear peak."""
    rows, columns = (
        np.minimum(np.arange(n), np.arange(n)[::-1]) for n in psf.shape[-2:]
    )
    from_edge = np.minimum.outer(rows, columns)
    border = psf[..., from_edge == 0]
    level = float(np.median(border))
    # Second differences measure the noise, and ignore a smooth tail.
    noise = float(np.abs(np.diff(psf[..., [0, -1], :], 2)).mean()) / 1.95
    rise = np.median(psf[..., from_edge == 2]) - level
    is_flat = border.std() < 2 * noise and abs(rise) <= noise
    is_wide = np.mean(np.abs(psf - level) <= 3 * noise) > _BACKGROUND_SHARE
    is_clear = level > 2 * noise > 0 and psf.max() - level > _LEAST_SNR * noise
    return (level, noise) if is_flat and is_wide and is_clear else None


def _above_noise(psf: Array, noise: float) -> Array:
    """Keep the peak's connected component. The noise around it would sum to more."""
    labels, _ = scipy.ndimage.label(scipy.ndimage.uniform_filter(psf, 3) > noise)
    component = labels == labels.flat[psf.argmax()]
    return psf.clip(0) * scipy.ndimage.binary_dilation(component)


def given_blur(psf: ArrayLike, frames: bool) -> tuple[Blur, list[str]]:
    """Return the blur for a caller's PSF of 1 to 4 axes, and the notes of `cleaned`."""
    values = real_array(
        "psf", np.atleast_2d(psf) if np.ndim(psf) == 1 else psf, (2, 3, 4)
    )
    if values.ndim == 2:
        kernel, notes = cleaned(values)
        return Kernel.of(kernel), notes
    if values.ndim == 4 or frames:
        kernels = values.reshape(*values.shape[:3], -1)
    elif values.shape[2] <= 8:
        kernels = values[None]
    else:
        raise ValueError(
            f"psf has shape {values.shape}; if it blurs across slices, pass frames=True"
        )
    channels, remarks = zip(*map(cleaned, np.moveaxis(kernels, 3, 0)), strict=True)
    kernels = np.stack(channels, axis=3)
    if len(kernels) > 1 and kernels.min() < -0.05 * kernels.max():
        raise ValueError("a 3-D psf is an intensity, and cannot be negative")
    kernels = kernels.clip(0) if len(kernels) > 1 else kernels
    sums = kernels.sum(axis=(0, 1, 2))
    if not (sums > 0).all():
        raise ValueError("psf must have a positive sum in each channel")
    padding = [(0, 1 - side % 2) for side in kernels.shape[:3]]
    notes = [*dict.fromkeys(note for some in remarks for note in some)]
    return StackBlur(np.pad(kernels / sums, [*padding, (0, 0)])), notes
