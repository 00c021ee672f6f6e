"""Inpainting by low rank, as in section 5.2 of the paper."""

from dataclasses import replace

import numpy as np

from kzengine.arrays import Array, squared_norm
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.restoration import Embedding, Restoration, check_paper_size
from kzengine.kaczmarz import RegularizedKaczmarz, resolved_for
from kzengine.priors import Nuclear
from kzengine.settings import ResolvedSettings, Settings
from kzengine.stepping import sweep_length
from kzengine.systems import Entries, System
from kzengine.tasks.inpaint.holes import blank_result, mask_of


def start(
    source: NormalizedImage, settings: Settings, reference: Array | None
) -> Restoration:
    system = _system(source)
    settings = _settings(source, system, settings)
    embedding = _Tensor(source)
    method = RegularizedKaczmarz(
        system, Nuclear(settings.lam), settings, embedding.truth(reference)
    )
    return Restoration(method, embedding)


def resolve(source: NormalizedImage, settings: Settings) -> ResolvedSettings:
    system = _system(source)
    return resolved_for(system, _settings(source, system, settings))


class _Tensor(Embedding):
    """X is (height, width, frames, channels), so that tubes run along time and
    colour.
    """

    def render(self, x: Array) -> Array:
        pixels = blank_result(self.source)
        mask = mask_of(self.source)
        pixels[..., : x.shape[3]][mask] = self.source.from_unit(self.lay_out(x)[mask])
        return pixels

    def embed(self, colour: Array) -> Array:
        return np.ascontiguousarray(
            self.source.to_unit(colour, float).transpose(1, 2, 0, 3)
        )

    def lay_out(self, x: Array) -> Array:
        return x.transpose(2, 0, 1, 3)

    def lay_out_data(self, system: System, y: Array) -> Array:
        return self.lay_out(system.adjoint(y))


def _system(source: NormalizedImage) -> Entries:
    check_paper_size(source.shape)
    values = source.read(source.whole(), float).transpose(1, 2, 0, 3)
    return Entries(values, ~mask_of(source).transpose(1, 2, 0))


def _settings(source: NormalizedImage, system: Entries, settings: Settings) -> Settings:
    batch = min(settings.batch or len(system.norms), len(system.norms))
    # The nuclear norm dominates once λ is a few times the largest singular value, which
    # this norm bounds.
    frames, height, width, channels = source.shape
    energy = squared_norm(system.data) * frames * height * width / len(system.norms)
    norm = (energy * frames * channels) ** 0.5
    steps = (
        min(20_000, 1000 * sweep_length(system, batch)) if mask_of(source).any() else 1
    )
    return replace(settings, batch=batch).otherwise(
        lam=float(f"{4 * norm:.2g}"),
        stepsize=1.0 if settings.accelerate else 1.9,
        accelerate=False,
        sequence="cyclic",
        max_iter=steps,
        tol=1e-6,
        noise=0.0,
        seed=0,
    )
