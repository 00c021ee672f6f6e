"""Inpainting by low rank, as in section 5.2 of the paper."""

from dataclasses import replace

import numpy as np

from kzengine.algorithms.block_iterative import sweep_length, usual_batch
from kzengine.algorithms.kaczmarz import Kaczmarz
from kzengine.image.scale import type_range
from kzengine.priors import Nuclear
from kzengine.restoration.algorithm import ImageKaczmarz
from kzengine.restoration.problem import Problem, check_paper_size
from kzengine.runtime.arrays import Array, squared_norm
from kzengine.settings import or_else
from kzengine.systems import Entries


class PaperInpainting(ImageKaczmarz):
    """Completion under the tensor nuclear norm.

    X is (height, width, frames, colours), so that tubes run along time and colour.
    """

    title = "the paper preset"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        image, settings = problem.image, problem.settings
        check_paper_size(image.shape)
        values = image.read(image.whole, float).transpose(1, 2, 0, 3)
        system = Entries(values, ~image.holes.transpose(1, 2, 0))
        count = len(system.norms)
        is_in_batches = problem.prefers_plain_steps and not settings.accelerate
        batch = min(
            settings.batch or (usual_batch(count) if is_in_batches else count), count
        )
        # The nuclear norm dominates f once λ is a few times the largest singular value,
        # which this norm bounds.
        energy = squared_norm(system.data) * image.holes.size / count
        norm = (energy * image.shape[0] * image.shape[3]) ** 0.5
        lam = or_else(settings.lam, float(f"{4 * norm:.2g}"))
        steps = min(20_000, 1000 * sweep_length(system, batch))
        settings = replace(settings, batch=batch).otherwise(
            stepsize=1.0 if settings.accelerate else 1.9,
            max_iter=steps if image.holes.any() else 1,
            tol=1e-6,
        )
        Kaczmarz.__init__(self, system, Nuclear(lam), settings)
        # The paper's iterates are not clipped.
        limits = type_range(image.scale.dtype)
        scale = replace(image.scale, extremes=(-np.inf, np.inf), limits=limits)
        self.image = replace(image, scale=scale)

    def to_image(self, x: Array) -> Array:
        return x.transpose(2, 0, 1, 3)

    def from_image(self, colour: Array) -> Array:
        unit = self.image.scale.to_unit(colour, float)
        return np.ascontiguousarray(unit.transpose(1, 2, 0, 3))

    def _data_to_image(self, y: Array) -> Array:
        return self.to_image(self.system.adjoint(y))
