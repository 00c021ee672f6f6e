"""A blur that varies across the picture, because the camera turned about its axis."""

import math
from dataclasses import dataclass, replace

import numpy as np

from kzengine.arrays import Array
from kzengine.imaging.kernels import trimmed


@dataclass(frozen=True, eq=False)
class CameraShake:
    """The camera's poses at even intervals of the exposure."""

    poses: Array
    """A row a moment: the angle in radians, and the shift down and across in pixels."""
    centre: tuple[float, float]
    """The row and column about which the picture turns."""

    @property
    def turn(self) -> float:
        """In radians."""
        return float(np.ptp(self.poses[:, 0]))

    def kernels(self, places: Array) -> Array:
        """One for each row and column in `places`, all of one shape."""
        angle, down, across = self.poses.T
        radii = places - self.centre
        # A small turn moves each place at right angles to its radius.
        rows = _shares(down + radii[:, 1:] * angle)
        columns = _shares(across - radii[:, :1] * angle)
        return rows.swapaxes(1, 2) @ columns / np.float32(len(angle))

    def kernel_at(self, row: float, column: float) -> Array:
        return trimmed(self.kernels(np.array([[row, column]]))[0].astype(float))

    def seen_from(self, top: float, left: float, reduction: float = 1) -> "CameraShake":
        """For the part of the picture that starts there, made so many times smaller."""
        centre = (
            (self.centre[0] - top) / reduction,
            (self.centre[1] - left) / reduction,
        )
        return replace(
            self, poses=self.poses / [1, reduction, reduction], centre=centre
        )


def _shares(places: Array) -> Array:
    """Each place shared between its two nearest whole numbers, along a new last axis
    whose middle is 0.
    """
    half = math.ceil(np.abs(places).max())
    distances = np.arange(-half, half + 1, dtype=np.float32) - places[..., None].astype(
        np.float32
    )
    return np.maximum(0, 1 - np.abs(distances))
