"""Kernels of any shape, coarse to fine.

There are several searches, because each fails on other pictures.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from kzengine.algorithms.richardson_lucy import RichardsonLucyUpdate
from kzengine.blur.kernels import centred, likeness, resized, trimmed
from kzengine.estimation.psf import lamps, variational
from kzengine.estimation.psf.clutter import clutter
from kzengine.estimation.psf.fitting import Caution, KernelFit, levelled, pruned
from kzengine.estimation.psf.grey import GreyPicture, as_light
from kzengine.estimation.psf.sketching import Sketching
from kzengine.estimation.psf.streaks import streak_kernel
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import parallel_map
from kzengine.runtime.progress import report

RATIO = 2**0.5  # between scales
SHARE = 4.5  # a kernel spans at most this part of the picture's shorter side
WIDEST = 85  # a kernel wider than this is searched for at a coarser scale, and enlarged
GROWTH = 3  # room to grow on each side, at each scale
# The side of the part of the picture that is looked at.
BEAM_PATCH = 416
TRACK_PATCH = 320
LAST_PATCH = 768
LAMP_PATCH = 384
_STREAK_SCALE = 1600  # the longer side of the picture in which streaks are sought
# The price of an edge falls from scale to scale.
COARSE_LAM = 0.015
FINE_LAM = 0.001
BEAM = Sketching(6, edge=0.7, caution=Caution(sparsity=0.01, haze=0.02, speck=0.06))
TRACK = Sketching(5, edge=0.3, caution=Caution(sparsity=0.005, haze=0.02, speck=0.06))
LAST = Sketching(8, edge=0.4, caution=Caution(sparsity=0.005, haze=0.02, speck=0.02))
SAME = 0.97  # the cosine from which two kernels count as one
_SOFTNESS = 0.5  # the σ of a sharp photograph's edges, in pixels
_FINE_LEVELS = 2  # at these a kernel is only polished
_SEED = np.pad([[0.5, 0.25], [0.25, 0.0]], (3, 2))


@dataclass(frozen=True, eq=False)
class Found:
    kernel: Array
    reduction: float
    """How many times smaller than the picture's own scale it is."""

    def at(self, reduction: float) -> Array:
        return trimmed(resized(self.kernel, self.reduction / reduction))


@dataclass(frozen=True)
class _Scale:
    level: int
    """0 is the picture's own."""
    lam: float
    """The price of an edge."""
    widest: float
    """The most that a kernel may span, in the picture's own pixels."""
    progress: float

    @property
    def reduction(self) -> float:
        return RATIO**self.level

    def start_from(self, found: Found) -> Array:
        """Return the kernel of the scale before, enlarged, with room to grow."""
        kernel = resized(np.pad(found.kernel, GROWTH), found.reduction / self.reduction)
        reach = max(4, math.ceil(self.widest / self.reduction / 2))
        rows, columns = (
            slice(max(0, side // 2 - reach), side // 2 + reach + 1)
            for side in kernel.shape
        )
        cut = kernel[rows, columns]
        return cut / cut.sum() if cut.any() else kernel


@dataclass(frozen=True)
class _Track:
    level_peaks: bool
    """A peak is often "no blur" in disguise, but sometimes a hand at rest."""
    skipped_scales: int = 0


def first_kernels(scene: GreyPicture) -> list[Found]:
    """Run the beam search, and two tracks beside it."""

    def search(track: _Track | None) -> list[Found]:
        if track is None:
            return _beam_search(scene)
        return [[found for _, found in _variational_track(scene, track)][-1]]

    searches = [None, _Track(level_peaks=False), _Track(level_peaks=True)]
    return [found for some in parallel_map(search, searches) for found in some]


def more_kernels(scene: GreyPicture) -> list[Found]:
    """Search from other first scales, on which a hard picture's outcome hangs."""
    tracks = [_Track(False, skipped_scales=1), _Track(True, skipped_scales=2)]
    return _followed(scene, tracks, (0.55, 0.7))


def kernels_in_light(light: GreyPicture) -> list[Found]:
    """Search the picture as its sensor saw it. Through a camera's curve, an edge is no
    convolution, and the other searches may collapse to a point.
    """
    tracks = [_Track(level_peaks=False), _Track(level_peaks=True, skipped_scales=3)]
    return _followed(light, tracks, (0.4, 0.55))


def kernel_of_lamps(colour: GreyPicture) -> Found | None:
    """Read the kernel off the streaks that lamps have left in this colour, if any."""
    reduction = max(1.0, max(colour.size) / _STREAK_SCALE)
    kernel = streak_kernel(_light_in(colour, reduction, _STREAK_SCALE))
    if kernel is None:
        return None
    light = _light_in(colour, reduction, LAMP_PATCH)
    kernel = lamps.improved(light, np.pad(kernel, GROWTH))
    return Found(trimmed(centred(pruned(kernel, LAST.caution))), reduction)


def _light_in(colour: GreyPicture, reduction: float, side: int) -> Array:
    return as_light(colour.patch(reduction, side)[0] / np.float32(colour.gain))


def refined(scene: GreyPicture, found: Found) -> Found:
    """Fit the kernel to more of the picture, with its faint parts."""
    reduction = max(1.0, found.reduction / RATIO)
    start = np.pad(found.at(reduction), GROWTH)
    fit = KernelFit(*scene.patch(reduction, LAST_PATCH), max(start.shape))
    return Found(trimmed(centred(LAST.improved(fit, start, FINE_LAM))), reduction)


@dataclass
class _SoftnessUpdate(RichardsonLucyUpdate):
    """Richardson-Lucy for a kernel that a Gaussian has blurred."""

    observed: Array

    def relative_residual(self, x: Array) -> Array:
        # A Gaussian filter is its own adjoint.
        return self.observed / (self.adjoint(x) + 1e-12) - 1

    def adjoint(self, y: Array) -> Array:
        return scipy.ndimage.gaussian_filter(y, _SOFTNESS, mode="constant")


def without_softness(kernel: Array) -> Array:
    """Take the softness of a sharp photograph's edges out of a kernel.

    A sketch has perfect steps, so its kernel holds that too. Undoing it would look harsh.
    """
    kernel = np.pad(kernel, 2)
    thin = _SoftnessUpdate(kernel, observed=kernel).run(10)
    return trimmed(thin / thin.sum())


def _scales(scene: GreyPicture) -> list[_Scale]:
    widest = min(min(scene.size) / SHARE, 300)
    levels = max(1, math.ceil(math.log(widest / len(_SEED), RATIO)))
    scales = []
    for level in range(levels, -1, -1):
        coarseness = min(1, level / min(levels, 7))
        lam = FINE_LAM * (COARSE_LAM / FINE_LAM) ** coarseness
        scales.append(_Scale(level, lam, widest, (1 - level / (levels + 1)) ** 3))
    return scales


def _beam_search(scene: GreyPicture) -> list[Found]:
    """Start a kernel at every scale, since no one scale suits all pictures, and take
    those with the least cluttered results on to the next.
    """
    leaders: list[Found] = []
    finished: list[Found] = []
    for scale in _scales(scene):
        starts = [scale.start_from(found) for found in leaders]
        if scale.level >= _FINE_LEVELS or not starts:
            starts.append(_SEED)
        patch, clipped = scene.patch(scale.reduction, BEAM_PATCH)
        results = [_sketched(patch, clipped, scale, start) for start in starts]
        ranked = [found for found, _ in sorted(results, key=lambda pair: pair[1])]
        is_cheap = max(patch.shape) < BEAM_PATCH / 2
        leaders = _distinct(ranked)[: 3 if is_cheap else 2]
        report("Estimating the blur", 0.4 * scale.progress, leaders[0].kernel)
        finished += [found for found in leaders if not scale.level or _is_wide(found)]
        leaders = [found for found in leaders if not _is_wide(found)]
        if not leaders:
            break
    return finished


def _sketched(
    patch: Array, clipped: Array, scale: _Scale, start: Array
) -> tuple[Found, float]:
    """Return the kernel that this start leads to, and the clutter of its result."""
    fit = KernelFit(patch, clipped, max(start.shape))
    kernel = trimmed(centred(BEAM.improved(fit, start, scale.lam)))
    return Found(kernel, scale.reduction), clutter(patch, kernel)


def _followed(
    scene: GreyPicture, tracks: list[_Track], stretch: tuple[float, float]
) -> list[Found]:
    """Follow each track to its end. The first reports progress, within `stretch`."""

    def follow(track: _Track) -> Found:
        for scale, found in _variational_track(scene, track):
            if track is tracks[0]:
                progress = float(np.interp(scale.progress, (0, 1), stretch))
                report("Estimating the blur", progress, found.kernel)
        return found

    return parallel_map(follow, tracks)


def _variational_track(
    scene: GreyPicture, track: _Track
) -> Iterator[tuple[_Scale, Found]]:
    """Take one kernel through all scales. It has no rivals on the way, since at coarse
    scales the right one may look worse than none.
    """
    scales = _scales(scene)
    found = None
    for scale in scales[min(track.skipped_scales, len(scales) - 1) :]:
        kernel = _SEED if found is None else scale.start_from(found)
        fit = KernelFit(*scene.patch(scale.reduction, TRACK_PATCH), max(kernel.shape))
        if scale.level >= _FINE_LEVELS:
            if track.level_peaks and found:
                kernel = levelled(kernel)
            kernel = variational.improved(fit, kernel)
        kernel = trimmed(centred(TRACK.improved(fit, kernel, scale.lam)))
        found = Found(kernel, scale.reduction)
        yield scale, found
        if _is_wide(found):
            break


def _is_wide(found: Found) -> bool:
    return (max(found.kernel.shape) + 2 * GROWTH) * RATIO > WIDEST


def _distinct(ranked: list[Found]) -> list[Found]:
    kept: list[Found] = []
    for found in ranked:
        if all(likeness(found.kernel, other.kernel) < SAME for other in kept):
            kept.append(found)
    return kept
