"""Deblurring photographs: `fast` and `best`.

The stages and their numbers come from a coordinate search over twelve pictures and
nine damages.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from kzengine.algorithms.hqs import (
    BYTES_A_VALUE,
    HalfQuadraticSplitting,
    Phase,
    Schedule,
    splitting_settings,
)
from kzengine.blur.base import Blur, Origin
from kzengine.denoisers.fourier_blocks import blocks_in_turn
from kzengine.denoisers.layout import Whole
from kzengine.denoisers.patch_groups import PatchGroups
from kzengine.denoisers.tiled import PlugAndPlayPrior
from kzengine.image.curves import ROOT
from kzengine.restoration.deblur.finishing import finish
from kzengine.restoration.deblur.highlights import without_excess_light
from kzengine.restoration.deblur.light import BlurOfLight
from kzengine.restoration.deblur.noise import NoiseGauge
from kzengine.restoration.deblur.poisson.preset import CountedLight
from kzengine.restoration.deblur.poisson.recognising import (
    has_photon_noise,
    is_points_of_light,
)
from kzengine.restoration.deblur.system import PhotoBlur
from kzengine.restoration.deblur.tiles import BlurTiles
from kzengine.restoration.embedding import Planes
from kzengine.restoration.preset import Preset, Problem, Run, Setup, Truth
from kzengine.settings import LoopSettings, Settings, or_else

# The last touches that a blur gets if it is known only roughly; chosen by eye.
_HALO = 0.3
_GRAIN = 0.5
_PHOTON_NOTE = "Its noise grows with the light, and was taken for photon noise."


@dataclass(frozen=True)
class PhotoDeblurring(Preset):
    phases: Sequence[Phase]
    phases_of_light: Sequence[Phase]
    """For `linear_light`, whose steps have a momentum of their own."""
    first_sigma: float
    last_sigma: float
    """As a multiple of the noise."""
    damping: float
    """γ = damping noise² / σ²."""
    edge_steps: int
    """The work spent at each stage on what lies past the frame, for a narrow blur."""
    counted_light: CountedLight
    """What takes its place for a volume, or for points of light."""

    def set_up(self, problem: Problem) -> Setup:
        source, asked = problem.source, problem.settings
        if problem.blur.spans_slices or is_points_of_light(problem):
            return self.counted_light.set_up(problem)
        settings = with_last_touches(problem.blur, asked)
        notes = []
        if asked.photons is None:
            photons = not asked.linear_light and has_photon_noise(source)
            settings = replace(settings, photons=photons)
            notes += [_PHOTON_NOTE] if photons else []
        if settings.photons:
            source = replace(source, scale=source.scale.through(ROOT))
        # One noise level serves all chunks, or the picture would jump where they meet.
        if settings.noise is None:
            noise = NoiseGauge(source).to_allow_for(
                problem.blur, _is_of_light(settings)
            )
            settings = replace(settings, noise=noise)
        preset = self
        if _is_of_light(settings):
            preset = replace(self, phases=self.phases_of_light)
        used = splitting_settings(source.shape[2], preset.phases, settings)
        return Setup(
            used,
            source.shape[2],
            partial(preset._start, replace(problem, source=source), used),
            BYTES_A_VALUE * source.colour[0].size,
            method=f"deblurring {'photon noise' if used.photons else 'a photograph'}",
            unused=("linear_light",) * bool(used.photons)
            + ("accelerate",) * _is_of_light(used),
            notes=tuple(notes),
        )

    def _start(
        self, problem: Problem, settings: LoopSettings, frames: slice, truth: Truth
    ) -> Run:
        source = seen = problem.source.in_frames(frames)
        tiles = BlurTiles(problem.blur, source.shape)
        if _is_of_light(settings):
            system: PhotoBlur = BlurOfLight(tiles, source)
        else:
            curve = source.scale.curve
            seen = source if curve else without_excess_light(source, tiles)
            system = PhotoBlur(tiles, seen, self.edge_steps, curve)
        embedding = Planes(source, tiles.border, system.residual_in, tiles.tiles)
        layout = Whole(source.shape[0], system.shape[2:], source.colour_basis())
        last_touches = partial(finish, system, seen, settings)
        loop = HalfQuadraticSplitting(
            system,
            PlugAndPlayPrior(layout),
            self._schedule(settings, source.scale.contrast),
            settings,
            embedding.embed(seen.colour),
            truth(embedding),
            last_touches if settings.halo or settings.grain else None,
        )
        return loop, embedding

    def _schedule(self, settings: LoopSettings, contrast: float) -> Schedule:
        """Plan σ for the stages. λ raises the noise that is assumed, by a small power,
        since too little of that amplifies noise steeply.
        """
        lam = or_else(settings.lam, 1.0)
        noise = max(settings.noise * lam ** (0.4 if lam > 1 else 0.25), 1e-4 * contrast)
        # Thresholds in proportion to heavy noise would wipe out the scene with it.
        restraint = float(np.interp(noise / contrast, (0.025, 0.07), (1, 0.36)))
        last = self.last_sigma * noise * restraint
        if _is_of_light(settings):
            return Schedule(self.phases, 2 * last, last, strength=float(lam > 0))
        first = max(self.first_sigma * contrast, 2 * last)
        data_variance = self.damping * noise**2 * restraint**0.7
        return Schedule(self.phases, first, last, data_variance, float(lam > 0))


def _is_of_light(settings: Settings) -> bool:
    return bool(settings.linear_light and not settings.photons)


def with_last_touches(blur: Blur, settings: Settings) -> Settings:
    """Fill in the automatic values that follow from how well the blur is known."""
    is_rough = blur.origin is not Origin.EXACT
    return settings.otherwise(
        linear_light=blur.linear_light, halo=_HALO * is_rough, grain=_GRAIN * is_rough
    )


FAST = PhotoDeblurring(
    [Phase(7, blocks_in_turn(8, 4, 16), 0, 1, momentum=0.45)],
    [Phase(12, blocks_in_turn(8, 4, 16), 0, 1)],
    first_sigma=0.11,
    last_sigma=1.5,
    damping=0.215,
    edge_steps=2,
    counted_light=CountedLight(steps=120),
)
BEST = PhotoDeblurring(
    [
        Phase(6, blocks_in_turn(4, 12), 0, 0.25, momentum=0.4),
        Phase(10, [[(PatchGroups(6, 6), 1.0)]], 0.25, 1, momentum=0.35),
    ],
    [
        Phase(6, blocks_in_turn(4, 12), 0, 0.25),
        Phase(14, [[(PatchGroups(6, 6, 0.93), 1.0)]], 0.25, 1),
    ],
    first_sigma=0.15,
    last_sigma=2.0,
    damping=0.28,
    edge_steps=5,
    counted_light=CountedLight(steps=400),
)
