"""Scores for each pixel that separate specks and creases from the picture's own detail.

A score is a logarithmic ratio of features, stored as a byte from 0 to 255. At `THRESHOLD`
the ratio is 1. A speck's *height* is its white top-hat: how far it rises above the
background. Dark damage is scored on the inverted picture.

The constants were tuned on half of the dusty scans of the benchmarks, and checked on a
portrait and two old prints.
"""

from typing import NamedTuple

import numpy as np
import scipy

from kzengine.image.pyramid import pool
from kzengine.runtime.arrays import Array

THRESHOLD = 128
"""The score from which a pixel is damaged, at the default sensitivity."""
_PER_DOUBLING = 96  # what twice the ratio adds to a score
_OPENING = 11  # pixels; anything wider is background
_NEAR, _FAR = 13, 41  # the sides of two neighbourhoods, in pixels
# The weights of the noise, the picture's own edges and its clutter in the high-pass
# amplitude that is expected without a speck.
_NOISE_WEIGHT = 0.7
_EDGE_WEIGHT = 0.75
_CLUTTER_WEIGHT = 0.7
# A candidate is text if its clutter, or the mean height of the opposite polarity around it,
# exceeds this share of its height.
_TEXT_CLUTTER = 0.04
_TEXT_DENSITY = 0.33
_MIN_SHARPNESS = 0.1  # a speck's high-pass amplitude, as a share of its height
_MIN_ISOLATION = 1.45  # a speck's height over the activity around it
# High-pass amplitude above this share of a candidate's height, over a square of this side,
# indicates text, and is added to the activity with this weight.
_TEXT_AMPLITUDE, _TEXT_SIDE, _TEXT_WEIGHT = 0.025, 31, 15
_BODY_SHARE = 0.5  # a speck is marked down to this share of its peak height
_CREASE_HEIGHT = 0.2  # the least height of a crease, as a share of the headroom
_DILATIONS = 2  # pixels by which the score at a speck's edge spreads inward
# Between these sharpnesses of its contours a picture goes from soft to crisp. In a crisp
# one, an eye or a glint may be as sharp as `_GLINT_SHARPNESS`.
_SOFT_TO_CRISP = (0.035, 0.06)
_GLINT_SHARPNESS = 0.6
_MIN_EDGES = 50  # the 8 x 8 blocks with an edge that a sharpness is estimated from


class Scores(NamedTuple):
    """The scores for one polarity, light or dark. Each is (height, width)."""

    sharpness: Array
    """High where there is finer detail than the noise, edges and texture explain."""
    isolation: Array
    """High where a peak stands on a plain background, far from others of either polarity."""
    blur_penalty: Array
    """What `isolation` loses where a peak is too blurred for dust, as a distant light is."""


def speck_scores(planes: Array, neighbours: list[Array]) -> list[Scores]:
    """Score the light and then the dark damage in a (colours, height, width) frame.

    A peak that the `neighbours`, the adjacent frames, also have is part of the scene.
    """
    detail = _Detail(planes.mean(axis=0))
    light = _TopHat(planes, neighbours, detail.noise)
    dark = _TopHat(1 - planes, [1 - other for other in neighbours], detail.noise)
    from_edges = detail.edge_height * _edge_sharpness(detail, light, dark)
    return [
        Scores(
            _sharpness(own, opposite, detail, from_edges),
            _isolation(own, opposite, detail),
            _blur_penalty(own, detail),
        )
        for own, opposite in ((light, dark), (dark, light))
    ]


class _Detail:
    """Features of a grey picture's fine detail, which both polarities share.

    `noise` is a standard deviation. `high_pass` is the magnitude of the finest band, and
    `amplitude` its local root mean square. `clutter` and `mean_amplitude` are the median
    and the mean of that over a wide window. `edge_height` is the local range of the
    picture, and `median_gradient` the median of a narrower range over a wide window.
    """

    def __init__(self, grey: Array) -> None:
        smooth = _binomial_blur(grey)
        finest = grey - smooth - _binomial_blur(grey - smooth)
        self.high_pass = np.abs(finest)
        # Unit white noise has a median of 0.47 in this band. The constant is for quantisation.
        self.noise = float(np.median(self.high_pass)) / 0.47 + 0.002
        self.amplitude = np.sqrt(scipy.ndimage.uniform_filter(finest**2, 3).clip(0))
        self.clutter = _block_median(self.amplitude, 4, 7)
        self.mean_amplitude = scipy.ndimage.uniform_filter(self.amplitude, _TEXT_SIDE)
        self.median_gradient = _block_median(
            scipy.ndimage.morphological_gradient(smooth, 3), 3, 5
        )
        self.edge_height = scipy.ndimage.morphological_gradient(smooth, 5)


class _TopHat:
    """The white top-hat transform of the darkest channel, and features of it.

    `height` is the rise above the `background`, less the noise, and `headroom` is about
    the rise that would reach white. `peak` is the local maximum of the height, and
    `near_mean` and `far_mean` are its local means. `confidence` is 0 where the height is
    within the noise, and falls where an adjacent frame is as bright.
    """

    def __init__(self, planes: Array, neighbours: list[Array], noise: float) -> None:
        whiteness = planes.min(axis=0)
        self.background = scipy.ndimage.grey_opening(
            _binomial_blur(whiteness), _OPENING
        )
        self.height = (whiteness - self.background - noise).clip(0)
        self.peak = scipy.ndimage.maximum_filter(self.height, 5) + 1e-4
        self.headroom = (1.05 - self.background).clip(0.1)
        self.near_mean = scipy.ndimage.uniform_filter(self.height, _NEAR).clip(0)
        self.far_mean = scipy.ndimage.uniform_filter(self.height, _FAR).clip(0)
        self.confidence = (self.height > 3 * noise).astype(np.float32)
        for other in neighbours:
            excess = whiteness - scipy.ndimage.maximum_filter(other.min(axis=0), 5)
            self.confidence *= (2 * excess / (self.height + noise)).clip(0, 1.5)


def _sharpness(
    own: _TopHat, opposite: _TopHat, detail: _Detail, from_edges: Array
) -> Array:
    """Score the high-pass amplitude against that expected without a speck. Text scores 0.

    `from_edges` is the amplitude that the picture's own edges account for.
    """
    expected = _NOISE_WEIGHT * detail.noise + _EDGE_WEIGHT * from_edges
    expected += _CLUTTER_WEIGHT * detail.clutter
    ratio = detail.amplitude / expected * np.sqrt(own.height / own.headroom)
    is_text = detail.clutter > _TEXT_CLUTTER * own.peak + detail.noise
    is_text |= (
        np.maximum(opposite.far_mean, 0.6 * own.far_mean) > _TEXT_DENSITY * own.peak
    )
    # Dilate the text, to take in the letters at the edge of a paragraph.
    is_text |= scipy.ndimage.maximum_filter(
        is_text & (own.height > own.headroom / 2), 7
    )
    scores = _as_score(ratio * own.confidence * ~is_text)
    # Only a speck's edge is sharp. Spread its score over the body by geodesic dilation.
    peak = scipy.ndimage.maximum_filter(own.height * (scores > 0.75 * THRESHOLD), 7)
    is_body = own.height > np.maximum(_BODY_SHARE * peak, 2 * detail.noise)
    for _ in range(_DILATIONS):
        scores = scipy.ndimage.maximum_filter(scores, 3) * is_body
    return scores


def _isolation(own: _TopHat, opposite: _TopHat, detail: _Detail) -> Array:
    """Score the height of each peak against the activity around it."""
    # Near peaks of the same polarity weigh most: an eye has lashes, and a letter a word.
    activity = 1.65 * own.near_mean + own.far_mean / 4 + 2 * detail.noise
    activity += (detail.median_gradient + opposite.near_mean) / 2
    excess = detail.mean_amplitude - _TEXT_AMPLITUDE * own.peak - detail.noise
    activity += _TEXT_WEIGHT * excess.clip(0)
    ratio = own.peak / activity * np.sqrt(own.peak / own.headroom) / _MIN_ISOLATION
    is_body = (own.height > _BODY_SHARE * own.peak) & (own.confidence > 0.5)
    # High pixels score at least 1, so that a crease can be traced through clutter.
    is_high = is_body & (own.height > _CREASE_HEIGHT * own.headroom)
    return np.maximum(_as_score(ratio * own.confidence * is_body), is_high)


def _blur_penalty(own: _TopHat, detail: _Detail) -> Array:
    """Return a penalty from 0, for a peak as sharp as dust, up to `THRESHOLD`."""
    sharpness = scipy.ndimage.maximum_filter(detail.amplitude, 5) / own.peak
    return THRESHOLD - _as_score((sharpness / _MIN_SHARPNESS).clip(max=1))


def _as_score(ratio: Array) -> Array:
    scores = THRESHOLD + _PER_DOUBLING * np.log2(ratio.clip(0.01, 100))
    return scores.clip(0, 255).astype(np.uint8)


def _block_median(plane: Array, side: int, count: int) -> Array:
    """Approximate a wide median filter: the median of count x count means of blocks."""
    medians = scipy.ndimage.median_filter(pool(plane, side, np.add) / side**2, count)
    return medians.repeat(side, 0).repeat(side, 1)[: len(plane), : plane.shape[1]]


def _binomial_blur(plane: Array) -> Array:
    for axis in (0, 1):
        plane = scipy.ndimage.correlate1d(plane, [0.25, 0.5, 0.25], axis)
    return plane


def _edge_sharpness(detail: _Detail, light: _TopHat, dark: _TopHat) -> float:
    """Estimate the high-pass amplitude of the picture's own edges, per unit of their height.

    It is a quantile over the 8 x 8 blocks that hold an edge, leaving out text where enough
    other edges remain. It is raised for a crisp picture, whose glints are as sharp as dust.
    """
    steps = (
        scipy.ndimage.morphological_gradient(one.background, 5) for one in (light, dark)
    )
    planes = np.minimum(*steps), detail.edge_height, detail.high_pass, detail.clutter
    background_steps, heights, high_pass, clutter = (
        pool(plane, 8, np.maximum) for plane in planes
    )
    excess = np.sqrt((high_pass**2 - (1.7 * detail.noise) ** 2).clip(0))
    is_edge = heights > max(8 * detail.noise, float(np.median(heights)))
    is_text = clutter > _TEXT_CLUTTER * heights + detail.noise
    if (is_edge & ~is_text).sum() >= _MIN_EDGES:
        is_edge &= ~is_text
    if is_edge.sum() < _MIN_EDGES:
        return 0.0
    typical = np.quantile(excess[is_edge] / heights[is_edge], 0.4)
    # Contours separate wide regions, so they survive the opening. Dust and text do not.
    is_contour = is_edge & (background_steps > 0.6 * heights)
    if is_contour.sum() < _MIN_EDGES:
        return float(typical)
    of_contours = np.quantile(excess[is_contour] / heights[is_contour], 0.4)
    return float(
        np.interp(
            of_contours, _SOFT_TO_CRISP, (typical, max(typical, _GLINT_SHARPNESS))
        )
    )
