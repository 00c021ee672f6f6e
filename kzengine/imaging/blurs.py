"""Any blur that deblurring can be given."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kzengine.arrays import Array
from kzengine.imaging.camera_shake import CameraShake
from kzengine.imaging.kernels import Blur


@dataclass(frozen=True, eq=False)
class EstimatedBlur:
    """A blur that is known only roughly, so that its result is guarded against
    halos.
    """

    model: Blur | Array | CameraShake
    linear_light: bool = False
    """Whether the picture seems to have been blurred before sRGB's curve was
    applied.
    """
    was_found: bool = True
    """False if it was set by hand."""


@dataclass(frozen=True, eq=False)
class StackBlur:
    """A blur that spreads across slices, or differs between channels."""

    kernels: Array
    """(slices, height, width, channels). One channel serves all."""
    stack: tuple[tuple[str, int], ...] = ()
    """The axes that the picture's frames came from, as in `Picture`."""

    def volumes(self, frames: int) -> list[tuple[slice, int]]:
        # ImageJ often calls slices moments, and a PSF with depth says that they are
        # not.
        is_mislabelled = [axis for axis, _ in self.stack] == ["T"] and len(
            self.kernels
        ) > 1
        return volumes_of(() if is_mislabelled else self.stack, frames)

    def of_channel(self, channel: int) -> "StackBlur":
        count = self.kernels.shape[3]
        return StackBlur(self.kernels[..., [min(channel, count - 1)]])


AnyBlur = Blur | Array | EstimatedBlur | StackBlur
BlurModel = Array | CameraShake


def shape_of(blur: Any) -> Any:
    """A `Blur`, a kernel or a `CameraShake`."""
    return blur.model if isinstance(blur, EstimatedBlur) else blur


def model_of(blur: Any) -> BlurModel:
    shape = shape_of(blur)
    if isinstance(shape, StackBlur):
        return shape.kernels.sum(axis=(0, 3))
    return shape.kernel() if isinstance(shape, Blur) else shape


def kernel_of(blur: Any) -> Array:
    """If the blur varies, that in the middle of the picture.

    Of a stack's, the sum of its slices.
    """
    model = model_of(blur)
    return model.kernel_at(*model.centre) if isinstance(model, CameraShake) else model


def seen_from(blur: Any, top: int, left: int) -> Any:
    """The blur of the part of a picture that starts there."""
    shape = shape_of(blur)
    return (
        replace(blur, model=shape.seen_from(top, left))
        if isinstance(shape, CameraShake)
        else blur
    )


def describe(blur: AnyBlur) -> str:
    shape = shape_of(blur)
    if isinstance(shape, CameraShake):
        return "turning camera"
    if isinstance(shape, StackBlur):
        return f"PSF of {len(shape.kernels)} slices"
    if isinstance(shape, Blur):
        return str(shape)
    return (
        f"{'camera shake' if isinstance(blur, EstimatedBlur) else 'kernel'}, "
        f"{max(shape.shape)} px"
    )


def volumes_of(
    stack: tuple[tuple[str, int], ...], frames: int
) -> list[tuple[slice, int]]:
    """The frames of each volume of a hyperstack, and its channel if channels are among
    the frames.
    """
    axes = [axis for axis, _ in stack]
    if axes in ([], ["Z"]):
        return [(slice(None), 0)]
    numbers = np.arange(frames).reshape([count for _, count in stack])
    if "Z" not in axes:
        numbers = numbers[..., None]
        axes.append("Z")
    numbers = np.moveaxis(numbers, axes.index("Z"), -1)
    axes.remove("Z")
    found = []
    for place in np.ndindex(numbers.shape[:-1]):
        own = numbers[place]
        step = int(own[1] - own[0]) if len(own) > 1 else 1
        channel = place[axes.index("C")] if "C" in axes else 0
        found.append((slice(int(own[0]), int(own[-1]) + 1, step), channel))
    return found
