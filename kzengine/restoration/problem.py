"""A picture that is to be restored, and all that is known of its damage."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from kzengine.blur.base import NO_BLUR, Blur
from kzengine.image.boxes import Box
from kzengine.image.image import Image
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings

# The paper's prior takes the SVD of whole frames at every step, which needs seconds beyond:
_PAPER_FRAME = 1_100_000  # pixels
_PAPER_VALUES = 8_000_000


class Extent(NamedTuple):
    """The pixels on which an image is compared with its reference. By default, all its own."""

    inside: Box | None = None
    """The box of the image that counts."""
    outside: Sequence[tuple[Array, Array]] = ()
    """Pixels beyond the image that count too, in strips, each with its true pixels."""


@dataclass(frozen=True, eq=False)
class Problem:
    """An image, what is known of its damage, and the settings.

    The mask of missing pixels belongs to the image.
    """

    image: Image
    settings: Settings = field(default_factory=Settings)
    preset: str = "fast"
    blur: Blur = NO_BLUR
    guides: tuple[Any, ...] = ()
    """The user's hints for the fill of a wide hole."""
    reference: Any = None
    """The true picture, in the shape in which the image was given."""
    dtype: np.dtype | None = None
    """The result's type, if it is not the picture's. The numbers are the same in any."""
    prefers_plain_steps: bool = False
    """Whether Kaczmarz takes plain steps in batches where the settings leave that open."""
    extent: Extent = field(default_factory=Extent)
    """Where RelErr and PSNR are measured."""
    notes: tuple[str, ...] = ()
    """What was assumed in preparing it, a sentence each."""


class TooLargeForPreset(ValueError):
    """The picture needs a preset that works tile by tile."""


def check_paper_size(shape: tuple[int, ...]) -> None:
    """Refuse (frames, height, width, colours) that the `paper` preset cannot take."""
    if shape[1] * shape[2] > _PAPER_FRAME or math.prod(shape) > _PAPER_VALUES:
        raise TooLargeForPreset(
            f"{shape[0]} frame(s) of {shape[2]} x {shape[1]} are too large for the "
            f"paper preset, which takes {_PAPER_FRAME / 1e6:g} megapixels a frame and "
            f"{_PAPER_VALUES / 1e6:g} million values in all; use fast"
        )
