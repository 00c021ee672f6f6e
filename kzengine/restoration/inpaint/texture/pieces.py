"""The pieces that fill a hole: brought to full size, put in step, and joined without a
seam.
"""

import numpy as np
import scipy

from kzengine.image.pyramid import push_pull
from kzengine.restoration.inpaint.texture.canvas import Canvas
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint

_NUDGES = np.array(sorted(np.ndindex(3, 3), key=lambda nudge: nudge != (1, 1))) - 1
# A larger step at a seam is an edge that ends there. Spreading it out would leave a
# haze.
_LARGEST_STEP = 0.1
_SEAM_ERROR = 0.15  # a seam with a larger step is left to the run to mend


class Pieces:
    """`labels` is a picture of indices into `offsets`; outside the hole it has the
    last, which is no shift.
    """

    def __init__(self, canvas: Canvas, labels: Array, offsets: Array) -> None:
        self.canvas = canvas
        self._offsets = offsets
        self._labels = np.where(canvas.hole, labels, len(offsets) - 1).astype(np.int32)

    @classmethod
    def of(cls, canvas: Canvas, chosen: Array, offsets: Array) -> "Pieces":
        """Give each connected part a shift of its own, to be nudged on its own."""
        from skimage.measure import label

        picture = np.zeros(canvas.hole.shape, int)
        picture[canvas.hole] = chosen + 1
        parts = label(picture, connectivity=1)
        own = np.zeros((parts.max() + 1, 2), int)
        own[parts[canvas.hole] - 1] = offsets[chosen]
        return cls(canvas, parts - 1, own)

    def enlarged(self, canvas: Canvas) -> "Pieces":
        height, width = canvas.hole.shape
        labels = self._labels.repeat(2, 0).repeat(2, 1)[:height, :width]
        pieces = Pieces(canvas, labels, 2 * self._offsets)
        pieces._put_in_step()
        return pieces

    def joined(self, colours: int, pull: float) -> tuple[Array, Array, Array]:
        """Return the filled picture, where it is a copy, and where a seam shows."""
        checkpoint()
        canvas = self.canvas
        picture = canvas.features[..., :colours].copy()
        pixels = np.argwhere(canvas.hole)
        values, allowed = canvas.sources(
            pixels, self._offsets[self._labels[canvas.hole]]
        )
        picture[*pixels[allowed].T] = values[allowed, :colours]
        is_copied = np.zeros_like(canvas.hole)
        is_copied[*pixels[allowed].T] = True

        checkpoint()
        near, far = self._seams()
        steps = self._disagreement(near, far, 0)[:, :colours]
        size = np.linalg.norm(steps, axis=1, keepdims=True) / colours**0.5
        at_bad_seam = np.zeros_like(is_copied)
        at_bad_seam[*near[size[:, 0] > _SEAM_ERROR].T] = True
        steps *= np.minimum(1, _LARGEST_STEP / (size + 1e-9))
        box = tuple(slice(max(0, at.min() - 8), at.max() + 9) for at in pixels.T)
        corner = [span.start for span in box]
        picture[box] += _levelling(canvas.hole[box], near - corner, steps)
        picture[box] += pull * _toward_guess(
            canvas.features[box][..., :colours] - picture[box], canvas.hole[box]
        )
        return picture, is_copied, at_bad_seam

    def _seams(self) -> tuple[Array, Array]:
        """Return the neighbours that lie in different pieces, each pair in both orders."""
        ones = []
        others = []
        for axis, step in enumerate(np.eye(2, dtype=int)):
            checkpoint()
            ones.append(np.argwhere(np.diff(self._labels, axis=axis)))
            others.append(ones[-1] + step)
        return np.concatenate(ones + others), np.concatenate(others + ones)

    def _disagreement(self, near: Array, far: Array, nudge: Array | int) -> Array:
        """Return by how much the far piece exceeds the near one, where both have a source."""
        own = self._offsets[self._labels[*near.T]] + nudge
        other = self._offsets[self._labels[*far.T]]
        total = np.zeros((len(near), self.canvas.features.shape[2]), np.float32)
        count = np.zeros((len(near), 1), np.float32)
        for place in (near, far):
            mine, has_mine = self.canvas.sources(place, own)
            theirs, has_theirs = self.canvas.sources(place, other)
            # The picture's own pixels count even where they may not be copied.
            is_known = ~self.canvas.hole[*place.T]
            has_mine |= is_known & ~own.any(axis=1)
            has_theirs |= is_known & ~other.any(axis=1)
            both = (has_mine & has_theirs)[:, None]
            total += (theirs - mine) * both
            count += both
        # Where neither piece reaches under the other, the step across the seam has to
        # do.
        mine, has_mine = self.canvas.sources(near, own)
        theirs, has_theirs = self.canvas.sources(far, other)
        across = (theirs - mine) * (has_mine & has_theirs)[:, None]
        return np.where(count > 0, total / np.maximum(count, 1), across)

    def _put_in_step(self) -> None:
        """Nudge each shift, which a coarser scale knew only to a pixel.

        Pieces at the rim settle first.
        """
        near, far = self._seams()
        labels = self._labels[*near.T]
        for label in np.argsort(-np.bincount(labels, ~self.canvas.hole[*far.T])):
            checkpoint()
            own = labels == label
            if label < len(self._offsets) - 1 and own.sum() > 8:
                nudges = np.repeat(_NUDGES, own.sum(), axis=0)
                ones, others = (
                    np.tile(side[own], (len(_NUDGES), 1)) for side in (near, far)
                )
                errors = np.abs(self._disagreement(ones, others, nudges))
                self._offsets[label] += _NUDGES[
                    errors.reshape(len(_NUDGES), -1).sum(axis=1).argmin()
                ]


def _levelling(hole: Array, places: Array, steps: Array) -> Array:
    """Return what to add inside the hole to take these steps out: a Poisson equation (Pérez et
    al., 2003).
    """
    checkpoint()
    pull = np.zeros((*hole.shape, steps.shape[1]), np.float32)
    np.add.at(pull, tuple(places.T), steps)
    down, across = (
        2 - 2 * np.cos(np.pi * np.arange(side) / side) for side in hole.shape
    )
    laplacian = (down[:, None] + across).astype(np.float32)
    laplacian[0, 0] = np.inf
    change = scipy.fft.idctn(
        scipy.fft.dctn(pull, axes=(0, 1)) / laplacian[..., None], axes=(0, 1)
    )
    # The known pixels cannot move, so what they would have moved by is taken back.
    return (change - push_pull(change, ~hole)) * hole[..., None]


def _toward_guess(difference: Array, hole: Array) -> Array:
    """Return the broad part of the difference from the smooth guess, which knows the
    hole's overall light better than pieces from elsewhere do.
    """
    side = max(3, round(float(hole.sum()) ** 0.5 / 3))
    inside = hole[..., None].astype(np.float32)
    broad = difference * inside
    for _ in range(2):
        checkpoint()
        broad = scipy.ndimage.uniform_filter(broad, (side, side, 1))
    depth = scipy.ndimage.uniform_filter(inside, (side // 2 + 1, side // 2 + 1, 1))
    return broad * (2 * depth - 1).clip(0) * inside
