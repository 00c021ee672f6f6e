"""The true picture, against which a restoration is measured."""

import numpy as np

from kzengine.image.boxes import Box, strips
from kzengine.image.image import Image
from kzengine.image.measures import decibels
from kzengine.image.scale import type_white
from kzengine.restoration.algorithm import ImageAlgorithm
from kzengine.restoration.problem import Problem
from kzengine.runtime.arrays import Array, numeric_array, ratio
from kzengine.runtime.parallel import parallel_map


class Reference:
    """Measures RelErr and PSNR. They are those of the problem's extent, without its gaps."""

    def __init__(self, problem: Problem) -> None:
        image = problem.image
        reference = numeric_array("reference", problem.reference)
        if reference.shape != image.given_shape:
            raise ValueError(
                f"reference has shape {reference.shape} but image has shape "
                f"{image.given_shape}"
            )
        colour = reference.reshape(image.pixels.shape)[..., : image.shape[3]]
        if not all(np.isfinite(frame).all() for frame in colour):
            raise ValueError("reference holds NaN or infinite values")
        factor = _factor_to_scale_of(image, colour)
        self._colour = colour if factor == 1 else colour * factor
        self._given = image.pixels[..., : image.shape[3]]
        self._scale = image.scale
        no_gaps = np.broadcast_to(False, colour.shape[:3])
        self._gaps = no_gaps if image.gaps is None else image.gaps
        if (inside := problem.extent.inside) is not None:
            is_beyond = np.ones(image.size, bool)
            is_beyond[*inside] = False
            self._gaps = self._gaps | is_beyond
        self._count = int(np.count_nonzero(~self._gaps)) * image.shape[3]
        # RelErr is relative to the values, not to their range.
        zeros = np.broadcast_to(0, colour.shape)
        self._energy = float(
            self._squared_errors(zeros, self._colour, self._gaps).sum()
        )
        observed = self._given
        if image.mask is not None:
            observed = np.where(
                image.mask[..., None], 0, observed
            )  # holes may hold NaN
        self._errors = self._squared_errors(observed, self._colour, self._gaps)
        """The squared error of each frame and colour, as it stands."""
        self._outside_error = 0.0
        for pixels, truth in problem.extent.outside:
            self._add_outside(
                pixels[..., : image.shape[3]], truth[..., : image.shape[3]] * factor
            )

    def _add_outside(self, pixels: Array, truth: Array) -> None:
        """Count pixels that the run does not read, but for those that have no value."""
        gaps = ~np.isfinite(pixels + truth).all(axis=3)
        self._count += int(np.count_nonzero(~gaps)) * pixels.shape[3]
        self._outside_error += float(self._squared_errors(pixels, truth, gaps).sum())
        self._energy += float(self._squared_errors(0 * truth, truth, gaps).sum())

    def true_x(self, chunk: ImageAlgorithm) -> Array:
        """Return the X that stands for the true picture in this chunk."""
        return chunk.from_image(self._colour[chunk.image.index])

    def errors(self, chunk: ImageAlgorithm) -> tuple[float, float]:
        """Note the errors of a chunk's answer, and return the whole's RelErr and PSNR."""
        frames, rows, columns, colours = chunk.image.index
        colour = self._given[frames, ..., colours].copy()
        chunk.paint(colour[:, rows, columns])
        truth, gaps = self._colour[frames, ..., colours], self._gaps[frames]
        kept = chunk.kept
        sums = self._squared_errors(colour[kept], truth[kept], gaps[kept])
        self._errors[frames, colours][kept] = sums
        error = float(self._errors.sum()) + self._outside_error
        return ratio(error, self._energy), decibels(error / self._count)

    def _squared_errors(self, colour: Array, truth: Array, gaps: Array) -> Array:
        """Return their sums as (frames, colours), where black to white is 1."""

        def sums_in(strip: Box) -> Array:
            with np.errstate(all="ignore"):  # anything may lie in a gap
                errors = np.subtract(
                    colour[strip.index], truth[strip.index], dtype=float
                )
                errors /= self._scale.span
            errors[gaps[strip.index]] = 0
            return np.einsum("fhwc,fhwc->c", errors, errors)

        sums = parallel_map(sums_in, strips(colour.shape))
        return np.reshape(sums, (len(colour), -1, colour.shape[3])).sum(axis=1)


def _factor_to_scale_of(image: Image, colour: Array) -> float:
    """Return what converts a true photograph of another type. Other values stay as they are."""
    white = type_white(colour.dtype)
    if not image.scale.is_photograph or white in (None, image.scale.span):
        return 1.0
    fills_its_type = white / 257 < colour.max() <= 2 * white or white == 255
    return image.scale.span / white if fills_its_type else 1.0
