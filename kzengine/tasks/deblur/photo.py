"""Deblurring photographs: `fast` and `best`."""

from dataclasses import replace
from functools import partial

import numpy as np

from kzengine.arrays import Array, Batch
from kzengine.imaging.chunks import Chunk, ChunkedRestoration, plan_chunks
from kzengine.imaging.layouts import Whole
from kzengine.imaging.noise import estimate_noise
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.photo_blur import PhotoBlur
from kzengine.imaging.plug_and_play import PlugAndPlayPrior
from kzengine.imaging.restoration import Embedding, Restoration
from kzengine.imaging.splitting import HalfQuadraticSplitting, splitting_settings
from kzengine.imaging.tiles import Tile
from kzengine.parallel import parallel_map
from kzengine.plans import Stepper
from kzengine.settings import ResolvedSettings, Settings
from kzengine.systems import System
from kzengine.tasks.deblur.highlights import with_highlights_tamed
from kzengine.tasks.deblur.recipes import RECIPES

NOISE_FLOOR = 0.005
"""No real kernel is exact, and its error acts as noise."""
_BYTES_A_VALUE = 16  # Z, X, the next X, and room for tiles


def start(
    source: NormalizedImage,
    kernel: Array,
    preset: str,
    settings: Settings,
    reference: Array | None,
) -> Stepper:
    chunks = _chunks(source)
    if len(chunks) == 1:
        return _start_chunk(kernel, preset, settings, source, reference)
    # One noise level for all chunks, or the picture would jump where they meet.
    noise = resolve(source, kernel, preset, settings).settings.noise
    begin = partial(_start_chunk, kernel, preset, replace(settings, noise=noise))
    return ChunkedRestoration(source, chunks, begin, reference)


def resolve(
    source: NormalizedImage, kernel: Array, preset: str, settings: Settings
) -> ResolvedSettings:
    seen = (
        with_highlights_tamed(source, kernel) if len(_chunks(source)) == 1 else source
    )
    system = _system(seen, kernel, preset)
    return ResolvedSettings(
        _settings(seen, system, preset, settings), len(system.norms), None
    )


def _start_chunk(
    kernel: Array,
    preset: str,
    settings: Settings,
    source: NormalizedImage,
    reference: Array | None,
) -> Restoration:
    seen = with_highlights_tamed(source, kernel)
    system = _system(seen, kernel, preset)
    settings = _settings(seen, system, preset, settings)
    embedding = _Scene(source, seen, system)
    method = HalfQuadraticSplitting(
        system,
        PlugAndPlayPrior(
            Whole(source.shape[0], system.shape[2:], source.colour_basis())
        ),
        RECIPES[preset].schedule(settings.noise),
        settings,
        embedding.embed(source.colour),
        embedding.truth(reference),
    )
    return Restoration(method, embedding)


def _chunks(source: NormalizedImage) -> list[Chunk]:
    return plan_chunks(source, _BYTES_A_VALUE * source.colour[0].size)


def _system(source: NormalizedImage, kernel: Array, preset: str) -> PhotoBlur:
    return PhotoBlur(kernel, source.read, source.shape, RECIPES[preset].edge_steps)


def _settings(
    source: NormalizedImage, system: PhotoBlur, preset: str, settings: Settings
) -> Settings:
    if settings.noise is None:
        # In a sharp picture fine detail passes for noise, and there is no blur whose
        # undoing would amplify either.
        measured = estimate_noise(source, system.psf) if any(system.border) else 0.0
        settings = replace(settings, noise=max(measured, NOISE_FLOOR))
    return splitting_settings(system, RECIPES[preset].phases, settings)


class _Scene(Embedding):
    """X is (frames, channels, height, width), and goes on past the frame by half the
    kernel.
    """

    def __init__(
        self, source: NormalizedImage, seen: NormalizedImage, system: PhotoBlur
    ) -> None:
        super().__init__(source)
        self._seen = seen
        self._shape = system.shape
        self._border = system.border

    def render(self, x: Array) -> Array:
        source = self.source
        inside = self.lay_out(x)
        pixels = source.pixels.copy()

        def fill(piece: Tile) -> None:
            unit = inside[piece.index]
            colour = source.from_unit(unit.clip(0, 1) if source.bounded else unit)
            if source.non_negative and not source.bounded:
                colour = np.maximum(colour, 0)
            for channel in range(colour.shape[3]):
                pixels[piece.index][..., channel] = colour[..., channel]

        parallel_map(fill, source.pieces())
        return pixels

    def embed(self, colour: Array) -> Array:
        x = np.empty(self._shape, np.float32)
        inside = self.lay_out(x)

        def fill(piece: Tile) -> None:
            inside[piece.index] = self.source.to_unit(colour[piece.index])

        parallel_map(fill, self.source.pieces())
        top, left = self._border
        bottom = x.shape[2] - top
        right = x.shape[3] - left
        x[:, :, :top] = x[:, :, top : top + 1]
        x[:, :, bottom:] = x[:, :, bottom - 1 : bottom]
        x[..., :left] = x[..., left : left + 1]
        x[..., right:] = x[..., right - 1 : right]
        return x

    def lay_out(self, x: Array) -> Array:
        top, left = self._border
        return x[:, :, top : x.shape[2] - top, left : x.shape[3] - left].transpose(
            0, 2, 3, 1
        )

    def lay_out_data(self, system: System, y: Array) -> Array:
        return y.transpose(1, 3, 0, 2)

    def lay_out_residual(self, system: System, x: Array) -> Array:
        return self._seen.read(self._seen.whole()) - self.lay_out_data(
            system, system.forward(x)
        )

    def lay_out_batch(self, system: System, batch: Batch) -> Array:
        used = np.zeros((len(system.norms), 1), np.float32)
        used[batch] = 1
        return np.broadcast_to(used, self.source.shape)
