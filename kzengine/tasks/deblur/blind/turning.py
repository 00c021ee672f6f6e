"""The shake of a camera that turned, as a smooth path of poses.

A path is the Legendre coefficients of its poses over time, one row a degree, in the
pixels of some scale. It is fitted to the spectra of blocks: fitted to a sketch of the
edges, as one kernel is, it shrinks to a point.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from kzengine.blur.camera_shake import CameraShake
from kzengine.blur.kernels import resized, trimmed
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import parallel_map
from kzengine.runtime.progress import report
from kzengine.tasks.deblur.blind import judging
from kzengine.tasks.deblur.blind.block_spectra import BLOCK, BlockSpectra
from kzengine.tasks.deblur.blind.grey import GreyPicture

COARSE = 520  # the picture's longer side, at each of two scales
FINE = 800
TILES = 8  # along that side
DEGREE = 3  # of the polynomials in time
STARTS = 4  # the steady turns that the search begins with
# A turn's lead over one kernel is in clutter, plus this for each share by which it
# agrees better with the spectra.
_WORTH_OF_AGREEMENT = 3.0
_CLEAR_LEAD = 0.25  # from this lead on a turn is preferred
_MOMENTS = 40  # in the search; the result has more for a longer path


class Tiles:
    """The whole picture in tiles, to judge a kernel for each."""

    def __init__(self, scene: GreyPicture) -> None:
        self.reduction = max(1.0, max(scene.size) / FINE)
        picture, _ = scene.patch(self.reduction, max(scene.size))
        side = min(*picture.shape, round(1.1 * max(picture.shape) / TILES))
        starts = [
            np.linspace(0, length - side, math.ceil(length / side)).round().astype(int)
            for length in picture.shape
        ]
        corners = np.array([*product(*starts)])
        self.places = corners + (side - np.array(picture.shape)) / 2
        self._patches = np.stack(
            [picture[top : top + side, left : left + side] for top, left in corners]
        )

    def measure(self, kernels: Array) -> judging.Measures:
        return judging.measure(self._patches, kernels)


@dataclass(frozen=True)
class Turn:
    shake: CameraShake
    gain: float
    """How much less cluttered its result is than the untouched picture."""
    beats_one_kernel: bool
    """Whether it clearly does, by its result and the spectra taken together."""


def turning_shake(scene: GreyPicture, rival: Array) -> Turn | None:
    """Return the best shake, held against the best single kernel.

    None if nothing speaks for a turn.
    """
    if min(scene.size) * min(1, COARSE / max(scene.size)) < 3 * BLOCK:
        return None
    coarse = BlockSpectra(scene, COARSE)
    paths = [
        np.pad(turn[None] / 2, ((0, 1), (0, 0))) for turn in coarse.steady_turns(STARTS)
    ]
    if not paths:
        return None
    report("Following the camera's turn", 0.75)
    path = max(
        parallel_map(partial(_fitted, coarse, (1.0, 0.5)), paths),
        key=lambda fit: fit[1],
    )[0]
    fine = BlockSpectra(scene, FINE)
    path = np.pad(
        path * coarse.reduction / fine.reduction, ((0, DEGREE - len(path)), (0, 0))
    )
    path, agreement = _fitted(fine, (1.0, 0.5, 0.25), path)
    # Spectra cannot tell a bend from its mirror image, but the pictures that they give
    # can.
    shakes = [
        _shake(one, fine, _MOMENTS)
        for one in (path, path * (-1) ** np.arange(DEGREE)[:, None])
    ]
    tiles = Tiles(scene)
    measures = parallel_map(
        lambda shake: tiles.measure(shake.kernels_at(tiles.places)), shakes
    )
    mirrored = int(measures[1].clutter < measures[0].clutter)
    path = path * (-1) ** (mirrored * np.arange(DEGREE)[:, None])
    shake = _shake(path, fine, round(3 * _MOMENTS * fine.reduction)).reduced(
        1 / fine.reduction
    )
    one_kernel = trimmed(resized(rival, 1 / fine.reduction))[None].astype(np.float32)
    kernels: list[Array] = [np.ones((1, 1, 1)), one_kernel]
    untouched, uniform = parallel_map(tiles.measure, kernels)
    # A tile's one kernel is only roughly its blur, so the residual says little here,
    # and the clutter decides.
    clutter = measures[mirrored].clutter
    closer = (agreement - fine.agreement(one_kernel)) / max(agreement, 1e-6)
    lead = uniform.clutter - clutter + _WORTH_OF_AGREEMENT * closer
    return Turn(
        replace(shake, centre=(scene.size[0] / 2, scene.size[1] / 2)),
        untouched.clutter - clutter,
        lead > _CLEAR_LEAD,
    )


def _fitted(
    spectra: BlockSpectra, steps: tuple[float, ...], path: Array
) -> tuple[Array, float]:
    """Find the path that agrees best, by a compass search with steps of these sizes; and how
    well it agrees.
    """

    def agreement(path: Array) -> float:
        return spectra.agreement(
            _shake(path, spectra, _MOMENTS).kernels_at(spectra.places)
        )

    best = agreement(path)
    for step, place in product(steps, np.ndindex(path.shape)):
        for sign in (1, -1):
            start = best
            for _ in range(6):
                moved = path.copy()
                moved[place] += sign * step
                if (score := agreement(moved)) <= best:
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
