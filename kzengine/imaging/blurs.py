"""Any blur that deblurring can be given."""

from dataclasses import dataclass, replace
from typing import Any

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


AnyBlur = Blur | Array | EstimatedBlur
BlurModel = Array | CameraShake


def shape_of(blur: Any) -> Any:
    """A `Blur`, a kernel or a `CameraShake`."""
    return blur.model if isinstance(blur, EstimatedBlur) else blur


def model_of(blur: Any) -> BlurModel:
    shape = shape_of(blur)
    return shape.kernel() if isinstance(shape, Blur) else shape


def kernel_of(blur: Any) -> Array:
    """If the blur varies, that in the middle of the picture."""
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
    return str(shape) if isinstance(shape, Blur) else f"kernel of {max(shape.shape)} px"
