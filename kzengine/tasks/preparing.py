"""What every task needs settled first: which channels and frames belong together, and
what is missing.
"""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from kzengine.arrays import Array
from kzengine.imaging import scale
from kzengine.imaging.blurs import StackBlur
from kzengine.imaging.gaps import gaps_in, near, with_opaque_holes, with_stand_ins
from kzengine.imaging.normalized import (
    as_mask,
    as_stack,
    by_its_meaning,
    colour_count,
    has_alpha,
)
from kzengine.imaging.parts import Part, PartByPart
from kzengine.imaging.reference import as_reference
from kzengine.plans import Stepper, StepperWrapper
from kzengine.settings import ResolvedSettings

if TYPE_CHECKING:
    from kzengine.tasks.base import Job

# Gaps this near to a repair are solved for with it, so that no stand-in leaks in.
_RIM = 24


def start(job: "Job") -> Stepper:
    job = replace(job, pixels=by_its_meaning(job.pixels))
    pixels = as_stack("image", job.pixels, job.frames)
    parts = _parts(job, pixels)
    if len(parts) > 1:
        starts = [partial(_start_part, _part_of(job, pixels, part)) for part in parts]
        mask = _mask_of(job, pixels)
        if mask is not None and has_alpha(pixels, job.settings.alpha):
            pixels = with_opaque_holes(pixels, mask)
        stepper: Stepper = PartByPart(pixels, np.shape(job.pixels), parts, starts)
    else:
        stepper = _start_part(job)
    return _StillMasked(stepper, job) if np.ma.isMaskedArray(job.pixels) else stepper


def resolve(job: "Job") -> ResolvedSettings:
    """Of the first part."""
    pixels = as_stack("image", job.pixels, job.frames)
    parts = _parts(job, pixels)
    first = _part_of(job, pixels, parts[0]) if len(parts) > 1 else job
    return job.task.resolve(_without_gaps(first)[0])


def _parts(job: "Job", pixels: Array) -> list[Part]:
    blur = job.blur if isinstance(job.blur, StackBlur) else None
    volumes = blur.volumes(len(pixels)) if blur else [(slice(None), 0)]
    groups = _channel_groups(job, pixels, apart=blur is not None)
    parts = [
        Part(frames, channels, own_channel + (channels.start or 0))
        for frames, own_channel in volumes
        for channels in groups
    ]
    channels = 1 + max(part.channel for part in parts)
    if blur and blur.kernels.shape[3] not in (1, channels):
        raise ValueError(
            f"psf has {blur.kernels.shape[3]} channels, but the picture has {channels}"
        )
    return parts


def _channel_groups(job: "Job", pixels: Array, apart: bool) -> list[slice]:
    """Channels that are not colours each have their own scale and noise, so each gets a
    run.
    """
    count = pixels.shape[3]
    colours = count - has_alpha(pixels, job.settings.alpha)
    if count == 1 or count > 32:
        return [slice(None)]
    if not apart and colours == colour_count(count):
        if colours == 1 or pixels.dtype == np.uint8 or job.preset == "paper":
            return [slice(None)]
        values = scale.sample(pixels[..., :colours], _declared(job, pixels))
        if (
            not values.size
            or scale.is_photographic(values, pixels.dtype)
            or scale.are_colours(values)
        ):
            return [slice(None)]
    if colours == 1:
        return [slice(None)]
    return [slice(channel, channel + 1) for channel in range(colours)]


def _declared(job: "Job", pixels: Array) -> Array | None:
    gaps = gaps_in(pixels, np.ma.getmask(job.pixels), job.settings.nodata)
    mask = _mask_of(job, pixels)
    if mask is None:
        return gaps
    return mask if gaps is None else mask | gaps


def _mask_of(job: "Job", pixels: Array) -> Array | None:
    if job.mask is None:
        return None
    return as_mask(job.mask, pixels.shape[:3], np.shape(job.pixels))


def _part_of(job: "Job", pixels: Array, part: Part) -> "Job":
    """Transparency becomes a masked array's mask, since the part has no alpha of its
    own.
    """
    hidden = np.ma.getmaskarray(job.pixels).reshape(pixels.shape)[part.index]
    if has_alpha(pixels, job.settings.alpha):
        hidden = hidden | ~(pixels[part.frames, ..., -1:] > 0)
    mask = _mask_of(job, pixels)
    reference = None
    if job.reference is not None:
        reference = as_reference(job.reference, np.shape(job.pixels))
        reference = reference.reshape(pixels.shape)[part.index]
    return replace(
        job,
        pixels=np.ma.masked_array(pixels[part.index], hidden)
        if hidden.any()
        else pixels[part.index],
        mask=None if mask is None else mask[part.frames],
        blur=job.blur.of_channel(part.channel)
        if isinstance(job.blur, StackBlur)
        else job.blur,
        reference=reference,
        frames=True,
    )


def _start_part(job: "Job") -> Stepper:
    ready, kept = _without_gaps(job)
    stepper = job.task.start(ready)
    if kept is None:
        return stepper
    return AroundGaps(stepper, as_stack("image", job.pixels, job.frames), kept)


def _without_gaps(job: "Job") -> tuple["Job", Array | None]:
    """The job with stand-ins for its gaps, and the pixels that have to come back as
    they were.
    """
    pixels = as_stack("image", job.pixels, job.frames)
    gaps = gaps_in(pixels, np.ma.getmask(job.pixels), job.settings.nodata)
    shape = np.shape(job.pixels)
    mask = _mask_of(job, pixels)
    if gaps is None or (mask is not None and not (gaps & ~mask).any()):
        return job, None
    unknown = gaps if mask is None else gaps | mask
    if unknown.all():
        raise ValueError(
            "every pixel is missing, so there is nothing to restore it from"
        )
    filled = with_stand_ins(pixels, gaps, unknown).reshape(shape)
    if mask is None:
        return replace(job, pixels=filled, gaps=gaps), gaps
    return replace(
        job, pixels=filled, mask=mask | (gaps & near(mask, _RIM))
    ), gaps & ~mask


class AroundGaps(StepperWrapper[Stepper]):
    def __init__(self, inner: Stepper, pixels: Array, kept: Array) -> None:
        super().__init__(inner)
        self._pixels = pixels
        self._kept = kept

    @property
    def answer(self) -> Array:
        answer = self.inner.answer
        pixels = answer.reshape(self._pixels.shape).copy()
        pixels[self._kept] = self._pixels[self._kept]
        if self._pixels.shape[3] in (2, 4):
            # A repair that touches a cut-out's outside is not a transparent hole.
            was_clear = ~(self._pixels[..., -1] > 0)
            pixels[..., -1] = np.where(
                was_clear, pixels[..., -1], self._pixels[..., -1]
            )
        return pixels.reshape(answer.shape)

    @property
    def message(self) -> str:
        count = int(np.count_nonzero(self._kept))
        return (
            f"{self.inner.message}; {count:,} missing or stray "
            f"pixel{'s were' if count > 1 else ' was'} left out"
        )


class _StillMasked(StepperWrapper[Stepper]):
    """A masked array comes back as one, less what was filled."""

    def __init__(self, inner: Stepper, job: "Job") -> None:
        super().__init__(inner)
        shape = as_stack("image", job.pixels, job.frames).shape
        hidden = np.ma.getmaskarray(job.pixels).reshape(shape)
        if job.mask is not None:
            hidden = hidden & ~as_mask(job.mask, shape[:3], job.pixels.shape)[..., None]
        self._hidden = hidden.reshape(job.pixels.shape)

    @property
    def answer(self) -> Array:
        return np.ma.masked_array(self.inner.answer, self._hidden.copy())
