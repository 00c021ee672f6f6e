"""What a task is, and how it divides a problem into parts that are restored apart."""

from abc import ABC, abstractmethod
from dataclasses import replace
from enum import Enum
from typing import NamedTuple

from kzengine.blur.base import Blur
from kzengine.image.image import Image
from kzengine.restoration.algorithm import ImageAlgorithm
from kzengine.restoration.problem import Problem
from kzengine.runtime.arrays import ALL


class Input(Enum):
    """What a task has to be given besides the picture."""

    MASK = "mask"
    BLUR = "blur"
    NOTHING = "nothing"


class Part(NamedTuple):
    """Some frames of a picture, in one channel or for None in all, and their blur."""

    frames: slice
    channel: int | None
    blur: Blur


class Task(ABC):
    """Inpainting, deblurring or denoising. It chooses the algorithm for a problem."""

    name: str
    """Its function in `kzengine`, its command in `kz`, and its name in a project."""
    title: str
    summary: str
    input: Input
    presets: tuple[str, ...]
    own_settings: tuple[str, ...] = ()
    """Those that it has besides the shared ones."""

    @abstractmethod
    def reach(self, preset: str, blur: Blur, size: tuple[int, ...]) -> int | None:
        """Return how many pixels around a box of this size affect the result within it,
        or None if all do.
        """

    @abstractmethod
    def prepare(self, problem: Problem) -> Problem:
        """Return a part's problem after the preprocessing that all presets share."""

    @abstractmethod
    def choose_algorithm(self, problem: Problem) -> ImageAlgorithm:
        """Return the algorithm of a prepared problem's preset."""

    def segments(self, image: Image) -> list[slice]:
        """Return the ranges of frames that are to be restored apart from each other."""
        return [ALL]

    def check_preset(self, preset: object) -> None:
        """Raise a ValueError unless it has this preset."""
        if not isinstance(preset, str) or preset not in self.presets:
            known = ", ".join(self.presets)
            raise ValueError(f"preset must be one of {known}, not {preset!r}")

    def parts(self, problem: Problem) -> list[Part]:
        """Return the channels, volumes or segments that are independent of each other."""
        self.check_preset(problem.preset)
        image, blur = problem.image, problem.blur
        frames, _, _, colours = image.shape
        if (apart := blur.parts(frames, colours)) is not None:
            return [Part(*part) for part in apart]
        # Two or four channels without alpha are data, which no preset takes for colours.
        is_together = colours not in (2, 4) and (
            problem.preset == "paper" or image.has_colours
        )
        channels = [None] if is_together else range(colours)
        segments = self.segments(image)
        return [Part(some, channel, blur) for some in segments for channel in channels]

    def prepared_part(self, problem: Problem, part: Part) -> Problem:
        """Return the problem of one part, ready for `choose_algorithm`."""
        if part.channel is None:
            image = problem.image.in_frames(part.frames)
        else:
            image = problem.image.channel(part.frames, part.channel, problem.settings)
        own = replace(problem, image=image, blur=part.blur, notes=problem.blur.notes)
        return _with_relative_noise(self.prepare(own))


def _with_relative_noise(problem: Problem) -> Problem:
    """Convert a `noise` of 1 or more from grey levels to a share of the range."""
    noise = problem.settings.noise
    if noise is None or noise < 1:
        return problem
    # Floats from 0 to 1 have no levels of their own, and count as 8 bits.
    span = problem.image.scale.span
    share = noise / (span if span > 1 else 255)
    note = (
        f"A noise of {noise:g} was taken as grey levels, which is {share:.3g} of the "
        "way from black to white."
    )
    settings = replace(problem.settings, noise=share)
    return replace(problem, settings=settings, notes=(*problem.notes, note))
