"""The true picture, against which a restoration is measured."""

import numpy as np
from numpy.typing import ArrayLike

from kzengine.image.boxes import Box, strips
from kzengine.image.image import Image
from kzengine.image.measures import decibels
from kzengine.image.scale import type_white
from kzengine.restoration.algorithm import ImageAlgorithm
from kzengine.runtime.arrays import Array, numeric_array, ratio
from kzengine.runtime.parallel import parallel_map


class Reference:
    """Measures RelErr and PSNR. They are always those of the whole picture, without its gaps."""

    def __init__(self, image: Image, reference: ArrayLike) -> None:
        reference = numeric_array("reference", reference)
        if reference.shape != image.given_shape:
            raise ValueError(
                f"reference has shape {reference.shape} but image has shape "
                f"{image.given_shape}"
            )
        colour = reference.reshape(image.pixels.shape)[..., : image.shape[3]]
        if not all(np.isfinite(frame).all() for frame in colour):
            raise ValueError("reference holds NaN or infinite values")
        self._colour = _on_scale_of(image, colour)
        self._given = image.pixels[..., : image.shape[3]]
        self._scale = image.scale
        no_gaps = np.broadcast_to(False, colour.shape[:3])
        self._gaps = no_gaps if image.gaps is None else image.gaps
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
        error = float(self._errors.sum())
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


def _on_scale_of(image: Image, colour: Array) -> Array:
    """Convert a true photograph of another type. Other values are taken as they are."""
    white = type_white(colour.dtype)
    if not image.scale.is_photograph or white in (None, image.scale.span):
        return colour
    fills_its_type = white / 257 < colour.max() <= 2 * white or white == 255
    return colour * (image.scale.span / white) if fills_its_type else colour
