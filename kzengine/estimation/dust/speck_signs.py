"""The signs that tell a speck or a crease from the picture's own detail.

Each is a level from 0 to 255, at which `MIDDLE` is just enough. The constants were tuned
on half of the dusty scans of the benchmarks, and checked on a portrait and two old prints.
"""

from typing import NamedTuple

import numpy as np
import scipy

from kzengine.image.pyramid import pool
from kzengine.runtime.arrays import Array

MIDDLE = 128
_DOUBLING = 96  # the levels that twice the evidence adds
_WIDEST = 11  # pixels; what is wider is no speck
_CLOSE, _AROUND = 13, 41  # the sides of two neighbourhoods
# The finest detail that a place would have without a speck, from its grain, the
# picture's own edges, and its texture.
_GRAIN = 0.7
_OWN_EDGES = 0.75
_CLUTTER = 0.7
_PRINT = 0.04  # with finest detail of this share of its height all around, it is type
_CROWDED = 0.33  # the same for the opposite shade
_SOFTEST = 0.1  # a speck has finest detail of at least this share of its height
_LONELY = 1.45  # how many times a speck outweighs all that is around it
# Finest detail above this share of its height, over a square of this side, is that of
# type, and counts so many times against it.
_BUSY, _PARAGRAPH, _IN_TYPE = 0.025, 31, 15
_BODY = 0.5  # a speck is marked down to this share of its height
_HIGH = 0.2  # a crease goes at least this share of the way to white
_GROWTH = 2  # pixels by which the evidence at its edge spreads inward
# Between these sharpnesses of its outlines a picture goes from soft to crisp. In a crisp
# one, an eye or a glint may have this sharpness.
_SOFT_TO_CRISP = (0.035, 0.06)
_GLINT = 0.6
_FEWEST_EDGES = 50


class Signs(NamedTuple):
    """Those of one shade, each as (height, width)."""

    sharper: Array
    """It has finer detail than the picture's own edges explain."""
    alone: Array
    """It stands out from plain ground, with nothing of either shade beside it."""
    softness: Array
    """The levels by which it is too soft for a speck, as a distant lamp is."""


def signs_of(planes: Array, neighbours: list[Array]) -> tuple[Signs, Signs]:
    """Return the signs of light and of dark damage in (colours, height, width).

    What the neighbouring frames have too is no damage.
    """
    texture = _Texture(planes.mean(axis=0))
    light = _Shade(planes, neighbours, texture.grain)
    dark = _Shade(1 - planes, [1 - other for other in neighbours], texture.grain)
    own_edges = texture.swing * _sharpness(texture, light, dark)
    return (
        Signs(
            _sharper(light, dark, texture, own_edges),
            _alone(light, dark, texture),
            _softness(light, texture),
        ),
        Signs(
            _sharper(dark, light, texture, own_edges),
            _alone(dark, light, texture),
            _softness(dark, texture),
        ),
    )


class _Texture:
    """The picture's fine detail, whatever its shade."""

    def __init__(self, grey: Array) -> None:
        soft = _softened(grey)
        finest = grey - soft - _softened(grey - soft)
        # White noise of 1 has that median here, and rounding adds a little.
        self.grain = float(np.median(np.abs(finest))) / 0.47 + 0.002
        self.detail = np.sqrt(scipy.ndimage.uniform_filter(finest**2, 3).clip(0))
        self.clutter = _usual(self.detail, 4, 7)
        self.busyness = scipy.ndimage.uniform_filter(self.detail, _PARAGRAPH)
        self.unevenness = _usual(scipy.ndimage.morphological_gradient(soft, 3), 3, 5)
        self.swing = scipy.ndimage.morphological_gradient(soft, 5)
        self.finest = np.abs(finest)


class _Shade:
    """How far the picture rises toward white above its ground."""

    def __init__(self, planes: Array, neighbours: list[Array], grain: float) -> None:
        whiteness = planes.min(axis=0)
        ground = scipy.ndimage.grey_opening(_softened(whiteness), _WIDEST)
        self.ground = ground
        self.height = (whiteness - ground - grain).clip(0)
        self.peak = scipy.ndimage.maximum_filter(self.height, 5) + 1e-4
        self.room = (1.05 - ground).clip(0.1)
        self.close = scipy.ndimage.uniform_filter(self.height, _CLOSE).clip(0)
        self.around = scipy.ndimage.uniform_filter(self.height, _AROUND).clip(0)
        self.belief = (self.height > 3 * grain).astype(np.float32)
        for other in neighbours:
            lacking = whiteness - scipy.ndimage.maximum_filter(other.min(axis=0), 5)
            self.belief *= (2 * lacking / (self.height + grain)).clip(0, 1.5)


def _sharper(own: _Shade, other: _Shade, texture: _Texture, own_edges: Array) -> Array:
    grain = texture.grain
    explained = _GRAIN * grain + _OWN_EDGES * own_edges + _CLUTTER * texture.clutter
    surprise = texture.detail / explained * np.sqrt(own.height / own.room)
    is_print = texture.clutter > _PRINT * own.peak + grain
    is_print |= np.maximum(other.around, 0.6 * own.around) > _CROWDED * own.peak
    # A letter at the edge of a paragraph belongs to it too.
    is_print |= scipy.ndimage.maximum_filter(is_print & (own.height > own.room / 2), 7)
    levels = _as_levels(surprise * own.belief * ~is_print)
    # The evidence is at a speck's edges. It spreads over all that is nearly as high.
    peak = scipy.ndimage.maximum_filter(own.height * (levels > 0.75 * MIDDLE), 7)
    is_body = own.height > np.maximum(_BODY * peak, 2 * grain)
    for _ in range(_GROWTH):
        levels = scipy.ndimage.maximum_filter(levels, 3) * is_body
    return levels


def _alone(own: _Shade, other: _Shade, texture: _Texture) -> Array:
    # Its own shade close by tells most, as an eye has its lashes and a letter its word.
    company = 1.65 * own.close + own.around / 4 + 2 * texture.grain
    company += (texture.unevenness + other.close) / 2
    company += _IN_TYPE * (texture.busyness - _BUSY * own.peak - texture.grain).clip(0)
    loneliness = own.peak / company * np.sqrt(own.peak / own.room) / _LONELY
    is_body = (own.height > _BODY * own.peak) & (own.belief > 0.5)
    # Level 1 keeps the way open for a crease that runs through a crowd.
    is_high = is_body & (own.height > _HIGH * own.room)
    return np.maximum(_as_levels(loneliness * own.belief * is_body), is_high)


def _softness(own: _Shade, texture: _Texture) -> Array:
    sharpness = scipy.ndimage.maximum_filter(texture.detail, 5) / own.peak
    return MIDDLE - _as_levels((sharpness / _SOFTEST).clip(max=1))


def _as_levels(evidence: Array) -> Array:
    levels = MIDDLE + _DOUBLING * np.log2(evidence.clip(0.01, 100))
    return levels.clip(0, 255).astype(np.uint8)


def _usual(plane: Array, cell: int, cells: int) -> Array:
    """Return the median around each pixel, of the means in so many cells of this side."""
    medians = scipy.ndimage.median_filter(pool(plane, cell, np.add) / cell**2, cells)
    return medians.repeat(cell, 0).repeat(cell, 1)[: len(plane), : plane.shape[1]]


def _softened(plane: Array) -> Array:
    for axis in (0, 1):
        plane = scipy.ndimage.correlate1d(plane, [0.25, 0.5, 0.25], axis)
    return plane


def _sharpness(texture: _Texture, light: _Shade, dark: _Shade) -> float:
    """Return the finest detail that the picture's own edges may have, per unit of their
    height.
    """
    steps = (
        scipy.ndimage.morphological_gradient(one.ground, 5) for one in (light, dark)
    )
    wide, heights, details, clutter = (
        pool(plane, 8, np.maximum)
        for plane in (
            np.minimum(*steps),
            texture.swing,
            texture.finest,
            texture.clutter,
        )
    )
    excess = np.sqrt((details**2 - (1.7 * texture.grain) ** 2).clip(0))
    is_edge = heights > max(8 * texture.grain, float(np.median(heights)))
    is_print = clutter > _PRINT * heights + texture.grain
    if (is_edge & ~is_print).sum() >= _FEWEST_EDGES:
        is_edge &= ~is_print
    if is_edge.sum() < _FEWEST_EDGES:
        return 0.0
    usual = np.quantile(excess[is_edge] / heights[is_edge], 0.4)
    # Outlines lie between wide areas, which neither dust nor type has.
    is_outline = is_edge & (wide > 0.6 * heights)
    if is_outline.sum() < _FEWEST_EDGES:
        return float(usual)
    outlines = np.quantile(excess[is_outline] / heights[is_outline], 0.4)
    return float(np.interp(outlines, _SOFT_TO_CRISP, (usual, max(usual, _GLINT))))
