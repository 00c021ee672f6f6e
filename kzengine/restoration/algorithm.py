"""What an algorithm on a picture adds to its textbook form: the picture of its iterate."""

from abc import abstractmethod
from copy import copy
from typing import Self

import numpy as np

from kzengine.algorithms.base import Algorithm
from kzengine.algorithms.kaczmarz import Kaczmarz
from kzengine.algorithms.records import Record
from kzengine.algorithms.stopping import StopReason
from kzengine.image.boxes import Box, strips
from kzengine.image.scale import type_range
from kzengine.restoration.problem import Problem
from kzengine.runtime.arrays import ALL, Array
from kzengine.runtime.parallel import parallel_map, spans
from kzengine.systems import System

_WORKING_BYTES = 800 << 20
# The most frames that a chunk shares with each neighbour. The first guess of a fill looks
# this far, and the denoisers gain little from frames further off.
_MOST_OVERLAP = 3


class ImageAlgorithm(Algorithm):
    """An algorithm whose X stands for an image.

    Each preset has a subclass of this and of one textbook algorithm. Its constructor takes
    the `Problem`, and resolves the settings for all the frames.
    """

    is_on_image = True
    system: System
    title = "this method"
    """What a note calls it."""
    unused: tuple[str, ...] = ()
    """The settings that it cannot use."""
    stops_at_noise = False
    """Whether `noise` only says when to stop."""
    bytes_per_frame = 0
    """Of working memory, or 0 if all frames have to be restored at once."""
    kept = ALL
    """The frames of `image` that go into the result. The others only give context."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.image = problem.image
        """The frames that it works on, with the scale that X is in."""

    @abstractmethod
    def to_image(self, x: Array) -> Array:
        """Return the picture of an iterate: (frames, height, width, colours), from 0 to 1."""

    @abstractmethod
    def from_image(self, colour: Array) -> Array:
        """Return the X for these colours, which are shaped and scaled as `image`'s."""

    def chunks(self) -> list[Self]:
        """Return a copy for each overlapping chunk of frames that fits in working memory."""
        count, unknown = self.image.shape[0], self.image.unknown
        length = max(1, _WORKING_BYTES // max(1, self.bytes_per_frame))
        overlap = 0 if count <= length else min(_MOST_OVERLAP, (length + 2) // 6)
        chunks = []
        for kept in spans(count, length - 2 * overlap):
            start = max(0, kept.start - overlap)
            stop = min(count, kept.stop + overlap)
            # A chunk needs at least one known pixel.
            while unknown is not None and unknown[start:stop].all():
                start = max(0, start - 1)
                stop = min(count, stop + 1)
            chunk = copy(self)
            chunk.image = self.image.in_frames(slice(start, stop))
            chunk.kept = slice(kept.start - start, kept.stop - start)
            chunks.append(chunk)
        return chunks

    def paint(self, colour: Array) -> None:
        """Write the answer into `colour`, which is shaped like `image`.

        Gaps, and frames that are not `kept`, stay as they are.
        """
        stays = np.ones(len(colour), bool)
        stays[self.kept] = False
        if self.image.gaps is not None:
            stays = self.image.gaps | stays[:, None, None]
        before = colour[stays]
        self._write(colour)
        colour[stays] = before

    def _write(self, colour: Array) -> None:
        """Write the answer's picture into `colour`; under a mask, only there."""
        unit = self.to_image(self.answer)
        scale = self.image.scale.for_type(colour.dtype)
        if (mask := self.image.mask) is not None:
            colour[mask] = scale.from_unit(unit[mask].clip(*scale.extremes))
            return

        def write_strip(strip: Box) -> None:
            values = scale.from_unit(unit[strip.index])
            for channel in range(values.shape[3]):  # quicker, where X holds planes
                colour[strip.index][..., channel] = values[..., channel]

        parallel_map(write_strip, strips(colour.shape))

    def overflows(self, dtype: np.dtype) -> bool:
        """Tell whether the answer's peaks are higher than this type can hold.

        A photograph is expected to clip at white, and inpainting makes no new peaks.
        """
        image, scale = self.image, self.image.scale
        if not self.iteration or dtype.kind in "bf" or image.mask is not None:
            return False
        if scale.is_photograph and (
            scale.is_eight_bit or image.colour.max() >= scale.span
        ):
            return False
        highest = np.array([self.to_image(self.answer).max()])
        peak = scale.for_type(np.dtype(float)).from_unit(highest)[0]
        return bool(peak >= type_range(dtype)[1] - 0.5)

    def view(self, name: str) -> Array:
        """Give X, Z, the residual and the last batch as pictures."""
        if name == "x":
            return self.to_image(self.answer)
        values = super().view(name)
        if name == "z":
            return self.to_image(values)
        if name == "batch":
            used = np.zeros(self.system.data.shape, np.float32)
            used[values > 0] = 1
            return self._data_to_image(used)
        return self._data_to_image(values) if name == "residual" else values

    def _data_to_image(self, y: Array) -> Array:
        """Return the picture of an array like B, whose constraints by default are columns."""
        return y.transpose(1, 3, 0, 2)


class ImageKaczmarz(ImageAlgorithm, Kaczmarz):
    """Regularized Kaczmarz on a picture, as in the `paper` and `convex` presets.

    A subclass calls the constructors of both bases.
    """

    unused: tuple[str, ...] = ("halo", "grain", "photons")
    stops_at_noise = True


class Unchanged(ImageAlgorithm):
    """Leaves the picture as it is, for the reason that `message` gives."""

    name = "none"
    ended = StopReason.FINISHED

    def __init__(self, problem: Problem, message: str) -> None:
        super().__init__(problem)
        self.settings = problem.settings
        self.constraints = problem.image.shape[2]
        self._message = message

    def start(self) -> None:
        """Do nothing, since there is no iterate."""

    def step(self, count: int) -> None:
        """Do nothing, since there is no step to take."""

    def measure(self) -> Record:
        return Record(0, 0.0, 0.0, 0.0, 0.0)

    @property
    def answer(self) -> Array:
        return self.image.colour

    @property
    def planned_steps(self) -> int:
        return 1

    def message(self, reason: StopReason, last: Record) -> str:
        return self._message

    def to_image(self, x: Array) -> Array:
        return self.image.scale.to_unit(x)

    def from_image(self, colour: Array) -> Array:
        return colour

    def paint(self, colour: Array) -> None:
        """Leave the colours as they were given."""
