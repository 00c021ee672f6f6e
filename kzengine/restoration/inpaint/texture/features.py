"""The features that copies are matched on, at each level of a pyramid.

They are the colours and the local contrast. Inside the hole they are a smooth estimate,
which is the target of the graph cut's data term.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from kzengine.image.boxes import map_strips
from kzengine.image.pyramid import halve, pool, push_pull
from kzengine.runtime.arrays import Array

CoarseFill = Callable[[Array, Array], Array]
"""Inpaints a downsampled (height, width, colours) picture, given its missing pixels."""

# Matching local contrast as well as colour keeps flat segments out of a textured hole.
_CONTRAST_WEIGHT = 2.0
_DEVIATION = 0.2  # the standard deviation that every picture is normalised to
# The data term's weights on the smooth estimate, and on the proximity to a drawn line.
_ESTIMATE_WEIGHT = 0.25
_LINE_WEIGHT = 2.0
_WINDOW = 12  # the pixels beside the hole from which a row is extrapolated
_ROW_DEVIATION = 0.35  # a row whose features vary by this much has a confidence of 1/e


@dataclass(frozen=True)
class Level:
    """A picture's features, its hole and its source region, at one resolution."""

    features: Array
    """(height, width, features), the colours first."""
    hole: Array
    is_source: Array
    """The pixels that may be copied."""

    def pyramid(self, max_hole_pixels: int) -> list["Level"]:
        """Return this level and coarser ones, down to the first whose hole is small enough.

        At each halving the hole is rounded outward, and the source region inward.
        """
        levels = [self]
        while (last := levels[-1]).hole.sum() > max_hole_pixels:
            weight = np.where(last.hole, np.float32(1e-3), np.float32(1))
            levels.append(
                Level(
                    halve(last.features, weight)[0],
                    pool(last.hole, 2, np.logical_or),
                    pool(last.is_source, 2, np.logical_and),
                )
            )
        return levels

    def shifted(self, pixels: Array, offsets: Array) -> tuple[Array, Array]:
        """Return the features at `pixels + offsets`, and whether each may be copied.

        The two broadcast together, and their last axis is (row, column).
        """
        points = pixels + offsets
        rows = points[..., 0].clip(0, self.hole.shape[0] - 1)
        columns = points[..., 1].clip(0, self.hole.shape[1] - 1)
        inside = (rows == points[..., 0]) & (columns == points[..., 1])
        return self.features[rows, columns], inside & self.is_source[rows, columns]


def contrast_scale(picture: Array) -> np.float32:
    """Return the divisor that normalises a picture, so that no cost depends on exposure."""
    return np.float32(max(float(picture[::3, ::3].std()), 1e-3) / _DEVIATION)


def with_local_contrast(picture: Array, missing: Array) -> Array:
    """Append two texture features: the local means of the absolute vertical and horizontal
    gradients, over the pixels that are not `missing`.
    """
    return map_strips(_with_local_contrast, picture, missing, overlap=3)


def _with_local_contrast(picture: Array, missing: Array) -> Array:
    grey = picture.mean(axis=2)
    weight = np.float32(_CONTRAST_WEIGHT * picture.shape[2] ** 0.5)
    features = [picture]
    for axis in (0, 1):
        valid = (~(missing | np.roll(missing, 1, axis))).astype(np.float32)
        gradient = np.abs(np.diff(grey, axis=axis, prepend=grey.take([0], axis)))
        total, count = (
            scipy.ndimage.uniform_filter(one, 5) for one in (gradient * valid, valid)
        )
        features.append(total / np.maximum(count, 1e-3) * weight)
    return np.dstack(features)


def with_smooth_estimate(
    level: Level,
    colours: int,
    coarse_fill: CoarseFill,
    lines: Array,
    along_rows: bool,
) -> tuple[Level, Array]:
    """Return the level with smooth features in its hole, and each feature's weight.

    With `along_rows`, uniform rows are interpolated across the hole. If the mask `lines`
    has any pixel, the proximity to it becomes one more feature.
    """
    known = level.features[~level.hole][:, :colours]
    low = known.min()
    span = np.ptp(known) + np.float32(1e-6)
    smooth = coarse_fill((level.features[..., :colours] - low) / span, level.hole)
    contrast = push_pull(level.features[..., colours:], ~level.hole)
    features = np.concatenate([smooth * span + low, contrast], axis=2, dtype=np.float32)
    if along_rows:
        interpolated, confidence = _interpolate_rows(features, level.is_source)
        features += (confidence * level.hole)[..., None] * (interpolated - features)
    weights = [_ESTIMATE_WEIGHT] * features.shape[2]
    if lines.any():
        proximity = np.exp(-scipy.ndimage.distance_transform_edt(~lines) / 3)
        features = np.dstack([features, proximity.astype(np.float32)])
        weights.append(_LINE_WEIGHT)
    return Level(features, level.hole, level.is_source), np.array(weights, np.float32)


def _interpolate_rows(features: Array, known: Array) -> tuple[Array, Array]:
    """Interpolate each row linearly across its unknown runs.

    Also returns a confidence from 0 to 1, which is 1 where both ends are constant and equal.
    """
    left, left_variance, left_weight = _extrapolate_rightward(features, known)
    right, right_variance, right_weight = (
        one[:, ::-1]
        for one in _extrapolate_rightward(features[:, ::-1], known[:, ::-1])
    )
    share = left_weight / (left_weight + right_weight + 1e-9)
    has_both = (left_weight > 0) & (right_weight > 0)
    error = np.where(has_both, ((left - right) ** 2).sum(axis=2), _ROW_DEVIATION**2 / 2)
    error += share * left_variance + (1 - share) * right_variance
    confidence = np.exp(
        -scipy.ndimage.uniform_filter1d(error, 5, axis=0) / _ROW_DEVIATION**2
    )
    interpolated = right + share[..., None] * (left - right)
    return interpolated, confidence * known.any(axis=1, keepdims=True)


def _extrapolate_rightward(features: Array, known: Array) -> tuple[Array, Array, Array]:
    """Return for each pixel the mean and the variance of the window that ends at the last
    known pixel on its left, and the inverse of the distance to that pixel, or 0 without one.
    """

    def window_means(values: Array) -> Array:
        return scipy.ndimage.uniform_filter1d(
            values * known[..., None],
            _WINDOW,
            axis=1,
            mode="constant",
            origin=(_WINDOW - 1) // 2,
        )

    count = window_means(np.ones_like(features[..., :1])).clip(1e-3)
    mean = window_means(features) / count
    variance = (window_means(features**2) / count - mean**2).clip(0).sum(axis=2)
    rows, columns = np.indices(known.shape)
    last = np.maximum.accumulate(np.where(known, columns, -1), axis=1)
    weight = (last >= 0) / np.maximum(1, columns - last)
    return mean[rows, last], variance[rows, last], weight
