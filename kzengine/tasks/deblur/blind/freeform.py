"""Kernels of any shape, coarse to fine.

No one starting scale suits all pictures. So a search starts at every scale, and only
the best go on to the next.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from kzengine.arrays import Array
from kzengine.imaging.kernels import centred, resized, trimmed
from kzengine.parallel import parallel_map
from kzengine.progress import report
from kzengine.tasks.deblur.blind import judging
from kzengine.tasks.deblur.blind.fitting import Caution, KernelFit, pruned
from kzengine.tasks.deblur.blind.scene import Scene

RATIO = 2**0.5  # between scales
PATCH = 416
LAST_PATCH = 768
SHARE = 4.5  # a kernel spans at most this part of the picture's shorter side
WIDEST = 85  # a kernel wider than this is searched for at a coarser scale, and enlarged
GROWTH = 3  # room to grow on each side, at each scale
ROUNDS = 6
LAST_ROUNDS = 8
# The price of an edge falls from scale to scale, and round by round.
COARSE_LAM = 0.015
FINE_LAM = 0.001
LAST_LAM = 0.001
LEAST_LAM = 2e-4
DECAY = 1.2
USUAL = Caution(edge=0.7, sparsity=0.01, haze=0.02, speck=0.06)
OTHER = Caution(edge=0.2, sparsity=0.005, haze=0.02, speck=0.1)
LAST = Caution(edge=0.4, sparsity=0.005, haze=0.02, speck=0.02)


@dataclass(frozen=True)
class Found:
    kernel: Array
    reduction: float
    """How many times smaller than the picture's own scale it is."""
    clutter: float = 0.0

    def at(self, reduction: float) -> Array:
        return trimmed(resized(self.kernel, self.reduction / reduction))


def freeform_kernels(scene: Scene, caution: Caution) -> list[Found]:
    widest = min(min(scene.size) / SHARE, 300)
    levels = max(1, math.ceil(math.log(widest / 7, RATIO)))
    leaders: list[Found] = []
    finished: list[Found] = []
    for level in range(levels, -1, -1):
        reduction = RATIO**level
        starts = [_grown(found, reduction, widest) for found in leaders]
        if level > 1 or not starts:
            starts.append(np.pad([[0.5, 0.25], [0.25, 0.0]], (3, 2)))
        patch, clipped = scene.patch(reduction, PATCH)
        lam = FINE_LAM * (COARSE_LAM / FINE_LAM) ** min(1, level / min(levels, 7))
        search = partial(_search, patch, clipped, reduction, lam, caution, ROUNDS)
        ranked = sorted(parallel_map(search, starts), key=lambda found: found.clutter)
        is_cheap = max(patch.shape) < PATCH / 2
        leaders = _distinct(ranked)[: 3 if is_cheap else 2]
        report(
            "Estimating the blur",
            0.6 * (1 - level / (levels + 1)) ** 3,
            leaders[0].kernel,
        )
        finished += [found for found in leaders if not level or _is_wide(found)]
        leaders = [found for found in leaders if not _is_wide(found)]
        if not leaders:
            break
    return finished


def refined(scene: Scene, found: Found) -> Found:
    """Fitted to more of the picture, with its faint parts."""
    reduction = max(1.0, found.reduction / RATIO)
    patch, clipped = scene.patch(reduction, LAST_PATCH)
    return _search(
        patch,
        clipped,
        reduction,
        LAST_LAM,
        LAST,
        LAST_ROUNDS,
        np.pad(found.at(reduction), GROWTH),
    )


def _search(
    patch: Array,
    clipped: Array,
    reduction: float,
    lam: float,
    caution: Caution,
    rounds: int,
    kernel: Array,
) -> Found:
    fit = KernelFit(patch[None], clipped[None], max(kernel.shape), caution)
    for turn in range(rounds):
        kernel = pruned(
            fit.improve(kernel[None], max(LEAST_LAM, lam / DECAY**turn))[0], caution
        )
    kernel = trimmed(centred(kernel))
    return Found(kernel, reduction, judging.measure(patch[None], kernel[None]).clutter)


def _is_wide(found: Found) -> bool:
    return (max(found.kernel.shape) + 2 * GROWTH) * RATIO > WIDEST


def _grown(found: Found, reduction: float, widest: float) -> Array:
    kernel = resized(np.pad(found.kernel, GROWTH), found.reduction / reduction)
    half = max(4, math.ceil(widest / reduction / 2))
    cut = kernel[
        tuple(
            slice(max(0, side // 2 - half), side // 2 + half + 1)
            for side in kernel.shape
        )
    ]
    return cut / cut.sum() if cut.any() else kernel


def _distinct(ranked: list[Found]) -> list[Found]:
    kept: list[Found] = []
    for found in ranked:
        if all(likeness(found.kernel, other.kernel) < 0.97 for other in kept):
            kept.append(found)
    return kept


def likeness(one: Array, other: Array) -> float:
    """The cosine between two kernels, at the shift that makes it largest."""
    overlap = scipy.signal.fftconvolve(one, other[::-1, ::-1]).max()
    return float(overlap / (np.linalg.norm(one) * np.linalg.norm(other)))
