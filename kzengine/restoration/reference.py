"""The true picture, against which a restoration is judged."""

import numpy as np
from numpy.typing import ArrayLike

from kzengine.algorithms.records import GroundTruth
from kzengine.image.boxes import Box, strips
from kzengine.image.image import Image
from kzengine.image.measures import decibels
from kzengine.image.scale import type_white
from kzengine.restoration.embedding import Embedding
from kzengine.restoration.pieces import Piece
from kzengine.runtime.arrays import Array, numeric_array, ratio
from kzengine.runtime.parallel import parallel_map


class Reference:
    """RelErr and PSNR are always those of the whole picture, without its gaps."""

    def __init__(self, given: Image, source: Image, reference: ArrayLike) -> None:
        reference = numeric_array("reference", reference)
        if reference.shape != given.given_shape:
            raise ValueError(
                f"reference has shape {reference.shape} but image has shape "
                f"{given.given_shape}"
            )
        colour = reference.reshape(given.pixels.shape)[..., : given.shape[3]]
        if not all(np.isfinite(frame).all() for frame in colour):
            raise ValueError("reference holds NaN or infinite values")
        self._colour = _on_scale_of(source, colour)
        self._given = given.pixels[..., : given.shape[3]]
        self._scale = source.scale
        no_gaps = np.broadcast_to(False, colour.shape[:3])
        self._gaps = no_gaps if source.gaps is None else source.gaps
        self._count = int(np.count_nonzero(~self._gaps)) * given.shape[3]
        # RelErr is relative to the values, not to their range.
        zeros = np.broadcast_to(0, colour.shape)
        self._energy = float(
            self._squared_errors(zeros, self._colour, self._gaps).sum()
        )
        seen = self._given
        if source.mask is not None:
            seen = np.where(source.mask[..., None], 0, seen)  # holes may hold NaN
        self._errors = self._squared_errors(seen, self._colour, self._gaps)

    def truth(self, piece: Piece, embedding: Embedding) -> GroundTruth:
        part = piece.part
        true_colour = part.of(self._colour)[piece.frames]

        def judge(x: Array) -> tuple[float, float]:
            """Note this iterate's errors, and return the RelErr and PSNR of the whole."""
            colour = part.of(self._given)[piece.frames].copy()
            piece.paint(embedding, x, colour)
            kept = piece.kept_of_own
            part.of(self._errors)[piece.kept] = self._squared_errors(
                colour[kept], true_colour[kept], self._gaps[part.frames][piece.kept]
            )
            error = float(self._errors.sum())
            return ratio(error, self._energy), decibels(error / self._count)

        return GroundTruth(embedding.embed(piece.inside_border(true_colour)), judge)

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


def _on_scale_of(source: Image, colour: Array) -> Array:
    """Convert a true photograph of another type. Other values are taken as they are."""
    white = type_white(colour.dtype)
    if not source.scale.is_photograph or white in (None, source.scale.span):
        return colour
    fills_its_type = white / 257 < colour.max() <= 2 * white or white == 255
    return colour * (source.scale.span / white) if fills_its_type else colour
