"""What a hole probably holds, in broad strokes. Copies are held to it."""

from collections.abc import Callable

import numpy as np
import scipy

from kzengine.image.pyramid import push_pull
from kzengine.restoration.inpaint.texture.canvas import Canvas
from kzengine.runtime.arrays import Array

SmoothFill = Callable[[Array, Array], Array]

# How firmly a copy keeps to the guess, and to a drawn line.
_GUESS_WEIGHT = 0.25
_LINE_WEIGHT = 2.0
_RUN = 12  # the pixels beside the hole that show what a row holds
_UNEVEN = 0.35  # a row whose features vary by this much says little


def with_guess(
    canvas: Canvas,
    colours: int,
    smooth_fill: SmoothFill,
    lines: Array,
    along_rows: bool,
) -> tuple[Canvas, Array]:
    """Give the hole smooth features, and say how firmly each should be kept to."""
    known = canvas.features[~canvas.hole][:, :colours]
    low = known.min()
    span = np.ptp(known) + np.float32(1e-6)
    smooth = smooth_fill((canvas.features[..., :colours] - low) / span, canvas.hole)
    contrast = push_pull(canvas.features[..., colours:], ~canvas.hole)
    features = np.concatenate([smooth * span + low, contrast], axis=2, dtype=np.float32)
    if along_rows:
        carried, trust = _carried_along_rows(features, canvas.usable)
        features += (trust * canvas.hole)[..., None] * (carried - features)
    weights = [_GUESS_WEIGHT] * features.shape[2]
    if lines.any():
        nearness = np.exp(-scipy.ndimage.distance_transform_edt(~lines) / 3)
        features = np.dstack([features, nearness.astype(np.float32)])
        weights.append(_LINE_WEIGHT)
    return Canvas(features, canvas.hole, canvas.usable), np.array(weights, np.float32)


def _carried_along_rows(features: Array, known: Array) -> tuple[Array, Array]:
    """Return each row's ends interpolated across its gaps, and how far to trust that: fully
    where both ends are even and alike.
    """
    left, left_spread, left_weight = _from_the_left(features, known)
    right, right_spread, right_weight = (
        one[:, ::-1] for one in _from_the_left(features[:, ::-1], known[:, ::-1])
    )
    share = left_weight / (left_weight + right_weight + 1e-9)
    has_both = (left_weight > 0) & (right_weight > 0)
    doubt = np.where(has_both, ((left - right) ** 2).sum(axis=2), _UNEVEN**2 / 2)
    doubt += share * left_spread + (1 - share) * right_spread
    trust = np.exp(-scipy.ndimage.uniform_filter1d(doubt, 5, axis=0) / _UNEVEN**2)
    carried = right + share[..., None] * (left - right)
    return carried, trust * known.any(axis=1, keepdims=True)


def _from_the_left(features: Array, known: Array) -> tuple[Array, Array, Array]:
    """Return the mean and variance of the last known run of pixels, and its nearness."""

    def run_means(values: Array) -> Array:
        return np.asarray(
            scipy.ndimage.uniform_filter1d(
                values * known[..., None],
                _RUN,
                1,
                mode="constant",
                origin=(_RUN - 1) // 2,
            )
        )

    count = run_means(np.ones_like(features[..., :1])).clip(1e-3)
    mean = run_means(features) / count
    variance = (run_means(features**2) / count - mean**2).clip(0).sum(axis=2)
    rows, columns = np.indices(known.shape)
    last = np.maximum.accumulate(np.where(known, columns, -1), axis=1)
    nearness = (last >= 0) / np.maximum(1, columns - last)
    return mean[rows, last], variance[rows, last], nearness
