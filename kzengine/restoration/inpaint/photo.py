"""Inpainting photographs: `fast` and `best`.

The stages and their numbers come from a coordinate search over twelve pictures and
nine damages.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kzengine.algorithms.hqs import (
    HalfQuadraticSplitting,
    Phase,
    Schedule,
    hqs_settings,
)
from kzengine.algorithms.run import Run, finish
from kzengine.denoisers.fourier_blocks import FourierBlocks, alternating_blocks
from kzengine.denoisers.layout import CELL
from kzengine.denoisers.patch_groups import PatchGroups
from kzengine.denoisers.tiled import Blend
from kzengine.image.image import Image
from kzengine.image.scale import scale_of
from kzengine.restoration.algorithm import ImageAlgorithm
from kzengine.restoration.inpaint.cells import Cells, active_cells
from kzengine.restoration.inpaint.grain import add_grain
from kzengine.restoration.inpaint.initialisation import WideHoleFill, initial_iterate
from kzengine.restoration.inpaint.texture.fill import ShiftMapSearch
from kzengine.restoration.problem import Problem
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import parallel_map, spans
from kzengine.runtime.progress import checkpoint
from kzengine.settings import LoopSettings, Settings, or_else
from kzengine.systems import Entries

# The denoisers' σ at the first and the last stage, at full contrast.
_FIRST_SIGMA = 0.17
_LAST_SIGMA = 0.0033
_STEPSIZE = 1.3  # over-relaxation, which offsets the denoiser's shrinkage
_BYTES_PER_VALUE = 40  # each value in a damaged cell is held about ten times over


class _Tuning(NamedTuple):
    """What sets a preset apart."""

    phases: Sequence[Phase]
    searches: Sequence[ShiftMapSearch]
    """For texture to copy into wide holes. Without any, every hole starts smooth."""


def _groups_and_blocks(patch: int, stride: int, block: int) -> Blend:
    return [
        (PatchGroups(patch, stride, strength=1.4), 0.7),
        (FourierBlocks(block, block // 4, strength=1.5), 0.3),
    ]


_FAST = _Tuning(
    [
        Phase(16, alternating_blocks(32, 24, 32, 6), 0, 0.7, momentum=0.76),
        Phase(4, alternating_blocks(32, 24, 32, 6), 0.7, 1, momentum=0.5),
    ],
    [ShiftMapSearch(2500, 32)],
)
_BEST = _Tuning(
    [
        Phase(30, alternating_blocks(32, 24, 32, 12, overlap=4), 0, 0.6, momentum=0.78),
        Phase(
            26,
            [_groups_and_blocks(14, 6, 32), _groups_and_blocks(6, 4, 16)],
            0.33,
            1,
            momentum=0.72,
        ),
    ],
    [
        *_FAST.searches,
        ShiftMapSearch(6000, 64),
        ShiftMapSearch(2500, 32, along=1),
        ShiftMapSearch(6000, 32, along=1),
        ShiftMapSearch(2500, 32, along=0),
    ],
)


class PhotoInpainting(ImageAlgorithm, HalfQuadraticSplitting):
    """X holds only the 8 x 8 cells at the damage, and their known pixels are the
    constraints. So is any texture that the first guess copies into a wide hole.
    """

    def __init__(self, problem: Problem, copies_texture: bool = True) -> None:
        super().__init__(problem)
        image = problem.image
        self._phases, searches = _BEST if problem.preset == "best" else _FAST
        self._searches = searches if copies_texture else ()
        cells, holes = np.transpose(parallel_map(_counts, [*image.holes[:, None]]))
        self.constraints = max(1, int(CELL**2 * cells.sum() - holes.sum()))
        self.settings = self._settings_for(self.constraints)
        values = int(cells.max()) * CELL**2 * image.shape[3]
        self.bytes_per_frame = _BYTES_PER_VALUE * values + image.colour[0].nbytes

    def _settings_for(self, constraints: int) -> LoopSettings:
        settings = self.problem.settings.otherwise(stepsize=_STEPSIZE, grain=1.0)
        return hqs_settings(constraints, self._phases, settings)

    def start(self) -> None:
        image = self.image
        checkpoint()
        self._cells = Cells(image.holes, image.read, image.colour_basis())
        self._missing = self._cells.pick(image.holes)
        wide_hole_fill = None
        if self._searches:
            guides, seed = self.problem.guides, self.settings.seed
            wide_hole_fill = WideHoleFill(
                _fill_reduced_copy, self._searches, guides, seed
            )
        guess, copied = initial_iterate(image, self._cells, wide_hole_fill)
        self._is_smooth = self._missing & ~copied
        system = Entries(guess, ~self._is_smooth)
        settings = self.settings = self._settings_for(len(system.norms))
        schedule = Schedule(
            self._phases,
            max(_FIRST_SIGMA * image.scale.contrast, settings.noise),
            max(_LAST_SIGMA * image.scale.contrast, settings.noise),
            strength=or_else(settings.lam, 1.0),
        )
        self._start_splitting(system, self._cells, schedule, guess)

    def _postprocess(self, x: Array, spare: Array) -> Array:
        if not self.settings.grain:
            return x
        add_grain(self.image, self._cells, self._is_smooth, self.settings, x, spare)
        return spare

    def to_image(self, x: Array) -> Array:
        whole = self.image.whole
        return self._cells.paste(x, whole, self.image.read(whole))

    def from_image(self, colour: Array) -> Array:
        return self.image.scale.to_unit(self._cells.pick(colour))

    def _write(self, colour: Array) -> None:
        """Write only the missing pixels, without making the whole picture."""
        x = self.answer
        scale = self.image.scale.for_type(colour.dtype)
        for some in spans(len(x), (1 << 18) // CELL**2):
            missing = self._missing[some]
            places = tuple(
                np.broadcast_to(axis, missing.shape)[missing]
                for axis in self._cells.coordinates(some)
            )
            colour[places] = scale.from_unit(x[some][missing].clip(*scale.extremes))

    def _data_to_image(self, y: Array) -> Array:
        blank = np.zeros(self.image.shape, np.float32)
        return self._cells.paste(self.system.adjoint(y), self.image.whole, blank)


def _counts(mask: Array) -> tuple[int, int]:
    """Count the cells that one frame's iterate holds, and the holes' pixels in them."""
    overhang = [(0, 0), *((0, -side % CELL) for side in mask.shape[1:])]
    holes = np.count_nonzero(np.pad(mask, overhang, "edge"))
    return int(np.count_nonzero(active_cells(mask))), int(holes)


def _fill_reduced_copy(picture: Array, missing: Array) -> Array:
    """Inpaint (height, width, colours) floats from 0 to 1, for a first guess."""
    colour = picture.clip(0, 1)[None]
    image = Image(colour, scale_of(colour, missing[None]), missing[None])
    inpainting = PhotoInpainting(
        Problem(image, Settings(grain=0)), copies_texture=False
    )
    finish(Run(inpainting))
    checkpoint()
    inpainting.paint(colour)
    return colour[0]
