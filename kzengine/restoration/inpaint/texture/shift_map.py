"""A shift map: refining its offsets from coarse to fine, and blending its seams."""

import numpy as np
import scipy

from kzengine.image.pyramid import push_pull
from kzengine.restoration.inpaint.texture.features import Level
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint

# The changes of at most one pixel to an offset. No change comes first, and so wins ties.
_ADJUSTMENTS = np.array(sorted(np.ndindex(3, 3), key=lambda one: one != (1, 1))) - 1
# The largest step at a seam that is blended away. A larger one is an edge that ends at the
# seam, and blending it would leave a halo.
_MAX_BLENDED_STEP = 0.1
_BAD_SEAM_STEP = 0.15  # pixels at a larger step are left for the iteration to inpaint


class ShiftMap:
    """A division of a hole into connected segments, each copied from its own offset.

    `labels` is a (height, width) array of indices into `offsets`. The last offset is zero,
    and is that of all pixels outside the hole.
    """

    def __init__(self, level: Level, labels: Array, offsets: Array) -> None:
        self._level = level
        self._offsets = offsets
        self._labels = np.where(level.hole, labels, len(offsets) - 1).astype(np.int32)

    @classmethod
    def of(cls, level: Level, chosen: Array, offsets: Array) -> "ShiftMap":
        """Build the map from an index into `offsets` for each pixel of the hole.

        Each connected segment gets a copy of its offset, so that it is refined separately.
        """
        from skimage.measure import label

        indices = np.zeros(level.hole.shape, int)
        indices[level.hole] = chosen + 1
        segments = label(indices, connectivity=1)
        own = np.zeros((segments.max() + 1, 2), int)
        own[segments[level.hole] - 1] = offsets[chosen]
        return cls(level, segments - 1, own)

    def upsampled(self, level: Level) -> "ShiftMap":
        """Return the map at the next finer level, with its offsets refined."""
        height, width = level.hole.shape
        labels = self._labels.repeat(2, 0).repeat(2, 1)[:height, :width]
        finer = ShiftMap(level, labels, 2 * self._offsets)
        finer._refine()
        return finer

    def composite(
        self, colours: int, estimate_share: float
    ) -> tuple[Array, Array, Array]:
        """Copy the segments into the hole, and remove their seams by Poisson blending.

        The low frequencies are then moved by `estimate_share` toward the smooth estimate,
        whose overall brightness is more accurate than that of copies from elsewhere.
        Returns the picture, a mask of the copied pixels, and a mask of those at a bad seam.
        """
        checkpoint()
        level = self._level
        estimate = level.features[..., :colours]
        picture = estimate.copy()
        pixels = np.argwhere(level.hole)
        values, is_valid = level.shifted(
            pixels, self._offsets[self._labels[level.hole]]
        )
        picture[*pixels[is_valid].T] = values[is_valid, :colours]
        is_copied, at_bad_seam = np.zeros_like(level.hole), np.zeros_like(level.hole)
        is_copied[*pixels[is_valid].T] = True

        checkpoint()
        near, far = self._seams()
        steps = self._seam_steps(near, far, 0)[:, :colours]
        size = np.linalg.norm(steps, axis=1, keepdims=True) / colours**0.5
        at_bad_seam[*near[size[:, 0] > _BAD_SEAM_STEP].T] = True
        steps *= np.minimum(1, _MAX_BLENDED_STEP / (size + 1e-9))
        box = tuple(slice(max(0, at.min() - 8), at.max() + 9) for at in pixels.T)
        corner, hole = [span.start for span in box], level.hole[box]
        picture[box] += _poisson_correction(hole, near - corner, steps)
        picture[box] += estimate_share * _low_pass(estimate[box] - picture[box], hole)
        return picture, is_copied, at_bad_seam

    def _seams(self) -> tuple[Array, Array]:
        """Return the neighbours that lie in different segments, each pair in both orders."""
        ones, others = [], []
        for axis, step in enumerate(np.eye(2, dtype=int)):
            checkpoint()
            ones.append(np.argwhere(np.diff(self._labels, axis=axis)))
            others.append(ones[-1] + step)
        return np.concatenate(ones + others), np.concatenate(others + ones)

    def _seam_steps(self, near: Array, far: Array, adjustment: Array | int) -> Array:
        """Return the features of the `far` pixel's segment minus those of the `near` one's.

        The difference is averaged over those of the two pixels at which both segments have
        a source. `adjustment` is added to the near segment's offset.
        """
        level = self._level
        own = self._offsets[self._labels[*near.T]] + adjustment
        other = self._offsets[self._labels[*far.T]]
        total = np.zeros((len(near), level.features.shape[2]), np.float32)
        count = np.zeros((len(near), 1), np.float32)
        for pixels in (near, far):
            from_own, has_own = level.shifted(pixels, own)
            from_other, has_other = level.shifted(pixels, other)
            # Pixels outside the hole count at zero offset, even outside the source region.
            is_outside = ~level.hole[*pixels.T]
            has_own |= is_outside & ~own.any(axis=1)
            has_other |= is_outside & ~other.any(axis=1)
            both = (has_own & has_other)[:, None]
            total += (from_other - from_own) * both
            count += both
        # Where the segments overlap at neither pixel, take the step across the seam itself.
        from_own, has_own = level.shifted(near, own)
        from_other, has_other = level.shifted(far, other)
        across = (from_other - from_own) * (has_own & has_other)[:, None]
        return np.where(count > 0, total / np.maximum(count, 1), across)

    def _refine(self) -> None:
        """Move each offset by up to one pixel, to minimise the steps at its seams.

        The segments with the longest boundary to the known pixels go first.
        """
        near, far = self._seams()
        labels = self._labels[*near.T]
        count = len(_ADJUSTMENTS)
        for label in np.argsort(-np.bincount(labels, ~self._level.hole[*far.T])):
            checkpoint()
            own = labels == label
            if label < len(self._offsets) - 1 and own.sum() > 8:
                adjustments = np.repeat(_ADJUSTMENTS, own.sum(), axis=0)
                ones, others = (np.tile(side[own], (count, 1)) for side in (near, far))
                steps = np.abs(self._seam_steps(ones, others, adjustments))
                costs = steps.reshape(count, -1).sum(axis=1)
                self._offsets[label] += _ADJUSTMENTS[costs.argmin()]


def _poisson_correction(hole: Array, pixels: Array, steps: Array) -> Array:
    """Return the correction inside the hole that removes the steps at these seam pixels.

    This is Poisson blending (Pérez et al., 2003). The equation is solved by the DCT, with
    Neumann conditions on the whole rectangle.
    """
    checkpoint()
    divergence = np.zeros((*hole.shape, steps.shape[1]), np.float32)
    np.add.at(divergence, tuple(pixels.T), steps)
    down, across = (
        2 - 2 * np.cos(np.pi * np.arange(side) / side) for side in hole.shape
    )
    eigenvalues = (down[:, None] + across).astype(np.float32)
    eigenvalues[0, 0] = np.inf
    correction = scipy.fft.idctn(
        scipy.fft.dctn(divergence, axes=(0, 1)) / eigenvalues[..., None], axes=(0, 1)
    )
    # The known pixels must not change, so subtract their correction, interpolated inward.
    return (correction - push_pull(correction, ~hole)) * hole[..., None]


def _low_pass(difference: Array, hole: Array) -> Array:
    """Blur a difference within the hole, and taper it to zero at the hole's boundary."""
    side = max(3, round(float(hole.sum()) ** 0.5 / 3))
    inside = hole[..., None].astype(np.float32)
    blurred = difference * inside
    for _ in range(2):
        checkpoint()
        blurred = scipy.ndimage.uniform_filter(blurred, (side, side, 1))
    coverage = scipy.ndimage.uniform_filter(inside, (side // 2 + 1, side // 2 + 1, 1))
    return blurred * (2 * coverage - 1).clip(0) * inside
