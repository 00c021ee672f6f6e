"""Inpainting photographs: `fast` and `best`."""

from dataclasses import replace
from functools import partial

import numpy as np

from kzengine.arrays import Array
from kzengine.imaging.chunks import Chunk, ChunkedRestoration, plan_chunks
from kzengine.imaging.guides import Guide
from kzengine.imaging.layouts import CELL, Cells
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.plug_and_play import PlugAndPlayPrior
from kzengine.imaging.restoration import Embedding, Restoration, result_of
from kzengine.imaging.splitting import (
    HalfQuadraticSplitting,
    Schedule,
    splitting_settings,
)
from kzengine.imaging.tiles import pooled
from kzengine.parallel import parallel_map, spans
from kzengine.plans import Stepper
from kzengine.progress import checkpoint
from kzengine.settings import ResolvedSettings, Settings
from kzengine.systems import Entries, System
from kzengine.tasks.inpaint import recipes
from kzengine.tasks.inpaint.first_guess import BroadFill, first_guess
from kzengine.tasks.inpaint.grain import add_grain
from kzengine.tasks.inpaint.holes import blank_result, mask_of


def start(
    source: NormalizedImage,
    preset: str,
    settings: Settings,
    reference: Array | None,
    guides: tuple[Guide, ...],
) -> Stepper:
    chunks = _chunks(source)
    if len(chunks) == 1:
        return _start_chunk(preset, guides, settings, source, reference)
    steps = resolve(source, preset, settings).settings.max_iter  # alike for all chunks
    begin = partial(_start_chunk, preset, guides, replace(settings, max_iter=steps))
    return ChunkedRestoration(source, chunks, begin, reference)


def resolve(
    source: NormalizedImage, preset: str, settings: Settings
) -> ResolvedSettings:
    """Texture copied into a wide hole will add to the constraints counted here."""
    parts = (source.part(chunk.frames) for chunk in _chunks(source))
    known = max((~_DamagedCells(part).missing for part in parts), key=np.count_nonzero)
    system = Entries(known, known)
    return ResolvedSettings(
        _settings(system, preset, settings), len(system.norms), None
    )


def _start_chunk(
    preset: str,
    guides: tuple[Guide, ...],
    settings: Settings,
    source: NormalizedImage,
    reference: Array | None,
    reduced: bool = False,
) -> Restoration:
    embedding = _DamagedCells(source)
    broad_fill = BroadFill(
        _fill_reduced_copy, recipes.SEARCHES[preset], guides, settings.seed or 0
    )
    guess, copied = first_guess(
        source, embedding.cells, None if reduced else broad_fill
    )
    system = Entries(guess, ~embedding.missing | copied)
    settings = _settings(system, preset, settings)
    schedule = Schedule(
        recipes.PHASES[preset],
        max(recipes.FIRST_SIGMA, settings.noise),
        max(recipes.LAST_SIGMA, settings.noise),
        strength=settings.lam,
    )
    prior = PlugAndPlayPrior(embedding.cells)
    method = HalfQuadraticSplitting(
        system,
        prior,
        schedule,
        settings,
        guess,
        embedding.truth(reference),
        partial(
            add_grain, source, embedding.cells, embedding.missing & ~copied, settings
        )
        if settings.grain
        else None,
    )
    return Restoration(method, embedding)


def _settings(system: System, preset: str, settings: Settings) -> Settings:
    return splitting_settings(
        system,
        recipes.PHASES[preset],
        settings.otherwise(stepsize=recipes.STEPSIZE, grain=1.0),
    )


def _chunks(source: NormalizedImage) -> list[Chunk]:
    """Each value in a damaged cell is held about ten times over, and the pixels once
    more while they are shown.
    """
    masks = [*mask_of(source)[:, None]] if source.shape[0] > 1 else []
    counts = parallel_map(
        lambda mask: int(pooled(mask, CELL, np.logical_or).sum()), masks
    )
    values = max(counts, default=0) * CELL**2 * source.shape[3]
    return plan_chunks(source, 40 * values + source.pixels[0].nbytes)


class _DamagedCells(Embedding):
    """X holds only the cells at the damage."""

    def __init__(self, source: NormalizedImage) -> None:
        super().__init__(source)
        checkpoint()
        self.cells = Cells(mask_of(source), source.read, source.colour_basis())
        self.missing = self.cells.pick(mask_of(source))

    def render(self, x: Array) -> Array:
        pixels = blank_result(self.source)
        for some in spans(len(x), (1 << 18) // CELL**2):
            missing = self.missing[some]
            places = tuple(
                np.broadcast_to(axis, missing.shape)[missing]
                for axis in self.cells.coordinates(some)
            )
            pixels[..., : x.shape[3]][places] = self.source.from_unit(
                x[some][missing].clip(*self.source.extremes)
            )
        return pixels

    def embed(self, colour: Array) -> Array:
        return self.source.to_unit(self.cells.pick(colour))

    def lay_out(self, x: Array) -> Array:
        whole = self.source.whole()
        return self.cells.paste(x, whole, self.source.read(whole))

    def lay_out_data(self, system: System, y: Array) -> Array:
        return self.cells.paste(
            system.adjoint(y),
            self.source.whole(),
            np.zeros(self.source.shape, np.float32),
        )


def _fill_reduced_copy(picture: Array, missing: Array) -> Array:
    source = NormalizedImage(
        np.where(missing[..., None], 0, picture.clip(0, 1)), False, missing
    )
    return result_of(
        _start_chunk("fast", (), Settings(grain=0), source, None, reduced=True)
    ).image
