"""Inpainting by low rank, as in section 5.2 of the paper."""

from dataclasses import replace

import numpy as np

from kzengine.algorithms.stepping import sweep_length
from kzengine.image.scale import capacity
from kzengine.priors import Nuclear
from kzengine.restoration.embedding import Embedding
from kzengine.restoration.preset import (
    Preset,
    Problem,
    Setup,
    check_paper_size,
    papers_loop,
)
from kzengine.runtime.arrays import Array, squared_norm
from kzengine.settings import or_else
from kzengine.systems import Entries, System


class _PaperInpainting(Preset):
    is_the_papers = True

    def set_up(self, problem: Problem) -> Setup:
        source, settings = problem.source, problem.settings
        check_paper_size(source.shape)
        values = source.read(source.whole, float).transpose(1, 2, 0, 3)
        system = Entries(values, ~source.holes.transpose(1, 2, 0))
        batch = min(settings.batch or len(system.norms), len(system.norms))
        # The nuclear norm dominates once λ is a few times the largest singular value,
        # which this norm bounds.
        energy = squared_norm(system.data) * source.holes.size / len(system.norms)
        norm = (energy * source.shape[0] * source.shape[3]) ** 0.5
        lam = or_else(settings.lam, float(f"{4 * norm:.2g}"))
        steps = min(20_000, 1000 * sweep_length(system, batch))
        settings = replace(settings, batch=batch, lam=lam).otherwise(
            stepsize=1.0 if settings.accelerate else 1.9,
            accelerate=False,
            max_iter=steps if source.holes.any() else 1,
            tol=1e-6,
        )
        # The paper's iterates are not clipped.
        scale = replace(
            source.scale,
            extremes=(-np.inf, np.inf),
            limits=capacity(source.scale.dtype),
        )
        embedding = _Tensor(replace(source, scale=scale))
        return papers_loop(
            system, Nuclear(lam), embedding, settings, "the paper preset"
        )


class _Tensor(Embedding):
    """X is (height, width, frames, colours), so that tubes run along time and colour."""

    def embed(self, colour: Array) -> Array:
        unit = self.source.scale.to_unit(colour, float)
        return np.ascontiguousarray(unit.transpose(1, 2, 0, 3))

    def lay_out(self, x: Array) -> Array:
        return x.transpose(2, 0, 1, 3)

    def lay_out_data(self, system: System, y: Array) -> Array:
        return self.lay_out(system.adjoint(y))


PAPER = _PaperInpainting()
