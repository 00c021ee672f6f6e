"""A blur that spreads across slices, or differs between channels."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kzengine.blur.base import Blur
from kzengine.blur.kernels import as_kernel
from kzengine.runtime.arrays import Array


@dataclass(frozen=True, eq=False)
class StackBlur(Blur):
    """A 2-D or 3-D PSF for each channel."""

    kernels: Array
    """(slices, height, width, channels). A single channel applies to all of the image's."""
    stack: tuple[tuple[str, int], ...] = ()
    """The name and length of each axis that the frames came from, as in `Picture`."""

    is_one_kernel = False

    def kernel(self) -> Array:
        return as_kernel(self.kernels.sum(axis=(0, 3)))

    def kernel_in_focus(self) -> Array:
        planes = self.kernels.sum(axis=3)
        return as_kernel(planes[planes.max(axis=(1, 2)).argmax()])

    def psf(self) -> Array:
        return self.kernels

    def __str__(self) -> str:
        return f"PSF of {len(self.kernels)} slices"

    @property
    def spans_slices(self) -> bool:
        return len(self.kernels) > 1

    @property
    def notes(self) -> tuple[str, ...]:
        if not self._is_only_time:
            return ()
        if self.spans_slices:
            return (
                "The file's time axis was taken as depth, since the PSF has slices.",
            )
        return ("The file's frames are moments in time, so each was deblurred alone.",)

    @property
    def _is_only_time(self) -> bool:
        return [axis for axis, _ in self.stack] == ["T"]

    def parts(self, frames: int, colours: int) -> list[tuple[slice, int, Blur]]:
        # ImageJ often labels slices as time points. A 3-D PSF shows that they are slices.
        is_mislabelled = self.spans_slices and self._is_only_time
        volumes = volumes_of(() if is_mislabelled else self.stack, frames)
        channels = colours + max(channel for _, channel in volumes)
        count = self.kernels.shape[3]
        if count not in (1, channels):
            raise ValueError(
                f"psf has {count} channels, but the picture has {channels}"
            )
        return [
            (volume, colour, StackBlur(self.kernels[..., [(channel + colour) % count]]))
            for volume, channel in volumes
            for colour in range(colours)
        ]

    def in_stack(self, stack: tuple[tuple[str, int], ...]) -> Self:
        return replace(self, stack=stack)


def volumes_of(
    stack: tuple[tuple[str, int], ...], frames: int
) -> list[tuple[slice, int]]:
    """Return the frames of each volume of a hyperstack, and its channel if channels are
    among the frames.
    """
    axes = [axis for axis, _ in stack]
    if axes in ([], ["Z"]):
        return [(slice(None), 0)]
    indices = np.arange(frames).reshape([count for _, count in stack])
    if "Z" not in axes:
        indices = indices[..., None]
        axes.append("Z")
    indices = np.moveaxis(indices, axes.index("Z"), -1)
    axes.remove("Z")
    volumes = []
    for index in np.ndindex(indices.shape[:-1]):
        own = indices[index]
        step = int(own[1] - own[0]) if len(own) > 1 else 1
        channel = index[axes.index("C")] if "C" in axes else 0
        volumes.append((slice(int(own[0]), int(own[-1]) + 1, step), channel))
    return volumes
