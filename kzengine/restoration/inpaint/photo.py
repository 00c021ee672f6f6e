"""Inpainting photographs: `fast` and `best`.

The stages and their numbers come from a coordinate search over twelve pictures and
nine damages.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from kzengine.algorithms.hqs import (
    HalfQuadraticSplitting,
    Phase,
    Schedule,
    splitting_settings,
)
from kzengine.algorithms.plans import finish
from kzengine.denoisers.fourier_blocks import FourierBlocks, blocks_in_turn
from kzengine.denoisers.layout import CELL
from kzengine.denoisers.patch_groups import PatchGroups
from kzengine.denoisers.tiled import Blend, PlugAndPlayPrior
from kzengine.image.image import Image
from kzengine.image.scale import scale_of
from kzengine.restoration.embedding import Embedding
from kzengine.restoration.inpaint.cells import Cells, active_cells
from kzengine.restoration.inpaint.first_guess import BroadFill, first_guess
from kzengine.restoration.inpaint.grain import add_grain
from kzengine.restoration.inpaint.texture.fill import Search
from kzengine.restoration.preset import Preset, Problem, Run, Setup, Truth, no_truth
from kzengine.runtime.arrays import ALL, Array
from kzengine.runtime.parallel import parallel_map, spans
from kzengine.runtime.progress import checkpoint
from kzengine.settings import LoopSettings, Settings, or_else
from kzengine.systems import Entries, System

# The denoisers' σ at the first and the last stage, at full contrast.
_FIRST_SIGMA = 0.17
_LAST_SIGMA = 0.0033
_STEPSIZE = 1.3  # past the data, which makes up for what the denoiser takes back
_BYTES_A_VALUE = 40  # each value in a damaged cell is held about ten times over


@dataclass(frozen=True)
class _PhotoInpainting(Preset):
    phases: Sequence[Phase]
    searches: Sequence[Search]
    """For texture to copy into wide holes. Without any, every hole starts smooth."""

    def set_up(self, problem: Problem) -> Setup:
        source = problem.source
        cells, holes = np.transpose(parallel_map(_counts, [*source.holes[:, None]]))
        # Texture that is copied into a wide hole will add to these.
        constraints = max(1, int(CELL**2 * cells.sum() - holes.sum()))
        return Setup(
            self._settings(constraints, problem.settings),
            constraints,
            partial(self._start, problem),
            _BYTES_A_VALUE * int(cells.max()) * CELL**2 * source.shape[3]
            + source.colour[0].nbytes,
        )

    def _settings(self, constraints: int, asked: Settings) -> LoopSettings:
        defaults = asked.otherwise(stepsize=_STEPSIZE, grain=1.0)
        return splitting_settings(constraints, self.phases, defaults)

    def _start(self, problem: Problem, frames: slice, truth: Truth) -> Run:
        source = problem.source.in_frames(frames)
        embedding = _DamagedCells(source)
        cells = embedding.cells
        broad_fill = None
        if self.searches:
            seed = problem.settings.seed or 0
            broad_fill = BroadFill(
                _fill_reduced_copy, self.searches, problem.guides, seed
            )
        guess, copied = first_guess(source, cells, broad_fill)
        system = Entries(guess, ~embedding.missing | copied)
        settings = self._settings(len(system.norms), problem.settings)
        schedule = Schedule(
            self.phases,
            max(_FIRST_SIGMA * source.scale.contrast, settings.noise),
            max(_LAST_SIGMA * source.scale.contrast, settings.noise),
            strength=or_else(settings.lam, 1.0),
        )
        smooth = embedding.missing & ~copied
        last_touches = partial(add_grain, source, cells, smooth, settings)
        loop = HalfQuadraticSplitting(
            system,
            PlugAndPlayPrior(cells),
            schedule,
            settings,
            guess,
            truth(embedding),
            last_touches if settings.grain else None,
        )
        return loop, embedding


def _counts(mask: Array) -> tuple[int, int]:
    """Count the cells that one frame's iterate holds, and the holes' pixels in them."""
    overhang = [(0, 0), *((0, -side % CELL) for side in mask.shape[1:])]
    holes = np.count_nonzero(np.pad(mask, overhang, "edge"))
    return int(np.count_nonzero(active_cells(mask))), int(holes)


def _groups_and_blocks(patch: int, stride: int, block: int) -> Blend:
    return [
        (PatchGroups(patch, stride, strength=1.4), 0.7),
        (FourierBlocks(block, block // 4, strength=1.5), 0.3),
    ]


FAST = _PhotoInpainting(
    [
        Phase(16, blocks_in_turn(32, 24, 32, 6), 0, 0.7, momentum=0.76),
        Phase(4, blocks_in_turn(32, 24, 32, 6), 0.7, 1, momentum=0.5),
    ],
    [Search(2500, 32)],
)
BEST = _PhotoInpainting(
    [
        Phase(30, blocks_in_turn(32, 24, 32, 12, overlap=4), 0, 0.6, momentum=0.78),
        Phase(
            26,
            [_groups_and_blocks(14, 6, 32), _groups_and_blocks(6, 4, 16)],
            0.33,
            1,
            momentum=0.72,
        ),
    ],
    [
        *FAST.searches,
        Search(6000, 64),
        Search(2500, 32, along=1),
        Search(6000, 32, along=1),
        Search(2500, 32, along=0),
    ],
)


class _DamagedCells(Embedding):
    """X holds only the cells at the damage."""

    def __init__(self, source: Image) -> None:
        super().__init__(source)
        checkpoint()
        self.cells = Cells(source.holes, source.read, source.colour_basis())
        self.missing = self.cells.pick(source.holes)

    def paint(self, x: Array, colour: Array) -> None:
        scale = self.source.scale.for_type(colour.dtype)
        for some in spans(len(x), (1 << 18) // CELL**2):
            missing = self.missing[some]
            places = tuple(
                np.broadcast_to(axis, missing.shape)[missing]
                for axis in self.cells.coordinates(some)
            )
            colour[places] = scale.from_unit(x[some][missing].clip(*scale.extremes))

    def embed(self, colour: Array) -> Array:
        return self.source.scale.to_unit(self.cells.pick(colour))

    def lay_out(self, x: Array) -> Array:
        whole = self.source.whole
        return self.cells.paste(x, whole, self.source.read(whole))

    def lay_out_data(self, system: System, y: Array) -> Array:
        blank = np.zeros(self.source.shape, np.float32)
        return self.cells.paste(system.adjoint(y), self.source.whole, blank)


def _fill_reduced_copy(picture: Array, missing: Array) -> Array:
    """Inpaint (height, width, colours) floats from 0 to 1, for a first guess."""
    colour = picture.clip(0, 1)[None]
    source = Image(colour, scale_of(colour, missing[None]), missing[None])
    smooth = replace(FAST, searches=())
    loop, embedding = smooth._start(Problem(source, Settings(grain=0)), ALL, no_truth)
    finish(loop)
    checkpoint()
    embedding.paint(loop.answer, colour)
    return colour[0]
