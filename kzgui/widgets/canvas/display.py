"""From pixels of any type to a QImage and back, and a cache of the result."""

import math
from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QByteArray, QSize, Qt
from PySide6.QtGui import QColorSpace, QImage

from kzengine.document.patches import LayeredImage, packed
from kzengine.image.boxes import Box
from kzengine.image.channels import colour_count, has_alpha, opaque
from kzengine.image.gaps import nodata_mask
from kzengine.image.scale import scale_of, value_range
from kzengine.runtime.arrays import Array

_NOMINAL_RANGES = ((0, 1), (0, 255), (0, 65535))
# The ends of a stretched range: not the extremes, or one hot pixel would darken the rest.
_PERCENTILES = (0.05, 99.95)
_FORMATS = {
    1: QImage.Format.Format_Grayscale8,
    3: QImage.Format.Format_RGB888,
    4: QImage.Format.Format_RGBA8888,
}


@dataclass(frozen=True)
class DisplayRange:
    """The mapping from pixel values to screen brightness. It never changes the values."""

    black: float = 0.0
    white: float = 255.0
    icc: bytes | None = None
    last_channel_is_data: bool = False
    """Whether the last of two or four channels is data, and not alpha."""

    @classmethod
    def of(
        cls, pixels: Array, icc: bytes | None = None, alpha: bool | None = None
    ) -> "DisplayRange":
        """Choose the range for (frames, height, width, channels) pixels.

        A photograph is shown over its nominal range. Other data is stretched between
        two percentiles.
        """
        step = _sampling_step(pixels.shape)
        sample = pixels[:, ::step, ::step, : colour_count(pixels.shape[3])]
        is_missing = nodata_mask(sample, None)
        black, white = value_range(sample)
        if sample.dtype != np.uint8 and not is_missing.all():
            scale = scale_of(sample, is_missing)
            if scale.is_photograph:
                black, white = 0, scale.span
            else:
                low, high = np.percentile(sample[~is_missing], _PERCENTILES)
                black, white = (low, high) if high > low else (black, white)
        return cls(
            float(black),
            float(white),
            icc,
            not has_alpha(pixels[:, ::step, ::step], alpha),
        )

    def dimming_for(self, picture: LayeredImage) -> int:
        """Return the whole factor by which the picture exceeds a stretched range, or 1.

        Deconvolution concentrates a stack's light, so its result can be many times
        brighter.
        """
        if (self.black, self.white) in _NOMINAL_RANGES:
            return 1
        step = _sampling_step(picture.shape)
        rows, columns = (slice(0, side, step) for side in picture.size)
        sample = picture.crop(Box(rows, columns))[..., : colour_count(picture.shape[3])]
        finite = sample[np.isfinite(sample)]
        high = np.percentile(finite, _PERCENTILES[1]) if finite.size else self.white
        return max(1, int((high - self.black) / (self.white - self.black)))

    def dimmed(self, times: int) -> "DisplayRange":
        """Return the range with its span multiplied by `times`."""
        return replace(self, white=self.black + times * (self.white - self.black))


def _sampling_step(shape: tuple[int, ...]) -> int:
    """Return the stride in rows and columns that samples about 250,000 pixels."""
    return max(1, int((math.prod(shape[:3]) / 250_000) ** 0.5))


def to_qimage(frame: Array, display_range: DisplayRange | None = None) -> QImage:
    """Convert a (height, width, channels) frame to 8-bit sRGB.

    Of more than four channels, the first three are shown.
    """
    display_range = display_range or DisplayRange.of(frame[None])
    if display_range.last_channel_is_data:
        frame = frame[..., : colour_count(frame.shape[2])]
    frame = frame if frame.flags.c_contiguous else packed(frame)
    colours = colour_count(frame.shape[2])
    black, white = display_range.black, display_range.white
    if frame.dtype != np.uint8 or (black, white) != (0, 255):
        with np.errstate(all="ignore"):
            wide = frame.astype(np.float32 if frame.itemsize < 4 else float)
            wide[..., :colours] = (wide[..., :colours] - black) * (
                255 / (white - black)
            )
            wide[..., colours:] *= 255 / opaque(frame[..., colours:])
            frame = (np.fmin(np.fmax(wide, 0), 255) + 0.5).astype(np.uint8)
    if frame.shape[2] not in _FORMATS:
        frame = np.ascontiguousarray(
            frame[..., [0, 0, 0, 1] if frame.shape[2] == 2 else [0, 1, 2]]
        )
    height, width, channels = frame.shape
    image = QImage(frame.data, width, height, width * channels, _FORMATS[channels])
    image = image.convertToFormat(
        QImage.Format.Format_ARGB32 if channels == 4 else QImage.Format.Format_RGB32
    )
    icc = display_range.icc or b""
    if (
        icc[16:20] == b"RGB "
        and (space := QColorSpace.fromIccProfile(QByteArray(icc))).isValid()
    ):
        image.setColorSpace(space)
        image.convertToColorSpace(QColorSpace(QColorSpace.NamedColorSpace.SRgb))
    return image


def from_qimage(image: QImage) -> Array:
    """Return (height, width, channels) pixels, with alpha only if some of them are
    transparent.
    """
    image = image.convertToFormat(QImage.Format.Format_RGBA8888)
    rows = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4)
    pixels = rows[:, : image.width()]
    return pixels[..., : 3 if (pixels[..., 3] == 255).all() else 4].copy()


def kernel_image(kernel: Array) -> QImage:
    """Draw a PSF on a square, with a square-root tone curve that shows its faint parts."""
    side = max(kernel.shape) + 2
    padded = np.pad(
        np.sqrt(kernel.clip(0) / kernel.max()),
        [((side - n) // 2,) * 2 for n in kernel.shape],
    )
    return to_qimage(padded[..., None])


def thumbnail(pixels: Array, side: int) -> QImage:
    """Draw the middle frame of (frames, height, width, channels), to fit in a square."""
    step = max(1, max(pixels.shape[1:3]) // (3 * side))
    image = to_qimage(pixels[len(pixels) // 2, ::step, ::step])
    return image.scaled(
        side,
        side,
        Qt.AspectRatioMode.KeepAspectRatio,
        Qt.TransformationMode.SmoothTransformation,
    )


class Layer:
    """Renders the visible part of a layered picture, and reuses what has not changed."""

    def __init__(self) -> None:
        self._picture: LayeredImage | None = None
        self._place: tuple[Box, int] | None = None
        self._appearance: tuple[QSize, DisplayRange] | None = None
        self._unchanging: LayeredImage | None = None
        """The picture without its last patch, which a run keeps changing."""
        self._unchanging_sample: Array
        self._image = QImage()

    def image(
        self,
        picture: LayeredImage,
        frame: int,
        box: Box,
        size: QSize,
        display_range: DisplayRange,
    ) -> QImage:
        """Render a box, whose slices may have steps, for an area of `size` device pixels."""
        is_same_place = self._place == (box, frame)
        is_same_look = self._appearance == (size, display_range)
        if is_same_place and is_same_look and picture.same_as(self._picture):
            return self._image
        self._picture = picture
        self._place = box, frame
        self._appearance = size, display_range
        frames = slice(frame, frame + 1)
        unchanging = LayeredImage(picture.base, picture.patches[:-1])
        drawn = len(self._unchanging.patches) if self._unchanging else 0
        start = LayeredImage(picture.base, unchanging.patches[:drawn])
        if not (is_same_place and start.same_as(self._unchanging)):
            # Sampling the base is the slow part, so it is not repeated for a new patch.
            self._unchanging_sample = packed(picture.base[frames, *box])
            drawn = 0
        for patch in unchanging.patches[drawn:]:
            patch.paste(self._unchanging_sample, box, frames)
        self._unchanging = unchanging
        pixels = self._unchanging_sample.copy()
        for patch in picture.patches[-1:]:
            patch.paste(pixels, box, frames)
        self._image = to_qimage(pixels[0], display_range)
        # From a magnification of 2 on, pixels are shown as squares and not interpolated.
        if size.width() < 2 * self._image.width() and not size.isEmpty():
            self._image = self._image.scaled(
                size, mode=Qt.TransformationMode.SmoothTransformation
            )
        return self._image
