"""The loop on a picture: what all presets and both tasks share."""

import math
import weakref
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kzengine.arrays import Array, squared_distance
from kzengine.history import Truth
from kzengine.priors import Prior
from kzengine.restore.reference import Reference
from kzengine.restore.source import Source
from kzengine.settings import PRESETS, Settings
from kzengine.solver import Outcome, Solver
from kzengine.systems import System

_PAPER_FRAME, _PAPER_VALUES = 1_100_000, 8_000_000


@dataclass(frozen=True)
class Result(Outcome):
    image: Array


class TooLargeForPaper(ValueError):
    """The `paper` preset decomposes whole frames at every step."""


class Restoration(Solver, ABC):
    """A solver whose iterate stands for a picture."""

    def __init__(
        self, source: Source, system: System, prior: Prior, settings: Settings, reference: ArrayLike | None
    ) -> None:
        self._source = source
        chosen = {name: value for name, value in settings.given().items() if name != "lam"}
        super().__init__(system, prior, reference=reference, **chosen)

    @property
    def answer(self) -> Array:
        """The picture so far, with the input's shape and type."""
        return self._render(self._x).reshape(self._source.given_shape)

    def result(self) -> Result:
        """Step to the end."""
        return Result(**vars(self._finish()), image=self.answer)

    def view(self, name: str) -> Array:
        """X, Z, the residual or the last batch, laid out like the picture: (frames, height, width, channels)."""
        if name in ("x", "z"):
            return self._lay_out(getattr(self, name))
        if name == "residual":
            return self._lay_out_data(self.system.data - self.system.forward(self.x))
        used = np.zeros(self.system.data.shape, np.float32)
        if self.last_batch is not None:
            used[self.last_batch] = 1
        return self._lay_out_data(used)

    @abstractmethod
    def _render(self, x: Array) -> Array:
        """The picture for an iterate in the loop's own coordinates, shaped like the source's pixels."""

    @abstractmethod
    def _embed(self, colour: Array) -> Array:
        """The X that stands for these colours, which are shaped and scaled like the source's."""

    @abstractmethod
    def _lay_out(self, x: Array) -> Array: ...

    @abstractmethod
    def _lay_out_data(self, y: Array) -> Array: ...

    def _make_truth(self, reference: ArrayLike) -> Truth:
        # A cycle would keep the iterates alive until the next collection, which a relay cannot afford.
        known, me = Reference(self._source, reference), weakref.proxy(self)
        embedded = self._embed(known.colour)
        held = self._path.encode(embedded)
        beyond = squared_distance(embedded, self._path.decode(held)) if held is not embedded else 0.0
        penalty = self.prior.penalty(embedded)
        return Truth(held, penalty, beyond, lambda x: known.figures(known.squared_error(me._render(x))))


def check_preset(preset: Any, shape: tuple[int, ...]) -> None:
    """`shape` is (frames, height, width, colours)."""
    if not isinstance(preset, str) or preset not in PRESETS:
        raise ValueError(f"preset must be one of {', '.join(PRESETS)}, not {preset!r}")
    if preset == "paper" and (shape[1] * shape[2] > _PAPER_FRAME or math.prod(shape) > _PAPER_VALUES):
        raise TooLargeForPaper(
            f"{shape[0]} frame(s) of {shape[2]} x {shape[1]} are too large for the paper preset, which takes "
            f"{_PAPER_FRAME / 1e6:g} megapixels a frame and {_PAPER_VALUES / 1e6:g} million values in all; use fast"
        )
