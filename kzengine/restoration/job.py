"""What a task is, and a job: one task on one picture, as plain data."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import partial
from typing import Any

import numpy as np

from kzengine.blur.base import NO_BLUR, Blur
from kzengine.image.image import Image
from kzengine.restoration.pieces import Part
from kzengine.restoration.preset import Preset, Problem
from kzengine.restoration.reference import Reference
from kzengine.restoration.restoration import Restoration
from kzengine.runtime.arrays import ALL
from kzengine.settings import ResolvedSettings, Settings


class Input(Enum):
    """What a task has to be given besides the picture."""

    MASK = "mask"
    BLUR = "blur"
    NOTHING = "nothing"


class Task(ABC):
    name: str
    """Its function in `kzengine`, its command in `kz`, and its name in a project."""
    title: str
    summary: str
    input: Input
    presets: Mapping[str, Preset]
    own_settings: tuple[str, ...] = ()
    """Those that it has besides the shared ones."""

    @abstractmethod
    def reach(self, preset: str, blur: Blur, size: tuple[int, ...]) -> int | None:
        """Return how many pixels around a box of this size bear on the result within
        it, or None if all do.
        """

    def prepared(self, problem: Problem, preset: Preset) -> tuple[Problem, Preset]:
        """Settle what holds for all its presets, and return the one to use."""
        return problem, preset

    def stretches(self, source: Image) -> list[slice]:
        """Return the runs of frames that are to be restored apart from each other."""
        return [ALL]

    def check_preset(self, preset: object) -> None:
        if not isinstance(preset, str) or preset not in self.presets:
            known = ", ".join(self.presets)
            raise ValueError(f"preset must be one of {known}, not {preset!r}")


@dataclass(frozen=True, eq=False)
class Job:
    task: Task
    pixels: Any
    """(frames, height, width, channels), or any shape that the task's function takes."""
    mask: Any = None
    blur: Blur | None = None
    preset: str = "fast"
    settings: Settings = field(default_factory=Settings)
    reference: Any = None
    frames: bool = True
    """Whether `pixels` has an axis of frames."""
    guides: tuple[Any, ...] = ()
    dtype: np.dtype | None = None
    """The result's type, if it is not the picture's. The numbers are the same in any."""

    def __post_init__(self) -> None:
        self.task.check_preset(self.preset)

    def start(self) -> Restoration:
        given = self._given()
        source = given
        reference = None
        if self.reference is not None:
            reference = Reference(given, source, self.reference)
        dtype = given.pixels.dtype if self.dtype is None else self.dtype
        return Restoration(
            given, self._parts(given, source), reference, dtype, self.settings
        )

    def resolve(self) -> ResolvedSettings:
        """Return the settings that the run would use.

        Channels that are restored apart report the first one's.
        """
        setup = next(self.parts()).setup
        return ResolvedSettings(setup.settings, setup.constraints, setup.safe_stepsize)

    def parts(self) -> Iterator[Part]:
        given = self._given()
        return (make() for make in self._parts(given, given))

    def _given(self) -> Image:
        return Image.of(self.pixels, self.frames, self.settings, self.mask)

    def _parts(self, given: Image, source: Image) -> list[Callable[[], Part]]:
        """Return a maker for each part, since only one is to be held at a time."""
        blur = self.blur or NO_BLUR
        count = given.shape[3]
        apart = blur.parts(len(given.pixels), count)
        # Two or four channels without alpha are data, which no preset takes for colours.
        is_together = count not in (2, 4) and (
            self.task.presets[self.preset].is_the_papers or source.has_colours
        )
        if apart is None and is_together:
            return [
                partial(
                    self._part,
                    frames,
                    slice(0, count),
                    blur,
                    partial(source.in_frames, frames),
                )
                for frames in self.task.stretches(source)
            ]
        if apart is None:
            stretches = self.task.stretches(source)
            apart = [(frames, at, blur) for frames in stretches for at in range(count)]
        makers: list[Callable[[], Part]] = []
        for frames, at, own in apart:
            read = partial(given.channel, frames, at, self.settings)
            makers.append(partial(self._part, frames, slice(at, at + 1), own, read))
        return makers

    def _part(
        self, frames: slice, colours: slice, blur: Blur, read: Callable[[], Image]
    ) -> Part:
        problem = Problem(read(), self.settings, blur, self.guides)
        problem = replace(problem, notes=(self.blur or blur).notes, dtype=self.dtype)
        problem, preset = self.task.prepared(problem, self.task.presets[self.preset])
        problem = _with_noise_as_a_share(problem)
        return Part(frames, colours, problem, preset.set_up(problem))


def _with_noise_as_a_share(problem: Problem) -> Problem:
    """Take a `noise` of 1 or more for grey levels: as a share it would drown all."""
    noise = problem.settings.noise
    if noise is None or noise < 1:
        return problem
    # Floats from 0 to 1 have no levels of their own, and count as 8 bits.
    span = problem.source.scale.span
    share = noise / (span if span > 1 else 255)
    note = (
        f"A noise of {noise:g} was taken as grey levels, which is {share:.3g} of the "
        "way from black to white."
    )
    settings = replace(problem.settings, noise=share)
    return replace(problem, settings=settings, notes=(*problem.notes, note))
