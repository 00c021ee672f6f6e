"""The true picture, against which a restoration is judged."""

import numpy as np
from numpy.typing import ArrayLike

from kzengine.arrays import Array, numeric_array, ratio, squared_distance, squared_norm
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.tiles import Tile
from kzengine.measures import decibels
from kzengine.parallel import parallel_map


def as_reference(reference: ArrayLike, image_shape: tuple[int, ...]) -> Array:
    reference = numeric_array("reference", reference)
    if reference.shape != image_shape:
        raise ValueError(
            f"reference has shape {reference.shape} but image has shape {image_shape}"
        )
    return reference


class Reference:
    def __init__(self, source: NormalizedImage, reference: ArrayLike) -> None:
        self._source = source
        reference = as_reference(reference, source.given_shape)
        self.pixels = reference.reshape(source.pixels.shape)
        if not all(np.isfinite(frame).all() for frame in self.pixels):
            raise ValueError("reference holds NaN or infinite values")
        truth = self.pixels[..., : source.shape[3]]
        if source.bounded and (truth.dtype == np.uint8) != (
            source.pixels.dtype == np.uint8
        ):
            truth = (
                truth / 255
                if truth.dtype == np.uint8
                else truth * (255 if truth.max() <= 1 else 1)
            )
        self.colour = truth
        """Shaped and scaled like the source's colours."""
        # RelErr is relative to the values, not to their range.
        zero = float(source.to_unit(np.zeros(1), float)[0])
        self._energy = sum(
            squared_norm(source.to_unit(truth[piece.index], float) - zero)
            for piece in source.pieces()
        )

    def squared_error(self, picture: Array, frames: slice = slice(None)) -> float:
        """Of a picture that stands for these frames."""
        source = self._source.part(frames)
        truth = self.colour[frames]
        colour = picture[..., : source.shape[3]]

        def error_in(piece: Tile) -> float:
            return squared_distance(
                *(source.to_unit(a[piece.index], float) for a in (colour, truth))
            )

        return sum(parallel_map(error_in, source.pieces()))

    def figures(self, squared_error: float) -> tuple[float, float]:
        """The RelErr and PSNR that this error over all frames comes to."""
        return ratio(squared_error, self._energy), decibels(
            squared_error / self.colour.size
        )
