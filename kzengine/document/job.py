"""A job on only the part of a picture that an edit needs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from kzengine.algorithms.job import Call, Job
from kzengine.algorithms.run import Run
from kzengine.blur.base import NO_BLUR, Blur
from kzengine.document.patches import LayeredImage, Patch
from kzengine.image.boxes import Box, strips
from kzengine.image.image import Image
from kzengine.image.measures import ssim
from kzengine.image.scale import value_range
from kzengine.restoration.inpaint.guides import Guide, GuideKind, moved
from kzengine.restoration.problem import Extent, Problem
from kzengine.restoration.run import ImageRun
from kzengine.restoration.task import Task
from kzengine.runtime.arrays import Array, is_same
from kzengine.settings import PHOTO_PRESETS, ResolvedSettings, Settings

_FEATHER = 0.1  # the width of a region's soft edge, as a share of its shorter side


@dataclass(frozen=True, eq=False)
class EditJob(Job):
    """All that one run of an edit is given. Its answer is the new pixels of `box`."""

    task: Task
    picture: LayeredImage
    mask: Patch | None = None
    blur: Blur | None = None
    region: Box | None = None
    """What it is confined to, with a soft edge on the inside."""
    preset: str = "fast"
    settings: Settings = field(default_factory=Settings)
    reference: Array | None = None
    guides: tuple[Guide, ...] = ()
    sensitivity: float | None = None
    """The dust finder's sensitivity, if that made the mask."""
    prefers_plain_steps: bool = False
    is_own_reference: bool = False
    reads_all: bool = False
    """Whether it reads the whole picture, as older releases did if they had a reference."""
    is_on_image = True

    @classmethod
    def on(
        cls,
        task: Task,
        pixels: Array,
        mask: Array | None = None,
        blur: Blur | None = None,
        preset: str = "fast",
        settings: Settings | None = None,
        reference: Array | None = None,
    ) -> "EditJob":
        """Return the job on a plain array of (frames, height, width, channels)."""
        patch = None
        if mask is not None:
            marked = mask.reshape(-1, *pixels.shape[1:3])
            patch = Patch.of_mask(marked) or Patch.whole(marked)
        picture = LayeredImage(pixels)
        settings = settings or Settings()
        return cls(task, picture, patch, blur, None, preset, settings, reference)

    @property
    def box(self) -> Box:
        """The part of the picture that it may change."""
        box = self.mask.box if self.mask else Box.whole(self.picture.size)
        confined = box.overlap(self.region or box)
        if confined is None:
            raise ValueError("the paint lies outside the marked region")
        return confined

    @property
    def context(self) -> Box:
        """The part of the picture that it reads."""
        size = self.picture.size
        reach = self.task.reach(self.preset, self.blur or NO_BLUR, self.box.size)
        if any(guide.advice is GuideKind.COPY for guide in self.guides):
            reach = None
        if reach is None or self.reads_all:
            return self.region or Box.whole(size)
        return self.box.grown(reach, size)

    def inputs(self) -> tuple[Array, Array | None, Blur | None]:
        """Return the pixels, the mask and the blur of its context."""
        context = self.context
        mask = self.mask.over(context) if self.mask else None
        blur = self.blur and self.blur.cropped_at(*context.corner)
        return self.picture.crop(context), mask, blur

    def problem(self, dtype: np.dtype | None = None) -> Problem:
        """Read its context. `dtype` is the answer's type, if that is not the picture's."""
        context = self.context
        pixels, mask, blur = self.inputs()
        return Problem(
            Image.of(pixels, True, self.settings, mask),
            self.settings,
            self.preset,
            blur or NO_BLUR,
            moved(self.guides, *context.corner),
            self.full_reference,
            dtype,
            self.prefers_plain_steps,
            self._extent(),
        )

    def _extent(self) -> Extent:
        """Return the region, or else the whole picture, whatever the run reads of it.

        So the figures of all presets are comparable, and a reference changes no step.
        """
        if self.region:
            return Extent(inside=self.region.within(self.context))
        return Extent(outside=[*self._strips_outside()] if self.has_reference else ())

    def _strips_outside(self) -> Iterator[tuple[Array, Array]]:
        rows, columns = self.context
        height, width = self.picture.size
        sides = [
            Box(slice(0, rows.start), slice(0, width)),
            Box(slice(rows.stop, height), slice(0, width)),
            Box(rows, slice(0, columns.start)),
            Box(rows, slice(columns.stop, width)),
        ]
        for side in (side for side in sides if min(side.size)):
            for strip in strips((1, *side.size)):
                box = strip.moved(*side.corner)
                yield self.picture.crop(box), self.truth_in(box)

    def truth_in(self, box: Box) -> Array:
        """Return the true pixels in a box, for a job that `has_reference`."""
        if self.reference is None:
            return self.picture.crop(box)
        return self.reference[:, *box]

    def resolve(self) -> ResolvedSettings:
        """Return the settings that the run would use; of several parts, the first one's."""
        task, problem = self.task, self.problem()
        first = task.prepared_part(problem, task.parts(problem)[0])
        return task.choose_algorithm(first).resolved()

    def start(self, dtype: np.dtype | None = None) -> Run:
        """Start the run. `dtype` is its answer's type, if that is not the picture's."""
        return _EditRun(self, self.problem(dtype))

    def call(self) -> Call:
        pixels, mask, blur = self.inputs()
        arrays = {"image": pixels, "mask": mask, "psf": blur.kernel() if blur else None}
        given = {name: array for name, array in arrays.items() if array is not None}
        rows, columns = self.context
        place = f"[{rows.start}:{rows.stop}, {columns.start}:{columns.stop}]"
        is_cropped = self.context != Box.whole(self.picture.size)
        remark = f"The edit reads only {place} of the picture." if is_cropped else ""
        others = [repr(self.preset), "frames=True"]
        if self.is_circular:
            others.append("circular=True")
        return Call(self.task.name, given, tuple(others), remark)

    def choices(self) -> dict[str, str | None]:
        return {
            "region": "{1} × {0}".format(*self.region.size) if self.region else None,
            "preset": self.preset,
            "blur": str(self.blur) if self.blur else None,
        }

    @property
    def is_staged(self) -> bool:
        return self.preset in PHOTO_PRESETS

    @property
    def fits_a_call(self) -> bool:
        is_one_kernel = self.blur is None or self.blur.is_one_kernel
        return is_one_kernel and not (self.region or self.guides)

    @property
    def is_circular(self) -> bool:
        """Whether its blur wraps around the edges of what it reads."""
        return self.blur is not None and self.blur.is_circular_on(self.context.size)

    @property
    def values_read(self) -> int:
        frames, _, _, channels = self.picture.shape
        return frames * math.prod(self.context.size) * channels

    @property
    def full_reference(self) -> Array | None:
        return self.truth_in(self.context) if self.has_reference else None

    @property
    def has_reference(self) -> bool:
        return self.reference is not None or self.is_own_reference

    def ssim_of(self, answer: Array) -> float | None:
        """It is that of the region, or else of the whole picture, as the PSNR is."""
        if self.reference is None:
            return None
        measured = self.region or Box.whole(self.picture.size)
        restored = self.picture.with_patch(Patch(self.box, answer)).crop(measured)
        truth = self.truth_in(measured)
        low, high = value_range(truth)
        return ssim(restored, truth, high - low)

    def asks_the_same_as(self, other: "EditJob") -> bool:
        """Tell whether the two would give one result on one picture."""
        return (
            (self.task, self.region, self.preset, self.settings, self.guides)
            == (other.task, other.region, other.preset, other.settings, other.guides)
            and is_same(self.reference, other.reference)
            and self.is_own_reference == other.is_own_reference
            and (self.mask.equals(other.mask) if self.mask else other.mask is None)
            and self.blur == other.blur
        )


class _EditRun(ImageRun):
    """A run on an edit's context, whose answer is only the edit's box."""

    def __init__(self, job: EditJob, problem: Problem) -> None:
        self._job = job
        super().__init__(job.task, problem)

    @property
    def answer(self) -> Array:
        job = self._job
        if job.box == job.context and not job.region:
            return self.full_answer
        kept = job.box.within(job.context).index
        values = self.full_answer[kept].copy()  # a view would keep the context alive
        if job.region:
            _feather(values, self._problem.image.pixels[kept], job)
        return values


def _feather(after: Array, before: Array, edit: EditJob) -> None:
    """Fade `after` into `before` toward the region's edges, but not where those are the
    picture's.
    """
    assert edit.region is not None
    width = max(2.0, _FEATHER * min(edit.region.size))
    ramps = []
    size = edit.picture.size
    for span, region, side in zip(edit.box, edit.region, size, strict=True):
        centres = np.arange(span.start, span.stop) + 0.5
        from_start = centres - region.start if region.start else np.inf
        from_stop = region.stop - centres if region.stop < side else np.inf
        depth = np.ones(len(centres)).clip(
            max=np.minimum(from_start, from_stop) / width
        )
        ramps.append(depth**2 * (3 - 2 * depth))
    rows, columns = np.nonzero((ramps[0] < 1)[:, None] | (ramps[1] < 1))
    share = (ramps[0][rows] * ramps[1][columns])[:, None]
    for new, old in zip(after, before, strict=True):
        target = new[rows, columns].astype(float)
        origin = old[rows, columns]
        origin = np.where(np.isfinite(origin), origin, target)
        mixed = origin + share * (target - origin)
        new[rows, columns] = mixed if new.dtype.kind == "f" else np.rint(mixed)
