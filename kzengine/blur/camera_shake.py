"""A blur that varies across the image, from a camera that rotated about its optical axis."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kzengine.blur.base import Blur
from kzengine.runtime.arrays import Array


@dataclass(frozen=True, eq=False)
class CameraShake(Blur):
    """The camera's poses at even intervals of the exposure."""

    poses: Array
    """A row for each pose: the angle in radians, and the shift down and across in pixels."""
    centre: tuple[float, float]
    """The row and column about which the image rotates."""

    varies = True
    is_one_kernel = False

    def kernel(self) -> Array:
        return self.kernel_at(*self.centre)

    def kernels_at(self, positions: Array) -> Array:
        angle, down, across = self.poses.T
        radii = positions - self.centre
        # A small rotation moves each point at right angles to its radius.
        rows = _linear_weights(down + radii[:, 1:] * angle)
        columns = _linear_weights(across - radii[:, :1] * angle)
        return rows.swapaxes(1, 2) @ columns / np.float32(len(angle))

    def __str__(self) -> str:
        return "rotating camera"

    @property
    def description(self) -> str:
        return f"shake from a camera that rotated by {math.degrees(self.drift):.1f}°"

    @property
    def drift(self) -> float:
        return float(np.ptp(self.poses[:, 0]))  # the rotation, in radians

    def cropped_at(self, top: float, left: float) -> Self:
        return replace(self, centre=(self.centre[0] - top, self.centre[1] - left))

    def reduced(self, factor: float) -> Self:
        centre = (self.centre[0] / factor, self.centre[1] / factor)
        return replace(self, poses=self.poses / [1, factor, factor], centre=centre)


def _linear_weights(offsets: Array) -> Array:
    """Split each offset between its two nearest integers, along a new last axis whose
    middle stands for 0.
    """
    half = math.ceil(np.abs(offsets).max())
    integers = np.arange(-half, half + 1, dtype=np.float32)
    return np.maximum(0, 1 - np.abs(integers - offsets[..., None].astype(np.float32)))
