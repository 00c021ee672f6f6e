"""The grey pyramids that blind estimation works on, and the choice of patches in them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy

from kzengine.image import saturation
from kzengine.image.boxes import Box, strips
from kzengine.image.image import Image
from kzengine.image.pyramid import pool
from kzengine.restoration.deblur.noise import is_compressed
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import parallel_map

_CONTRAST = 0.25  # the standard deviation that every image is normalised to
# A channel's detail is measured on every so many rows, between pixels so far apart.
_ROW_STEP, _DETAIL_LAG = 8, 4
_SPLIT_FROM = 1.7  # an axis of at least so many patch sides holds two patches
_COARSEST = 400  # pixels; the pyramid ends at a level whose sides are at most this
# A typical camera applies this gamma, and an S-curve of this amplitude for contrast.
_GAMMA, _S_CURVE = 2.2, 0.05
# It also sharpens. Blending in this share of a Gaussian blur roughly undoes that.
_SOFTENING, _SOFTENING_SIGMA, _SOFTENING_RADIUS = 0.35, 1.0, 4

_TONES = np.linspace(0, 1, 1024)
_AFTER_S_CURVE = _TONES - _S_CURVE * np.sin(2 * np.pi * _TONES)
_TO_LINEAR = (np.interp(_TONES, _AFTER_S_CURVE, _TONES) ** _GAMMA).astype(np.float32)


class GreyPyramid:
    """A grey plane at every octave, from which patches are cut at any scale.

    A `reduction` is the factor by which the image is downsampled. The best patches are
    those with strong edges in all directions, since only they constrain a whole kernel.
    With a `guide`, the patches lie where the guide's do.
    """

    def __init__(self, plane: Array, guide: "GreyPyramid | None" = None) -> None:
        self.size = plane.shape
        self._octaves = [plane]
        small = plane
        while max(small.shape) > _COARSEST and min(small.shape) >= 64:
            even = small[: len(small) // 2 * 2, : small.shape[1] // 2 * 2]
            small = pool(even, 2, np.add) / 4
            self._octaves.append(small)
        self._clipped_from = saturation.CLIPPED_OF_MAXIMUM * float(plane.max())
        self.gain = _CONTRAST / max(float(small.std()), 1e-6)
        """The factor that normalises the contrast, so that exposure does not matter."""
        self._tensor: Array = guide._tensor if guide else self._structure_tensor(small)

    @property
    def is_featureless(self) -> bool:
        """Whether it has no more structure than a smooth ramp or pure noise has."""
        small = self._octaves[-1] * self.gain
        steps = np.diff(small, axis=1)
        noise = np.abs(steps - steps.mean()).mean()
        curvature = np.diff(scipy.ndimage.uniform_filter(small, 5), 2, axis=0)
        contrast = scipy.ndimage.gaussian_filter(small, 2).std()
        return bool(np.abs(curvature).max() < 1e-3 or contrast < 0.2 * noise)

    def patch(self, reduction: float, side: int) -> tuple[Array, Array]:
        """Return the best patch of at most this side, and a mask of its clipped pixels.

        The patch is multiplied by `gain`.
        """
        shares = [min(1, side * reduction / length) for length in self.size]
        patch = self.crop(reduction, self._best_centres(shares)[0], shares)
        is_clipped = scipy.ndimage.maximum_filter(patch, 3) >= self._clipped_from
        return patch * np.float32(self.gain), is_clipped

    def quadrant_patches(
        self, reduction: float, side: int
    ) -> tuple[list[Array], Array]:
        """Return the centre of the best patch in each quadrant, and the patches' size.

        Both are shares of the image's size. A small image has fewer and larger patches.
        """
        lengths = np.divide(self.size, reduction)
        counts = np.where(lengths >= _SPLIT_FROM * side, 2, 1)
        shares = np.minimum(1 / counts, np.where(counts > 1, side / lengths, 1))
        return self._best_centres(shares.tolist(), counts.tolist()), shares

    def crop(
        self, reduction: float, centre: Array, shares: Array | list[float]
    ) -> Array:
        """Return the patch with this centre and size, both as shares of the image's size.

        The patch is not multiplied by `gain`.
        """
        octave = min(len(self._octaves) - 1, int(np.log2(reduction) + 1e-9))
        level = self._octaves[octave]
        rest = reduction / 2**octave
        extent = np.rint(np.multiply(shares, level.shape)).astype(int)
        top, left = (
            min(max(0, round(at * whole - part / 2)), whole - part)
            for at, part, whole in zip(centre, extent, level.shape, strict=True)
        )
        patch = level[top : top + extent[0], left : left + extent[1]]
        if rest <= 1.001:
            return patch
        smooth = scipy.ndimage.gaussian_filter(patch, 0.4 * (rest**2 - 1) ** 0.5)
        shape = [int(length / rest) for length in patch.shape]
        return scipy.ndimage.affine_transform(
            smooth, [rest, rest], (rest - 1) / 2, shape, order=1, mode="nearest"
        )

    def best_centre(self, share: float) -> tuple[int, int]:
        """Return the row and column of the best patch with this share of each side."""
        row, column = self._best_centres([share, share])[0] * self.size
        return int(row), int(column)

    def _structure_tensor(self, plane: Array) -> Array:
        """Return the three distinct entries of each pixel's weighted structure tensor."""
        down, across = np.gradient(scipy.ndimage.gaussian_filter(plane * self.gain, 1))
        # Leave out edges beside clipped pixels, and keep any one edge from dominating.
        is_unclipped = scipy.ndimage.maximum_filter(plane, 5) < self._clipped_from
        weight = is_unclipped / (1 + np.hypot(down, across) / 0.05)
        return np.stack([down * down, across * across, down * across]) * weight

    def _best_centres(
        self, shares: list[float], counts: Sequence[int] = (1, 1)
    ) -> list[Array]:
        """Return the best patch's centre in each cell of a grid of `counts` cells.

        It maximises the smaller eigenvalue of the structure tensor, averaged over the
        patch (Shi and Tomasi, 1994).
        """
        shape = self._tensor.shape[1:]
        window = [
            max(1, round(share * length))
            for share, length in zip(shares, shape, strict=True)
        ]
        a, b, c = scipy.ndimage.uniform_filter(
            self._tensor, [1, *window], mode="constant"
        )
        strength = a + b - np.hypot(a - b, 2 * c)
        centres = []
        for cell in product(*map(_centres_in_cells, shape, window, counts)):
            best = np.unravel_index(strength[cell].argmax(), strength[cell].shape)
            centres.append((np.add(best, [span.start for span in cell]) + 0.5) / shape)
        return centres


@dataclass(frozen=True)
class GreyVersions:
    """The grey versions of an image's middle frame that the estimation works on."""

    encoded: GreyPyramid
    """The mean of the colours as they are stored."""
    linear: GreyPyramid | None
    """Their mean in linear light, if the image may have come from a camera."""
    channel: GreyPyramid
    """The colour channel with the most detail. A mean would hide its clipping."""
    clipped_share: float
    """The share of the pixels that are clipped in any colour."""
    is_jpeg: bool

    @classmethod
    def of(cls, image: Image, with_linear: bool) -> "GreyVersions":
        encoded = channel = GreyPyramid(_plane(image, _mean_colour))
        linear = None
        if with_linear:
            plane = _plane(image, lambda values: _mean_colour(linearised(values)))
            linear = GreyPyramid(plane, guide=encoded)
        if image.shape[3] > 1:
            rows = image.colour[image.shape[0] // 2, ::_ROW_STEP].astype(np.float32)
            steps = np.abs(rows[:, _DETAIL_LAG:] - rows[:, :-_DETAIL_LAG])
            best = steps.mean(axis=(0, 1)).argmax()
            plane = _plane(image, lambda values: values[..., best])
            channel = GreyPyramid(plane, guide=encoded)
        is_clipped = image.sample().max(axis=-1) > saturation.CLIPPED_JPEG_STRICT
        is_jpeg = with_linear and is_compressed(image)
        return cls(encoded, linear, channel, float(is_clipped.mean()), is_jpeg)


def linearised(encoded: Array) -> Array:
    """Return linear light, by undoing a typical camera's sharpening and tone curve.

    The first two axes are rows and columns, and white is 1.
    """
    soft = scipy.ndimage.gaussian_filter(encoded, _SOFTENING_SIGMA, axes=(0, 1))
    encoded = encoded + np.float32(_SOFTENING) * (soft - encoded)
    levels = (encoded * (len(_TO_LINEAR) - 1) + 0.5).astype(np.int32)
    return _TO_LINEAR.take(levels, mode="clip")


def _centres_in_cells(length: int, window: int, count: int) -> list[slice]:
    """Return where a window's centre may lie, in each of `count` equal cells of an axis."""
    cell = length // count
    first = min(window, cell) // 2
    last = max(first, cell - first - 1)
    return [slice(at * cell + first, at * cell + last + 1) for at in range(count)]


def _plane(image: Image, to_grey: Callable[[Array], Array]) -> Array:
    """Return the middle frame, with `to_grey` applied to overlapping strips of it."""
    middle = image.in_frames(slice(image.shape[0] // 2, image.shape[0] // 2 + 1))

    def grey(strip: Box) -> Array:
        outer = strip.grown(_SOFTENING_RADIUS, image.size)
        return to_grey(middle.read(outer)[0])[*strip.within(outer)]

    return np.concatenate(parallel_map(grey, strips(middle.shape)))


def _mean_colour(values: Array) -> Array:
    return values @ np.full(values.shape[2], 1 / values.shape[2], np.float32)
