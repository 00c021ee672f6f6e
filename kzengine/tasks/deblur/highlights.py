"""Lamps and glints far brighter than white. No scene within range explains their hard
edges, so they would ring.

Richardson-Lucy finds them without rings, since its scene is never negative and may pass
white (Whyte et al., 2014). Their light beyond white is then taken out of the picture,
and deblurring has an ordinary scene to find.
"""

from copy import copy

import numpy as np
import scipy

from kzengine.arrays import Array
from kzengine.imaging import srgb
from kzengine.imaging.blur_tiles import BlurTiles
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.photo_blur import CLIPPED
from kzengine.imaging.tiles import Tile
from kzengine.parallel import parallel_map
from kzengine.progress import checkpoint
from kzengine.systems.convolution import transfer_function

_OVERSHOOT = 1.5  # times white; a rough inverse takes ink on white paper to about 1.2
_DAMPING = 0.01
_STEPS = 24
_MOMENTUM = 0.75
# Where the lamps add this much to a pixel, the kernel's error drowns what else it says.
_GLARE = 0.04
_BLACK = 0.01  # added to all values, since a pixel of 0 would stay so


def without_excess_light(
    source: NormalizedImage, tiles: BlurTiles, linear_light: bool
) -> NormalizedImage:
    """The picture as it would be if nothing in the scene were brighter than white."""
    changes = parallel_map(
        lambda tile: _tame(source, tiles, tile, linear_light), tiles.tiles
    )
    if not any(changes):
        return source
    tamed = copy(source)
    tamed.colour = source.colour.copy()
    for tile, values in filter(None, changes):
        tamed.colour[tile.index] = values
    return tamed


def _tame(
    source: NormalizedImage, tiles: BlurTiles, tile: Tile, linear_light: bool
) -> tuple[Tile, Array] | None:
    kernel = tiles.kernel(tile)
    side = max(kernel.shape)
    outer = tile.grown(3 * side // 2, tiles.size)
    picture = source.read_planes(outer)
    brightest = picture.max(axis=0)
    # Where white is only the largest value, a peak is not clipped unless its top is
    # flat.
    clipped = brightest >= (CLIPPED if source.bounded else 1)
    if (
        side == 1
        or source.extremes[1] > 1
        or not (clipped[1:, 1:] & clipped[:-1, 1:] & clipped[1:, :-1]).any()
    ):
        return None
    frame = _Frame(kernel, brightest.shape)
    light = srgb.to_linear(picture) if linear_light else picture
    lamps = clipped & (
        frame.cut(frame.roughly_sharpened(frame.padded(light.max(axis=0)))) > _OVERSHOOT
    )
    if not lamps.any():
        return None
    rows, columns = (
        slice(max(0, at.min() - 2 * side), min(length, at.max() + 2 * side + 1))
        for at, length in zip(np.nonzero(lamps), lamps.shape, strict=True)
    )
    near = light[:, rows, columns]
    frame = _Frame(kernel, near.shape[1:])
    for plane in near:
        plane[...] = _within_range(frame, plane)
    picture = srgb.to_encoded(light) if linear_light else light
    top = tile.rows.start - outer.rows.start
    left = tile.columns.start - outer.columns.start
    core = picture[:, top : top + tile.height, left : left + tile.width].transpose(
        1, 2, 0
    )
    return tile, source.from_unit(core.clip(0, 1)).astype(source.colour.dtype)


def _within_range(frame: "_Frame", plane: Array) -> Array:
    seen = frame.padded(plane) + np.float32(_BLACK)
    clipped = seen >= CLIPPED + _BLACK
    # Beside a lamp the data cannot tell a dark ring from a dimmer lamp, so none is
    # allowed.
    darkest = np.where(
        scipy.ndimage.maximum_filter(clipped, 2 * frame.side),
        scipy.ndimage.minimum_filter(seen, 2 * frame.side),
        np.float32(_BLACK / 10),
    )
    scene = ahead = seen
    for _ in range(_STEPS):
        checkpoint()
        ratio = seen / np.maximum(frame.blurred(ahead), _BLACK / 2)
        # Such a pixel only says "at least this bright".
        ratio[clipped] = np.maximum(ratio[clipped], 1)
        before = scene
        scene = np.maximum(ahead * frame.spread_back(ratio), darkest)
        ahead = scene * np.clip(scene / before, 0.5, 2) ** np.float32(_MOMENTUM)
    excess = frame.blurred(np.maximum(scene - (1 + _BLACK), 0))
    modelled = frame.blurred(scene)
    trust = np.clip(1 - excess / _GLARE, 0, 1)
    tamed = modelled - excess + trust * (seen - modelled)
    return frame.cut(tamed) - np.float32(_BLACK)


class _Frame:
    """A periodic frame around a plane."""

    def __init__(self, kernel: Array, size: tuple[int, ...]) -> None:
        self.side = max(kernel.shape)
        self._margin = self.side // 2 + 2
        self._size = size
        self._shape = tuple(
            scipy.fft.next_fast_len(length + 2 * self._margin, True) for length in size
        )
        self._transfer = transfer_function(kernel.astype(np.float32), self._shape)

    def padded(self, plane: Array) -> Array:
        padding = [
            (self._margin, full - self._margin - length)
            for full, length in zip(self._shape, self._size, strict=True)
        ]
        padded = np.pad(plane, padding, "edge")
        # Blurring what was added joins the opposite edges as a blurred picture would.
        joined = self.blurred(padded)
        self.cut(joined)[...] = plane
        return joined

    def cut(self, plane: Array) -> Array:
        return plane[self._margin :, self._margin :][: self._size[0], : self._size[1]]

    def blurred(self, plane: Array) -> Array:
        return self._filtered(plane, self._transfer)

    def spread_back(self, plane: Array) -> Array:
        return self._filtered(plane, self._transfer.conj())

    def roughly_sharpened(self, plane: Array) -> Array:
        return self._filtered(
            plane, self._transfer.conj() / (np.abs(self._transfer) ** 2 + _DAMPING)
        )

    def _filtered(self, plane: Array, response: Array) -> Array:
        return scipy.fft.irfft2(scipy.fft.rfft2(plane) * response, self._shape)
