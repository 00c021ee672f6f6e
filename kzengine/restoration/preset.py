"""A preset: the one place that says what a run would use, and that starts it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from kzengine.algorithms.kaczmarz import RegularizedKaczmarz, safe_stepsize
from kzengine.algorithms.plans import Stepper
from kzengine.algorithms.records import GroundTruth, Record
from kzengine.algorithms.stepping import with_defaults
from kzengine.algorithms.stopping import StopReason
from kzengine.blur.base import NO_BLUR, Blur
from kzengine.image.boxes import Box
from kzengine.image.image import Image
from kzengine.priors import Prior
from kzengine.restoration.embedding import Embedding
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings
from kzengine.systems import System

Truth = Callable[[Embedding], GroundTruth | None]
"""Gives the known answer, if there is one, in the terms of an embedding."""
Run = tuple[Stepper, Embedding]

# The paper's prior decomposes whole frames at every step, which takes seconds beyond:
_PAPER_FRAME = 1_100_000  # pixels
_PAPER_VALUES = 8_000_000


def no_truth(embedding: Embedding) -> None:
    return None


class TooLargeForPreset(ValueError):
    """The picture needs a preset that works tile by tile."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Frames and colours that are restored together, and all that is known of them."""

    source: Image
    settings: Settings
    blur: Blur = NO_BLUR
    guides: tuple[Any, ...] = ()
    box: Box | None = None
    """Where the source lies in the picture, if a border was cut from it."""
    notes: tuple[str, ...] = ()
    dtype: np.dtype | None = None
    """The result's type, if it is not the source's."""


@dataclass(frozen=True, eq=False)
class Setup:
    """What a preset makes of a problem, before any long work."""

    settings: Settings
    """With the automatic values filled in."""
    constraints: int
    start: Callable[[slice, Truth], Run]
    """Starts the loop on some of the frames."""
    bytes_a_frame: int = 0
    """Of working memory, or 0 if all frames have to be restored at once."""
    safe_stepsize: float | None = None
    method: str = "this method"
    unused: tuple[str, ...] = ()
    """The settings that the method cannot use."""
    stops_at_noise: bool = False
    """Whether `noise` only says when to stop."""
    notes: tuple[str, ...] = ()


class Preset(ABC):
    is_the_papers = False
    """Whether it takes the picture as the paper does: whole, with all its channels."""

    @abstractmethod
    def set_up(self, problem: Problem) -> Setup: ...


@dataclass(frozen=True)
class LeftAlone(Preset):
    """A run that has ended before its first step, for the reason that it gives."""

    message: str

    def set_up(self, problem: Problem) -> Setup:
        def start(frames: slice, truth: Truth) -> Run:
            embedding = _Unchanged(problem.source)
            return _Ended(problem.settings, truth(embedding), self.message), embedding

        return Setup(problem.settings, problem.source.shape[2], start)


def papers_loop(
    system: System,
    prior: Prior,
    embedding: Embedding,
    settings: Settings,
    method: str,
) -> Setup:
    """Set up regularized Kaczmarz, which has none of the photo presets' last touches."""
    used = with_defaults(system, settings)
    return Setup(
        used,
        len(system.norms),
        lambda frames, truth: (
            RegularizedKaczmarz(system, prior, used, truth(embedding)),
            embedding,
        ),
        safe_stepsize=safe_stepsize(system, used),
        method=method,
        unused=("halo", "grain", "photons"),
        stops_at_noise=True,
    )


def check_paper_size(shape: tuple[int, ...]) -> None:
    """Refuse (frames, height, width, colours) that the `paper` preset cannot take."""
    if shape[1] * shape[2] > _PAPER_FRAME or math.prod(shape) > _PAPER_VALUES:
        raise TooLargeForPreset(
            f"{shape[0]} frame(s) of {shape[2]} x {shape[1]} are too large for the "
            f"paper preset, which takes {_PAPER_FRAME / 1e6:g} megapixels a frame and "
            f"{_PAPER_VALUES / 1e6:g} million values in all; use fast"
        )


class _Unchanged(Embedding):
    def embed(self, colour: Array) -> Array:
        return np.zeros(0)

    def lay_out(self, x: Array) -> Array:
        return self.source.read(self.source.whole)

    def paint(self, x: Array, colour: Array) -> None:
        """Leave the colours as they were given."""


class _Ended:
    iteration = answer_iteration = 0
    planned_steps = 1
    stop_reason = StopReason.FINISHED
    notes = ()
    answer = np.zeros(0)

    def __init__(self, settings: Settings, truth: GroundTruth | None, why: str) -> None:
        self.resolved = settings
        self.message = why
        figures = truth.judge(self.answer) if truth and truth.judge else ()
        self.history = [Record(0, 0.0, 0.0, 0.0, 0.0, *figures)]

    def step(self, count: int = 1) -> None:
        """Do nothing, since there is no step to take."""

    def cancel(self) -> None:
        """Do nothing, since there is nothing to stop."""
