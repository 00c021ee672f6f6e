"""Deblurring as in section 5.4 of the paper: channels count as frames, and the borders
are mirrored.
"""

from dataclasses import replace

import numpy as np

from kzengine.algorithms.kaczmarz import Kaczmarz
from kzengine.image.curves import SRGB
from kzengine.image.scale import type_range
from kzengine.priors import Nuclear
from kzengine.restoration.algorithm import ImageKaczmarz
from kzengine.restoration.deblur.noise import NoiseEstimator
from kzengine.restoration.problem import Problem, check_paper_size
from kzengine.runtime.arrays import Array
from kzengine.settings import or_else
from kzengine.systems import Convolution

# The paper's own margin, λ and batch size.
_LEAST_MARGIN = 14
_LAM = 0.1
_BATCH = 80


class PaperDeblurring(ImageKaczmarz):
    """Deconvolution as a t-product system, under the tensor nuclear norm.

    X is (width, frames and colours, height), with a mirrored margin on each side unless the
    blur is known to be circular.
    """

    title = "the paper preset"
    unused = (*ImageKaczmarz.unused, "find_borders")

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        image, settings = problem.image, problem.settings
        check_paper_size(image.shape)
        kernel = problem.blur.kernel()
        is_circular = problem.blur.is_circular_on(image.size)
        self._margin = 0 if is_circular else max(_LEAST_MARGIN, *kernel.shape)
        # The paper's iterates are not clipped at white.
        limits = image.scale.limits[0], type_range(image.scale.dtype)[1]
        self.image = replace(image, scale=replace(image.scale, limits=limits))
        system = Convolution(kernel, self.from_image(image.colour), self._margin)
        count = len(system.norms)
        batch = min(settings.batch or (count if settings.accelerate else _BATCH), count)
        settings = replace(settings, batch=batch).otherwise(
            stepsize=1.0 if settings.accelerate else 0.6 * system.safe_stepsize(batch),
            max_iter=1000,
            tol=1e-6,
            noise=NoiseEstimator(image).sensor_noise()
            if settings.noise is None
            else None,
        )
        Kaczmarz.__init__(self, system, Nuclear(or_else(settings.lam, _LAM)), settings)

    def to_image(self, x: Array) -> Array:
        inside = self._data_to_image(x)
        return SRGB.to_encoded(inside) if self.settings.linear_light else inside

    def from_image(self, colour: Array) -> Array:
        _, height, width, _ = colour.shape
        unit = self.image.scale.to_unit(colour, float)
        tensor = unit.transpose(2, 0, 3, 1).reshape(width, -1, height)
        if self.problem.settings.linear_light:
            tensor = SRGB.to_linear(tensor)
        margins = (self._margin, self._margin)
        return np.pad(tensor, (margins, (0, 0), margins), "symmetric")

    def _data_to_image(self, y: Array) -> Array:
        frames, height, width, colours = self.image.shape
        inside = y[self._margin :, :, self._margin :][:width, :, :height]
        return inside.reshape(width, frames, colours, height).transpose(1, 3, 0, 2)
