"""Deblurring photographs: `fast` and `best`."""

from dataclasses import replace
from functools import partial

import numpy as np

from kzengine.arrays import Array
from kzengine.imaging import srgb
from kzengine.imaging.blur_tiles import BlurTiles
from kzengine.imaging.blurs import BlurModel
from kzengine.imaging.chunks import Chunk, ChunkedRestoration, plan_chunks
from kzengine.imaging.kernels import trimmed
from kzengine.imaging.layouts import Whole
from kzengine.imaging.noise import estimate_noise, typical_gradient
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.photo_blur import Curve, PhotoBlur
from kzengine.imaging.plug_and_play import PlugAndPlayPrior
from kzengine.imaging.restoration import Restoration
from kzengine.imaging.scene import ExtendedScene
from kzengine.imaging.splitting import HalfQuadraticSplitting, splitting_settings
from kzengine.imaging.tiles import spread
from kzengine.plans import Stepper
from kzengine.settings import ResolvedSettings, Settings
from kzengine.tasks.deblur.finishing import finish
from kzengine.tasks.deblur.highlights import without_excess_light
from kzengine.tasks.deblur.photons.root_scale import OnRootScale, RootCurve
from kzengine.tasks.deblur.recipes import RECIPES

NOISE_FLOOR = 0.005
"""No real kernel is exact, and its error acts as noise."""
_VARYING_ERROR = 0.6
"""A blur that varies also changes within each tile, which errs in proportion to the
gradient.
"""
_PLACES = 7
_BYTES_A_VALUE = 16  # Z, X, the next X, and room for tiles


def start(
    source: NormalizedImage,
    model: BlurModel,
    preset: str,
    settings: Settings,
    reference: Array | None,
) -> Stepper:
    chunks = _chunks(source)
    if len(chunks) == 1:
        return _start_chunk(model, preset, settings, source, reference)
    # One noise level for all chunks, or the picture would jump where they meet.
    noise = resolve(source, model, preset, settings).settings.noise
    begin = partial(_start_chunk, model, preset, replace(settings, noise=noise))
    return ChunkedRestoration(source, chunks, begin, reference)


def resolve(
    source: NormalizedImage, model: BlurModel, preset: str, settings: Settings
) -> ResolvedSettings:
    source = OnRootScale(source) if settings.photons else source
    system = PhotoBlur(BlurTiles(model, source.shape), source, 0)
    return ResolvedSettings(
        _settings(source, system, preset, settings), len(system.norms), None
    )


def _start_chunk(
    model: BlurModel,
    preset: str,
    settings: Settings,
    source: NormalizedImage,
    reference: Array | None,
) -> Restoration:
    tiles = BlurTiles(model, source.shape)
    if settings.photons:
        source = OnRootScale(source)
        seen: NormalizedImage = source
        curve: Curve | None = RootCurve()
    else:
        seen = without_excess_light(source, tiles, settings.linear_light)
        curve = srgb if settings.linear_light else None
    system = PhotoBlur(tiles, seen, RECIPES[preset].edge_steps, curve)
    settings = _settings(source, system, preset, settings)
    embedding = ExtendedScene(source, tiles.border, system.residual_in, tiles.tiles)
    last_touches = partial(
        finish, system, seen, settings.halo, settings.grain, settings.noise
    )
    method = HalfQuadraticSplitting(
        system,
        PlugAndPlayPrior(
            Whole(source.shape[0], system.shape[2:], source.colour_basis())
        ),
        RECIPES[preset].schedule(settings.noise, settings.lam),
        settings,
        embedding.embed(seen.colour),
        embedding.truth(reference),
        last_touches if settings.halo or settings.grain else None,
    )
    return Restoration(method, embedding)


def _chunks(source: NormalizedImage) -> list[Chunk]:
    return plan_chunks(source, _BYTES_A_VALUE * source.colour[0].size)


def _settings(
    source: NormalizedImage, system: PhotoBlur, preset: str, settings: Settings
) -> Settings:
    if settings.noise is None:
        # In a sharp picture fine detail passes for noise, and there is no blur whose
        # undoing would amplify either.
        if not any(system.tiles.border):
            measured = 0.0
        elif system.tiles.is_uniform:
            measured = estimate_noise(source, system.tiles.kernel(source.whole()))
        else:
            measured = max(
                _error_of_varying_blur(source, system.tiles),
                _VARYING_ERROR * typical_gradient(source),
            )
        settings = replace(settings, noise=max(measured, NOISE_FLOOR))
    return splitting_settings(system, RECIPES[preset].phases, settings)


def _error_of_varying_blur(source: NormalizedImage, tiles: BlurTiles) -> float:
    """As for one kernel, in a few places with the kernel of each."""
    found = []
    for index in spread(len(tiles.tiles), _PLACES):
        tile = tiles.tiles[index]
        kernel = trimmed(tiles.kernel(tile))
        around = tile.grown(max(kernel.shape), tiles.size)
        found.append(estimate_noise(source.within(around), kernel))
    return float(np.median(found))
