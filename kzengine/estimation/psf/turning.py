"""The shake of a camera that turned, as a smooth path of poses.

A path is the Legendre coefficients of its poses over time, one row a degree, in the
pixels of some scale. It is fitted to the spectra of blocks: fitted to a sketch of the
edges, as one kernel is, it shrinks to a point.
"""

from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from kzengine.blur.camera_shake import CameraShake
from kzengine.blur.kernels import resized, trimmed
from kzengine.estimation.psf.block_spectra import BLOCK, BlockSpectra
from kzengine.estimation.psf.grey import GreyPicture
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import parallel_map
from kzengine.runtime.progress import report

COARSE = 520  # the picture's longer side, at each of two scales
FINE = 800
DEGREE = 3  # of the polynomials in time
STARTS = 2  # the steady turns that the search begins with
# The bends that are tried first: so many pixels deep, in so many directions.
_BENDS, _DIRECTIONS = (0.8, 2.0, 3.5), 6
_MOMENTS = 40  # in the search; the result has more for a longer path


@dataclass(frozen=True)
class Turn:
    shakes: tuple[CameraShake, ...]
    """A path and its mirror image, which spectra cannot tell apart."""
    lead: float
    """The share by which it agrees better with the spectra than one kernel does."""
    traces: float
    """The logarithm of how clearly the blocks show a turn, over the least that counts."""


def turning_shake(scene: GreyPicture, rival: Array) -> Turn | None:
    """Return the best shake, held against the best single kernel.

    None if nothing speaks for a turn.
    """
    if min(scene.size) * min(1, COARSE / max(scene.size)) < 3 * BLOCK:
        return None
    coarse = BlockSpectra(scene, COARSE)
    turns, traces = coarse.steady_turns(STARTS)
    if not turns:
        return None
    report("Following the camera's turn", 0.75)
    path, _ = max(parallel_map(partial(_bent, coarse), turns), key=lambda fit: fit[1])
    fine = BlockSpectra(scene, FINE)
    path = np.pad(
        path * coarse.reduction / fine.reduction, ((0, DEGREE - len(path)), (0, 0))
    )
    path, agreement = _fitted(fine, (0.8, 0.3), path)
    moments = round(3 * _MOMENTS * fine.reduction)
    centre = scene.size[0] / 2, scene.size[1] / 2
    shakes = tuple(
        replace(_shake(one, fine, moments).reduced(1 / fine.reduction), centre=centre)
        for one in (path, path * (-1) ** np.arange(DEGREE)[:, None])
    )
    one_kernel = trimmed(resized(rival, 1 / fine.reduction))[None].astype(np.float32)
    lead = (agreement - fine.agreement(one_kernel)) / max(agreement, 1e-6)
    return Turn(shakes, float(np.clip(lead, -1, 1)), float(np.log(traces)))


def _bent(spectra: BlockSpectra, turn: Array) -> tuple[Array, float]:
    """Fit a path of degree 2, from the best of some bends of this steady turn."""
    angles = np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS
    starts = [
        np.array([turn / 2, [0, depth * np.cos(angle), depth * np.sin(angle)]])
        for depth, angle in product(_BENDS, angles)
    ]
    return _fitted(spectra, (1.0, 0.5), max(starts, key=partial(_agreement, spectra)))


def _agreement(spectra: BlockSpectra, path: Array) -> float:
    return spectra.agreement(_shake(path, spectra, _MOMENTS).kernels_at(spectra.places))


def _fitted(
    spectra: BlockSpectra, steps: tuple[float, ...], path: Array
) -> tuple[Array, float]:
    """Find the path that agrees best, by a compass search with steps of these sizes; and how
    well it agrees.
    """
    best = _agreement(spectra, path)
    for step, place in product(steps, np.ndindex(path.shape)):
        for sign in (1, -1):
            start = best
            for _ in range(6):
                moved = path.copy()
                moved[place] += sign * step
                if (score := _agreement(spectra, moved)) <= best:
                    break
                path = moved
                best = score
            if best > start:
                break
    return path, best


def _shake(path: Array, spectra: BlockSpectra, moments: int) -> CameraShake:
    """Return the shake along this path, centred on row 0 and column 0."""
    times = (np.arange(moments) + 0.5) * 2 / moments - 1
    poses = np.polynomial.legendre.legvander(times, len(path))[:, 1:] @ path
    return CameraShake(poses * [spectra.angle_step, 1, 1], (0, 0))
