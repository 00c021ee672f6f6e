"""A loop on a picture: what all tasks and presets share."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kzengine.arrays import Array, Batch
from kzengine.history import GroundTruth
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.reference import Reference
from kzengine.plans import Stepper, StepperWrapper, finish
from kzengine.solver import Outcome
from kzengine.stepping import IterativeMethod
from kzengine.systems import System

_PAPER_FRAME = 1_100_000
_PAPER_VALUES = 8_000_000


@dataclass(frozen=True)
class Result(Outcome):
    """A restored picture, and how its run went.

    Parameters
    ----------
    history : list of Record
        The measures along the run, from iteration 0 on. A long run records ever
        fewer of its steps.
    stop_reason : StopReason
        Why it ended.
    message : str
        The same in a sentence, with advice if it failed.
    settings : dict
        Every setting that was used, by name, the automatic ones included.
    image : ndarray
        The picture, with the shape and type of the input.
    psf : ndarray or None, default None
        The kernel that `deblur` used; if the blur varies, that of the middle.
    """

    image: Array
    psf: Array | None = None


def result_of(stepper: Stepper) -> Result:
    """Step to the end."""
    reason = finish(stepper)
    return Result(
        list(stepper.history),
        reason,
        stepper.message,
        stepper.resolved.given(),
        stepper.answer,
    )


class Embedding(ABC):
    """How a loop's X stands for a picture. "Laid out" is (frames, height, width,
    channels), from 0 to 1.
    """

    def __init__(self, source: NormalizedImage) -> None:
        self.source = source

    @abstractmethod
    def render(self, x: Array) -> Array:
        """The picture for an iterate, shaped and typed like the source's pixels."""

    @abstractmethod
    def embed(self, colour: Array) -> Array:
        """The X that stands for these colours, which are shaped and scaled like the
        source's.
        """

    @abstractmethod
    def lay_out(self, x: Array) -> Array: ...

    @abstractmethod
    def lay_out_data(self, system: System, y: Array) -> Array: ...

    def lay_out_residual(self, system: System, x: Array) -> Array:
        return self.lay_out_data(system, system.data - system.forward(x))

    def lay_out_batch(self, system: System, batch: Batch) -> Array:
        used = np.zeros(system.data.shape, np.float32)
        used[batch] = 1
        return self.lay_out_data(system, used)

    def truth(self, reference: ArrayLike | None) -> GroundTruth | None:
        if reference is None:
            return None
        known = Reference(self.source, reference)
        return GroundTruth(
            self.embed(known.colour),
            lambda x: known.figures(known.squared_error(self.render(x))),
        )


class Restoration(StepperWrapper[IterativeMethod]):
    """A loop whose iterate stands for a picture."""

    def __init__(self, method: IterativeMethod, embedding: Embedding) -> None:
        super().__init__(method)
        self._embedding = embedding

    @property
    def answer(self) -> Array:
        """The picture so far, with the input's shape and type."""
        return self._embedding.render(self.inner.answer).reshape(
            self._embedding.source.given_shape
        )

    def view(self, name: str) -> Array:
        """X, Z, the residual or the last batch, laid out like the picture."""
        method = self.inner
        if name == "residual":
            return self._embedding.lay_out_residual(method.system, method.answer)
        if name == "batch":
            batch = np.zeros(0, int) if method.last_batch is None else method.last_batch
            return self._embedding.lay_out_batch(method.system, batch)
        return self._embedding.lay_out(getattr(method, name))


class TooLargeForPreset(ValueError):
    """The picture needs a preset that works tile by tile."""


def check_paper_size(shape: tuple[int, ...]) -> None:
    """The `paper` preset decomposes whole frames at every step.

    `shape` is (frames, height, width, colours).
    """
    if shape[1] * shape[2] > _PAPER_FRAME or math.prod(shape) > _PAPER_VALUES:
        raise TooLargeForPreset(
            f"{shape[0]} frame(s) of {shape[2]} x {shape[1]} are too large for the "
            f"paper preset, which takes {_PAPER_FRAME / 1e6:g} megapixels a frame and "
            f"{_PAPER_VALUES / 1e6:g} million values in all; use fast"
        )
