"""From pixels of any type to a QImage, and back."""

import math
from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QColorSpace, QImage

from kzengine.document.patches import LayeredImage, packed
from kzengine.image.boxes import Box
from kzengine.image.channels import colour_count, has_alpha, opaque
from kzengine.image.gaps import nodata_mask
from kzengine.image.scale import scale_of, value_range
from kzengine.runtime.arrays import Array

_OF_TYPES = ((0, 1), (0, 255), (0, 65535))
# Percentiles, so that one hot pixel does not darken the rest.
_STRETCHED_TO = (0.05, 99.95)
_FORMATS = {
    1: QImage.Format.Format_Grayscale8,
    3: QImage.Format.Format_RGB888,
    4: QImage.Format.Format_RGBA8888,
}


@dataclass(frozen=True)
class DisplayRange:
    """How values become light. It never touches the values themselves."""

    black: float = 0.0
    white: float = 255.0
    icc: bytes | None = None
    ends_in_data: bool = False
    """Whether the last of two or four channels is data, and not alpha."""

    @classmethod
    def of(
        cls, pixels: Array, icc: bytes | None = None, alpha: bool | None = None
    ) -> "DisplayRange":
        step = _sampling_step(pixels.shape)
        sample = pixels[:, ::step, ::step, : colour_count(pixels.shape[3])]
        is_missing = nodata_mask(sample, None)
        black, white = value_range(sample)
        if sample.dtype != np.uint8 and not is_missing.all():
            scale = scale_of(sample, is_missing)
            if scale.is_photograph:
                black, white = 0, scale.span
            else:
                low, high = np.percentile(sample[~is_missing], _STRETCHED_TO)
                black, white = (low, high) if high > low else (black, white)
        return cls(
            float(black),
            float(white),
            icc,
            not has_alpha(pixels[:, ::step, ::step], alpha),
        )

    def dimming_for(self, picture: LayeredImage) -> int:
        """Return how many times the picture outshines a stretched range, as a
        deconvolved stack does; otherwise 1.
        """
        if (self.black, self.white) in _OF_TYPES:
            return 1
        step = _sampling_step(picture.shape)
        rows, columns = (slice(0, side, step) for side in picture.size)
        sample = picture.crop(Box(rows, columns))[..., : colour_count(picture.shape[3])]
        finite = sample[np.isfinite(sample)]
        high = np.percentile(finite, _STRETCHED_TO[1]) if finite.size else self.white
        return max(1, int((high - self.black) / (self.white - self.black)))

    def dimmed(self, times: int) -> "DisplayRange":
        return replace(self, white=self.black + times * (self.white - self.black))


def _sampling_step(shape: tuple[int, ...]) -> int:
    return max(1, int((math.prod(shape[:3]) / 250_000) ** 0.5))


def to_qimage(frame: Array, display_range: DisplayRange | None = None) -> QImage:
    """Draw a (height, width, channels) frame. Of more than four channels, the first
    three are shown.
    """
    display_range = display_range or DisplayRange.of(frame[None])
    if display_range.ends_in_data:
        frame = frame[..., : colour_count(frame.shape[2])]
    frame = frame if frame.flags.c_contiguous else packed(frame)
    colours = colour_count(frame.shape[2])
    if frame.dtype != np.uint8 or (display_range.black, display_range.white) != (
        0,
        255,
    ):
        with np.errstate(all="ignore"):
            wide = frame.astype(np.float32 if frame.itemsize < 4 else float)
            wide[..., :colours] = (wide[..., :colours] - display_range.black) * (
                255 / (display_range.white - display_range.black)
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
    if (
        display_range.icc
        and display_range.icc[16:20] == b"RGB "
        and (
            space := QColorSpace.fromIccProfile(QByteArray(display_range.icc))
        ).isValid()
    ):
        image.setColorSpace(space)
        image.convertToColorSpace(QColorSpace(QColorSpace.NamedColorSpace.SRgb))
    return image


def from_qimage(image: QImage) -> Array:
    """Return (height, width, channels) pixels, with alpha only if some of them are
    transparent.
    """
    image = image.convertToFormat(QImage.Format.Format_RGBA8888)
    pixels = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4)[
        :, : image.width()
    ]
    return pixels[..., : 3 if (pixels[..., 3] == 255).all() else 4].copy()


def kernel_image(kernel: Array) -> QImage:
    """Square, with its faint parts brightened."""
    side = max(kernel.shape) + 2
    framed = np.pad(
        np.sqrt(kernel.clip(0) / kernel.max()),
        [((side - n) // 2,) * 2 for n in kernel.shape],
    )
    return to_qimage(framed[..., None])


def thumbnail(pixels: Array, side: int) -> QImage:
    step = max(1, max(pixels.shape[1:3]) // (3 * side))
    image = to_qimage(pixels[len(pixels) // 2, ::step, ::step])
    return image.scaled(
        side,
        side,
        Qt.AspectRatioMode.KeepAspectRatio,
        Qt.TransformationMode.SmoothTransformation,
    )
