"""Deblurring photographs: `fast` and `best`.

The stages and their numbers come from a coordinate search over twelve pictures and
nine damages.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kzengine.algorithms.hqs import Phase, Schedule, hqs_settings
from kzengine.blur.base import Blur, Origin
from kzengine.denoisers.fourier_blocks import alternating_blocks
from kzengine.denoisers.layout import Dense
from kzengine.denoisers.patch_groups import PatchGroups
from kzengine.image.boxes import Box
from kzengine.image.curves import ROOT
from kzengine.restoration.deblur.highlights import without_excess_light
from kzengine.restoration.deblur.noise import NoiseEstimator
from kzengine.restoration.deblur.poisson.detection import has_photon_noise
from kzengine.restoration.deblur.postprocessing import postprocess
from kzengine.restoration.deblur.system import PhotoBlur
from kzengine.restoration.deblur.tiles import BlurTiles
from kzengine.restoration.planar import PlanarHqs
from kzengine.restoration.problem import Problem
from kzengine.runtime.arrays import Array, Batch
from kzengine.settings import Settings, or_else

# The post-processing for a blur that is known only roughly; chosen by eye.
_HALO = 0.3
_GRAIN = 0.5
_PHOTON_NOTE = "Its noise grows with the light, and was taken for photon noise."


class Tuning(NamedTuple):
    """What sets a preset apart."""

    phases: Sequence[Phase]
    last_sigma: float
    """As a multiple of the noise."""
    first_sigma: float = 0.0
    """At full contrast. It is at least twice the last."""
    damping: float = 0.0
    """γ = damping noise² / σ²."""
    boundary_steps: int = 0
    """The conjugate gradient steps of each stage on the unobserved boundary, for a narrow
    blur.
    """


class PhotoDeblurring(PlanarHqs):
    """The data step is a damped block projection. X extends beyond the picture by half the
    kernel, so that no boundary condition is assumed.
    """

    title = "deblurring a photograph"
    system: PhotoBlur
    in_linear_light = False
    fast = Tuning(
        [Phase(7, alternating_blocks(8, 4, 16), 0, 1, momentum=0.45)],
        last_sigma=1.5,
        first_sigma=0.11,
        damping=0.215,
        boundary_steps=2,
    )
    best = Tuning(
        [
            Phase(6, alternating_blocks(4, 12), 0, 0.25, momentum=0.4),
            Phase(10, [[(PatchGroups(6, 6), 1.0)]], 0.25, 1, momentum=0.35),
        ],
        last_sigma=2.0,
        first_sigma=0.15,
        damping=0.28,
        boundary_steps=5,
    )

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._tuning = self.best if problem.preset == "best" else self.fast
        settings = with_postprocessing(problem.blur, problem.settings)
        if settings.photons is None:
            photons = not settings.linear_light and has_photon_noise(self.image)
            settings = replace(settings, photons=photons)
            self.notes = (_PHOTON_NOTE,) if photons else ()
        if settings.photons:
            # The square root makes the variance of photon noise constant.
            self.image = replace(self.image, scale=self.image.scale.with_curve(ROOT))
            self.title = "deblurring photon noise"
            self.unused = ("linear_light",)
        # One noise level serves all chunks, or the picture would jump where they meet.
        if settings.noise is None:
            estimator = NoiseEstimator(self.image)
            noise = estimator.level_for(problem.blur, self.in_linear_light)
            settings = replace(settings, noise=noise)
        self.settings = hqs_settings(self.constraints, self._tuning.phases, settings)

    def start(self) -> None:
        image = self.image
        tiles = BlurTiles(self.problem.blur, image.shape)
        self._border = tiles.border
        system = self._make_system(tiles)
        layout = Dense(image.shape[0], system.shape[2:], image.colour_basis())
        x = self.from_image(system.image.colour)
        self._wrap_around(x)
        self._start_splitting(system, layout, self._make_schedule(), x)

    def _make_system(self, tiles: BlurTiles) -> PhotoBlur:
        curve = self.image.scale.curve
        observed = self.image if curve else without_excess_light(self.image, tiles)
        return PhotoBlur(tiles, observed, self._tuning.boundary_steps, curve)

    def _make_schedule(self) -> Schedule:
        """Plan σ for the stages.

        λ scales the noise that is assumed. It does so by a small power, since the result
        gets much noisier if too little is assumed.
        """
        tuning, contrast = self._tuning, self.image.scale.contrast
        lam = or_else(self.settings.lam, 1.0)
        noise = self.settings.noise * lam ** (0.4 if lam > 1 else 0.25)
        noise = max(noise, 1e-4 * contrast)
        # Under heavy noise, thresholds in proportion to it would remove the detail too.
        restraint = float(np.interp(noise / contrast, (0.025, 0.07), (1, 0.36)))
        last = tuning.last_sigma * noise * restraint
        first = max(tuning.first_sigma * contrast, 2 * last)
        data_variance = tuning.damping * noise**2 * restraint**0.7
        return Schedule(tuning.phases, first, last, data_variance, float(lam > 0))

    def _data_step(
        self, y: Array, batch: Batch, stepsize: float, damping: float
    ) -> None:
        self.system.project(self._z, y, batch, stepsize, damping)
        self._wrap_around(self._z)

    def _wrap_around(self, x: Array) -> None:
        """Under a circular blur, copy the opposite edges to what lies beyond the picture."""
        if self.problem.blur.is_circular_on(self.image.size):
            inside = Box.whole(self.image.size).moved(*self._border)
            padding = [(0, 0), (0, 0), *((side, side) for side in self._border)]
            x[...] = np.pad(x[..., *inside], padding, "wrap")

    def _postprocess(self, x: Array, spare: Array) -> Array:
        if not (self.settings.halo or self.settings.grain):
            return x
        postprocess(self.system, self.settings, x, spare)
        return spare

    def _residual_tiles(self) -> Iterator[tuple[Box, Array]]:
        for tile in self.system.tiles.tiles:
            yield tile, self.system.residual_in(self.answer, tile)


def with_postprocessing(blur: Blur, settings: Settings) -> Settings:
    """Fill in the automatic values that follow from how well the blur is known."""
    halo, grain = (0.0, 0.0) if blur.origin is Origin.EXACT else (_HALO, _GRAIN)
    return settings.otherwise(linear_light=blur.linear_light, halo=halo, grain=grain)
