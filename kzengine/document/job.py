"""A job on only the part of a picture that an edit needs."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from kzengine.blur.base import NO_BLUR, Blur
from kzengine.document.patches import LayeredImage, Patch
from kzengine.image.boxes import Box
from kzengine.restoration.inpaint.guides import Advice, Guide, moved
from kzengine.restoration.job import Job, Task
from kzengine.restoration.restoration import Restoration
from kzengine.runtime.arrays import Array, is_same
from kzengine.settings import ResolvedSettings, Settings

_FEATHER = 0.1  # the width of a region's soft edge, as a share of its shorter side


@dataclass(frozen=True, eq=False)
class EditJob:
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

    @classmethod
    def of(cls, job: Job) -> "EditJob":
        mask = None
        if job.mask is not None:
            marked = job.mask.reshape(-1, *job.pixels.shape[1:3])
            mask = Patch.of_mask(marked) or Patch.whole(marked)
        edit = cls(
            job.task, LayeredImage(job.pixels), mask, job.blur, preset=job.preset
        )
        return replace(edit, settings=job.settings, reference=job.reference)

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
        if any(guide.advice is Advice.COPY for guide in self.guides):
            reach = None
        # Against a reference the figures should be the whole picture's.
        if reach is None or (self.reference is not None and self.region is None):
            return self.region or Box.whole(size)
        return self.box.grown(reach, size)

    def cropped(self) -> Job:
        context = self.context
        return Job(
            self.task,
            self.picture.crop(context),
            self.mask and self.mask.over(context),
            self.blur and self.blur.seen_from(*context.corner),
            self.preset,
            self.settings,
            None if self.reference is None else self.reference[:, *context],
            guides=moved(self.guides, *context.corner),
        )

    def resolve(self) -> ResolvedSettings:
        return self.cropped().resolve()

    def start(self, dtype: np.dtype | None = None) -> Restoration:
        """Start the run. `dtype` is its answer's type, if that is not the picture's."""
        job = replace(self.cropped(), dtype=dtype)
        run = job.start()
        if self.box != self.context or self.region:
            run.confine = partial(self._confined, job.pixels)
        return run

    def _confined(self, before: Array, after: Array) -> Array:
        """Cut its box out of the restored context."""
        kept = self.box.within(self.context).index
        values = after[kept].copy()  # a view would keep all of the context alive
        if self.region:
            _feather(values, before[kept], self)
        return values

    def asks_the_same_as(self, other: "EditJob") -> bool:
        """Tell whether the two would give one result on one picture."""
        return (
            (self.task, self.region, self.preset, self.settings, self.guides)
            == (other.task, other.region, other.preset, other.settings, other.guides)
            and is_same(self.reference, other.reference)
            and (self.mask.equals(other.mask) if self.mask else other.mask is None)
            and self.blur == other.blur
        )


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
