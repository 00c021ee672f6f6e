"""Every setting, declared once.

The panel, the flags, validation and the project file all follow from this.
"""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import wraps
from numbers import Real
from typing import Any, ParamSpec, Self, TypeVar

import numpy as np

from kzengine.sequences import SequenceLike

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
Value = TypeVar("Value")

SEQUENCES = {
    "cyclic": "Cyclic",
    "random": "Random, by norm",
    "uniform": "Random, uniform",
    "shuffled": "Shuffled each sweep",
    "greedy": "Greedy",
}
RANDOM_SEQUENCES = ("random", "uniform", "shuffled")
LAM_OF_PRIOR = "lam belongs to the prior, as in priors.L1(lam)"
PHOTO_PRESETS = ("fast", "best")
"""The presets that run in stages around a denoiser, where no theorem holds."""
PRESETS = {
    "fast": "A good result, quickly.",
    "best": "The best result; takes several times as long.",
    "convex": (
        "The paper's method with a prior for photographs. Every control matters, and "
        "its theorems hold."
    ),
    "paper": (
        "The published algorithm, exactly. Suits patterns and video more than "
        "photographs."
    ),
}


@dataclass(frozen=True)
class Parameter:
    """One setting: its names, its help, and the values that it takes."""

    name: str
    label: str
    help: str
    kind: type = float
    least: float = 0
    above_least: bool = False
    choices: tuple[str, ...] = ()
    most: float = math.inf
    shared: bool = True
    """Whether every task has it, or only those that name it."""

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    def words(self, value: Any) -> list[str]:
        """Return the words that give this value on the command line."""
        if self.kind is bool:
            return [self.flag if value else "--no-" + self.flag[2:]]
        return [self.flag, str(value)]

    def check(self, value: Any) -> Any:
        """Return `value` as its kind, or raise a ValueError that names it."""
        if self.kind is bool:
            if not isinstance(value, bool | np.bool_):
                raise ValueError(f"{self.name} must be True or False, not {value!r}")
            return bool(value)
        if self.choices:
            # Anything but a name is a user's own sequence, which is checked against its
            # system.
            if isinstance(value, str) and value not in self.choices:
                known = ", ".join(self.choices)
                raise ValueError(f"{self.name} must be one of {known}, not {value!r}")
            return value
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not is_number or not math.isfinite(value):
            raise ValueError(f"{self.name} must be a finite number, not {value!r}")
        if self.kind is int and value % 1:
            raise ValueError(f"{self.name} must be a whole number, not {value}")
        if value < self.least or (self.above_least and value == self.least):
            bound = "above" if self.above_least else "at least"
            raise ValueError(f"{self.name} must be {bound} {self.least:g}, not {value}")
        if float(value) > self.most:
            raise ValueError(f"{self.name} must be at most {self.most:g}, not {value}")
        return self.kind(value)


PARAMETERS = {
    parameter.name: parameter
    for parameter in (
        Parameter(
            "lam",
            "λ",
            "How strongly a simple answer is preferred. More is smoother; less keeps "
            "detail and noise.",
        ),
        Parameter(
            "stepsize",
            "Stepsize",
            "How far each step moves toward the data. Too much diverges.",
            above_least=True,
        ),
        Parameter(
            "batch",
            "Batch size",
            "How many constraints (known pixels, pixel columns, rows) a step uses.",
            int,
            1,
        ),
        Parameter(
            "sequence",
            "Sequence",
            "The order in which constraints are used.",
            str,
            choices=tuple(SEQUENCES),
        ),
        Parameter("max_iter", "Iterations", "The most steps to take.", int, 1),
        Parameter(
            "tol",
            "Tolerance",
            "Stop when change and residual are both this small. 0 never stops early.",
        ),
        Parameter(
            "noise",
            "Noise",
            "The standard deviation of the noise. For a picture it is a share of the "
            "way from black to white; from 1 on, grey levels.",
        ),
        Parameter("seed", "Seed", "The same seed repeats a random run exactly.", int),
        Parameter(
            "accelerate",
            "Accelerate",
            "Take quicker steps than the paper's, whose Bregman distance need not "
            "fall at each.",
            bool,
        ),
        Parameter(
            "linear_light",
            "Linear light",
            "Take the blur to have acted in linear light, before the camera's tone curve.",
            bool,
            shared=False,
        ),
        Parameter(
            "halo",
            "Halo",
            "How strongly ringing beside edges is suppressed, from 0 to 1. It costs "
            "faint texture.",
            most=1,
            shared=False,
        ),
        Parameter(
            "grain",
            "Grain",
            "How much of the picture's grain the result gets, from 0 to 1.",
            most=1,
            shared=False,
        ),
        Parameter(
            "photons",
            "Photon noise",
            "Whether the noise grows with the light, as when photons are counted.",
            bool,
            shared=False,
        ),
        Parameter(
            "find_borders",
            "Find borders",
            "Leave out flat borders and stamps that are sharper than the blur allows.",
            bool,
            shared=False,
        ),
        Parameter(
            "alpha",
            "Alpha",
            "Whether the last of two or four channels is transparency, and not data.",
            bool,
            shared=False,
        ),
        Parameter(
            "nodata",
            "Missing value",
            "The value that stands for a missing pixel.",
            least=-math.inf,
            shared=False,
        ),
    )
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Settings:
    """A choice of parameters. One left at None is automatic."""

    lam: float | None = None
    stepsize: float | None = None
    batch: int | None = None
    sequence: SequenceLike | None = None
    max_iter: int | None = None
    tol: float | None = None
    noise: float | None = None
    seed: int | None = None
    accelerate: bool | None = None
    linear_light: bool | None = None
    halo: float | None = None
    grain: float | None = None
    photons: bool | None = None
    find_borders: bool | None = None
    alpha: bool | None = None
    nodata: float | None = None

    def __post_init__(self) -> None:
        """Check them here, so that a `Settings` is sound wherever it is passed."""
        for name, value in self.given().items():
            object.__setattr__(self, name, PARAMETERS[name].check(value))

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """Pick the settings out of a function's arguments or a command's options."""
        return cls(**{name: arguments.get(name) for name in PARAMETERS})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Settings) and self.given() == other.given()

    def given(self) -> dict[str, Any]:
        """Return those that are not automatic, by name."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def otherwise(self, **defaults: Any) -> Self:
        """Return these settings, with `defaults` for those that are automatic."""
        return replace(self, **(defaults | self.given()))


@dataclass(frozen=True, kw_only=True, eq=False)
class LoopSettings(Settings):
    """Settings with a value for each one that every block-iterative algorithm needs."""

    stepsize: float
    batch: int
    sequence: SequenceLike
    max_iter: int
    tol: float
    noise: float
    seed: int


def or_else(value: Value | None, automatic: Value) -> Value:
    """Return a setting's value, or this one if it is automatic."""
    return automatic if value is None else value


@dataclass(frozen=True)
class ResolvedSettings:
    """What a run would use, found without starting it."""

    settings: Settings
    constraints: int
    safe_stepsize: float | None
    """Below this the theorems promise convergence. None where they do not apply."""
    method: str = ""
    """The algorithm's name."""
    inert: tuple[str, ...] = ()
    """The shared settings that have no effect worth a control."""


def refusing_unknown_settings(
    function: Callable[Arguments, Returned],
) -> Callable[Arguments, Returned]:
    """Make an unknown keyword a ValueError, as all other bad input is."""
    known = [name for name in inspect.signature(function).parameters if name != "self"]

    @wraps(function)
    def checked(*args: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        for name in keywords:
            if name not in known:
                unknown = f"unknown setting {name!r}; there are {', '.join(known)}"
                raise ValueError(LAM_OF_PRIOR if name == "lam" else unknown)
        return function(*args, **keywords)

    return checked
