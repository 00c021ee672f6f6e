"""Estimation of a camera shake that includes rotation about the optical axis.

A pose is the camera's rotation, as the pixels by which it moves a corner of the image, and
its shift down and across. The shake is a smooth path of poses: an array of Legendre
coefficients in time, with a row for each degree from 1. The path is fitted to the cepstra of
small blocks, because a fit to an L0 latent image collapses to no motion.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np
import scipy

from kzengine.blur.camera_shake import CameraShake
from kzengine.blur.kernels import resized, trimmed
from kzengine.estimation.psf.grey import GreyPyramid
from kzengine.restoration.deblur.cepstra import Cepstra, tapered_power
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import parallel_map
from kzengine.runtime.progress import report

_COARSE, _FINE = 520, 800  # the image's longer side, at each of two scales
_STARTS = 2  # the steady motions that the search begins with
# The quadratic terms that are tried first: of so many pixels, in so many directions.
_BENDS, _DIRECTIONS = (0.8, 2.0, 3.5), 6
# The degree of a path, and its samples during the search. The result has more samples.
_DEGREE, _POSES = 3, 40

_BLOCK = 64  # pixels a side, within which the blur hardly varies
_MOST_BLOCKS = 160
# The grid of motions that is searched: so many rotations, this many pixels apart, and so
# many shifts along each axis, one pixel apart.
_ROTATIONS, _ROTATION_STEP, _SHIFTS = 19, 1.33, 37
_LEAST_ROTATION = 2  # steps; a smaller one counts as a uniform blur
# The least vote for a motion, in standard deviations of all votes. Chance reaches about 5.
_SIGNIFICANT = 6.0
_LIFTER_RADIUS = 2.0  # pixels from a cepstrum's origin
_NOISE_QUANTILE = 0.3  # the quantile of the power that is taken for the noise's
_ZERO_FILL = 0.01  # the power that a real kernel passes at its zeros


@dataclass(frozen=True)
class RotationFit:
    """The best path of poses, and how well the image supports it."""

    shakes: tuple[CameraShake, ...]
    """The path and its point reflection, which have the same power spectra."""
    advantage: float
    """The share of its cepstral correlation that the best uniform kernel lacks."""
    significance: float
    """The logarithm of the best steady motion's vote, over the least significant vote."""


def fit_rotation(grey: GreyPyramid, uniform_kernel: Array) -> RotationFit | None:
    """Fit a path from coarse to fine, and compare it with the best uniform kernel.

    Return None if the image is too small, or shows no significant rotation.
    """
    if min(grey.size) * min(1, _COARSE / max(grey.size)) < 3 * _BLOCK:
        return None
    coarse = _BlockCepstra(grey, _COARSE)
    motions, vote = coarse.steady_motions(_STARTS)
    if not motions:
        return None
    report("Following the camera's rotation", 0.75)
    fits = parallel_map(partial(_quadratic_path, coarse), motions)
    path, _ = max(fits, key=lambda fit: fit[1])
    fine = _BlockCepstra(grey, _FINE)
    path = path * coarse.reduction / fine.reduction
    path = np.pad(path, ((0, _DEGREE - len(path)), (0, 0)))
    path, correlation = _compass_search(fine, (0.8, 0.3), path)
    poses = round(3 * _POSES * fine.reduction)
    centre = grey.size[0] / 2, grey.size[1] / 2
    shakes = tuple(
        replace(_shake(one, fine, poses).reduced(1 / fine.reduction), centre=centre)
        for one in (path, path * (-1) ** np.arange(_DEGREE)[:, None])
    )
    uniform = trimmed(resized(uniform_kernel, 1 / fine.reduction)).astype(np.float32)
    advantage = (correlation - fine.correlation(uniform[None])) / max(correlation, 1e-6)
    return RotationFit(shakes, float(np.clip(advantage, -1, 1)), float(np.log(vote)))


class _BlockCepstra:
    """The cepstra of overlapping blocks, which show how the blur varies across the image.

    The image is downsampled to at most `longest_side` pixels. Poses are in those pixels.
    """

    def __init__(self, grey: GreyPyramid, longest_side: int) -> None:
        self.reduction = max(1.0, max(grey.size) / longest_side)
        plane, _ = grey.patch(self.reduction, max(grey.size))
        stride = max(_BLOCK // 2, round((plane.size / _MOST_BLOCKS) ** 0.5))
        windows = np.lib.stride_tricks.sliding_window_view(plane, (_BLOCK, _BLOCK))
        blocks = windows[::stride, ::stride]
        corners = np.indices(blocks.shape[:2]).reshape(2, -1).T * stride
        self.centres = corners + (_BLOCK - np.array(plane.shape)) / 2
        """The row and column of each block's centre, from the centre of the image."""
        self.radians_per_pixel = 2 / math.hypot(*plane.shape)
        """The rotation that moves a corner of the image by one pixel."""
        power, _ = tapered_power(blocks.reshape(-1, _BLOCK, _BLOCK))
        noise = np.float32(np.quantile(power, _NOISE_QUANTILE) + 1e-12)
        # A sharp photograph's power falls as 1 / f². Fit its level at low frequencies.
        down = np.fft.fftfreq(_BLOCK, 1 / _BLOCK)[:, None]
        squared = (down**2 + np.arange(_BLOCK // 2 + 1) ** 2).astype(np.float32).clip(1)
        level = np.median((power * squared)[:, (squared > 2) & (squared < 20)], axis=1)
        snr = 3 * level[:, None, None] / squared / noise
        self._cepstra = Cepstra(power, float(noise), snr, _LIFTER_RADIUS)

    def correlation(self, kernels: Array) -> float:
        """Return the correlation with the cepstra of these kernels, one for each block."""
        return self._cepstra.correlation(kernels, _ZERO_FILL)

    def steady_motions(self, count: int) -> tuple[list[Array], float]:
        """Find up to `count` motions of constant speed, by a Hough transform of the dips.

        Each is the change of pose over the exposure. There are none if the blur is the
        same all over the image. Also return the best vote, over the least significant one.
        """
        dips = self._varying_dips()
        # A motion and its reverse leave the same dips, so only one sense is searched.
        votes = np.stack([self._votes(dips, step) for step in range(_ROTATIONS)])
        votes /= votes.std() + 1e-12
        votes[:_LEAST_ROTATION] = -np.inf
        is_peak = votes == scipy.ndimage.maximum_filter(votes, 3)
        peaks = np.argwhere(is_peak & (votes > _SIGNIFICANT))
        peaks = peaks[np.argsort(-votes[*peaks.T])[:count]]
        motions = (peaks - [0, _SHIFTS // 2, _SHIFTS // 2]) * [_ROTATION_STEP, 1, 1]
        return [*motions], float(votes.max()) / _SIGNIFICANT

    def _votes(self, dips: Array, step: int) -> Array:
        """Return the (shifts, shifts) votes for the rotation of so many steps.

        A vote is the sum over the blocks of `dips`, interpolated bilinearly at the offset
        by which the motion displaces each block.
        """
        angle = step * _ROTATION_STEP * self.radians_per_pixel
        whole, fraction = np.divmod(angle * self.centres[:, ::-1] * [1, -1], 1)
        shifts = np.arange(_SHIFTS + 1) - _SHIFTS // 2
        rows, columns = ((at[:, None] + shifts).astype(int) % _BLOCK for at in whole.T)
        blocks = np.arange(len(dips))[:, None, None]
        near = dips[blocks, rows[:, :, None], columns[:, None]]
        near = near[:, :-1] + fraction[:, :1, None] * np.diff(near, axis=1)
        near = near[..., :-1] + fraction[:, 1:, None] * np.diff(near, axis=2)
        return near.sum(axis=0)

    def _varying_dips(self) -> Array:
        """Return how much deeper each block's cepstrum dips than the mean block's does."""
        cepstra, distance = self._cepstra.values, self._cepstra.distance
        rings = distance.round().astype(int)

        def radial_mean(values: Array) -> Array:
            totals = np.bincount(rings.ravel(), values.mean(axis=0).ravel())
            return (totals / np.bincount(rings.ravel()))[rings]

        # The isotropic part is the scene's own spectrum.
        dips = radial_mean(cepstra) - cepstra
        # Squaring lets a few clear dips outweigh the many blocks that show none.
        dips = dips.clip(0) ** 2 / (radial_mean(dips**2) + 1e-12) * (distance > 1.5)
        return dips - dips.mean(axis=0)


def _quadratic_path(cepstra: _BlockCepstra, motion: Array) -> tuple[Array, float]:
    """Fit a path of degree 2, from the best of several bends of a steady motion."""
    angles = np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS
    starts = [
        np.array([motion / 2, [0, depth * np.cos(angle), depth * np.sin(angle)]])
        for depth, angle in product(_BENDS, angles)
    ]
    best = max(starts, key=partial(_correlation, cepstra))
    return _compass_search(cepstra, (1.0, 0.5), best)


def _correlation(cepstra: _BlockCepstra, path: Array) -> float:
    """Return the correlation of the blocks' cepstra with those that the path predicts."""
    shake = _shake(path, cepstra, _POSES)
    return cepstra.correlation(shake.kernels_at(cepstra.centres))


def _compass_search(
    cepstra: _BlockCepstra, steps: tuple[float, ...], path: Array
) -> tuple[Array, float]:
    """Maximise the cepstral correlation by moving one coefficient at a time.

    `steps` are the sizes of the moves, in pixels. Return the path and its correlation.
    """
    best = _correlation(cepstra, path)
    for step, index in product(steps, np.ndindex(path.shape)):
        for sign in (1, -1):
            before = best
            for _ in range(6):
                moved = path.copy()
                moved[index] += sign * step
                if (correlation := _correlation(cepstra, moved)) <= best:
                    break
                path, best = moved, correlation
            if best > before:
                break
    return path, best


def _shake(path: Array, cepstra: _BlockCepstra, count: int) -> CameraShake:
    """Return `count` poses along the path, as a shake about row 0 and column 0."""
    times = (np.arange(count) + 0.5) * 2 / count - 1
    poses = np.polynomial.legendre.legvander(times, len(path))[:, 1:] @ path
    return CameraShake(poses * [cepstra.radians_per_pixel, 1, 1], (0, 0))
