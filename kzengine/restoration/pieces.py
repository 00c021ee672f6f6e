"""The pieces in which a picture is restored, one after another.

A part is a channel or a volume that has nothing to do with the others. A long one is
cut into overlapping chunks of frames, so that working memory does not grow with it.
"""

from dataclasses import dataclass

import numpy as np

from kzengine.restoration.embedding import Embedding
from kzengine.restoration.preset import Problem, Setup
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import spans

_WORKING_BYTES = 800 << 20
# On each side; the first guess looks this far, and the denoisers gain little from
# further off.
_MOST_OVERLAP = 3


@dataclass(frozen=True, eq=False)
class Part:
    frames: slice
    colours: slice
    problem: Problem
    setup: Setup

    def of(self, pixels: Array) -> Array:
        """Return its view of an array that is shaped like the whole picture."""
        return pixels[self.frames, ..., self.colours]

    def pieces(self) -> list["Piece"]:
        """Cut it into chunks; into one, if all its frames fit in the working memory."""
        count = self.problem.source.shape[0]
        unknown = self.problem.source.unknown
        length = max(1, _WORKING_BYTES // max(1, self.setup.bytes_a_frame))
        overlap = 0 if count <= length else min(_MOST_OVERLAP, (length + 2) // 6)
        pieces = []
        for kept in spans(count, length - 2 * overlap):
            start = max(0, kept.start - overlap)
            stop = min(count, kept.stop + overlap)
            # A chunk needs something to go by.
            while unknown is not None and unknown[start:stop].all():
                start = max(0, start - 1)
                stop = min(count, stop + 1)
            pieces.append(Piece(self, slice(start, stop), kept))
        return pieces


@dataclass(frozen=True, eq=False)
class Piece:
    part: Part
    frames: slice
    """Those of the part's frames that its loop works on."""
    kept: slice
    """Those that go into the result. The others only help them."""

    @property
    def kept_of_own(self) -> slice:
        """The kept frames, counted from its own first."""
        first = self.frames.start
        return slice(self.kept.start - first, self.kept.stop - first)

    def inside_border(self, colour: Array) -> Array:
        box = self.part.problem.box
        return colour if box is None else colour[:, *box]

    def paint(self, embedding: Embedding, x: Array, colour: Array) -> None:
        """Write an iterate into the pixels of its frames. Gaps and the frames that only
        help stay as they are.
        """
        colour = self.inside_border(colour)
        stays = np.ones(len(colour), bool)
        stays[self.kept_of_own] = False
        if (gaps := self.part.problem.source.gaps) is not None:
            stays = gaps[self.frames] | stays[:, None, None]
        before = colour[stays]
        embedding.paint(x, colour)
        colour[stays] = before
