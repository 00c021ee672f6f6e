"""Views of an algorithm's state beside its answer, which "Look inside" offers."""

from dataclasses import dataclass, replace

import numpy as np

from kzengine.algorithms.base import Algorithm
from kzengine.algorithms.job import Job
from kzengine.algorithms.run import Run
from kzengine.priors.low_rank import as_tensor
from kzengine.runtime.arrays import Array

DIAGNOSTICS = {
    "batch": "Constraints of this step",
    "residual": "Residual, B − AX",
    "error": "Error, X − X̂",
    "z": "Z beside X",
    "spectrum": "Singular values against λ",
}
# The algorithm's view, its words in the caption, and how many of its values are shown.
_SPECTRA = (
    ("magnitudes", "sizes in", 60),
    ("singular values", "singular values of", 200),
)
_MOST_VALUES = 8_000_000
_HIGHLIGHT = np.array([0.9, 0.62, 0.0], np.float32)


@dataclass(frozen=True)
class Diagnostic:
    """A vector to draw as stems, or a picture, with its caption."""

    caption: str
    values: Array | None = None
    """A vector, or (frames, height, width, channels).

    None if there is nothing to show, and the caption says why.
    """
    signed: bool = False
    level: float | None = None
    """A threshold to draw across a vector, on both sides of zero if it is signed."""
    ends: tuple[float, float] | None = None
    """The values that black and white stand for."""


def refusal(name: str, job: Job) -> Diagnostic | None:
    """Say why this diagnostic will show nothing, if that is known without running the
    job.
    """
    if job.values_read > _MOST_VALUES:
        return Diagnostic("This picture is too large to look inside.")
    if name != "error" and job.is_automatic:
        return Diagnostic("Change a setting, to look inside the paper's own steps.")
    if name != "error" or job.has_reference:
        return None
    if not job.is_on_image:
        return Diagnostic("The error needs the truth.")
    return Diagnostic(
        "The error needs the true picture. Use Simulate Damage, or File > Load "
        "Reference Picture."
    )


def diagnose(name: str, run: Run, job: Job) -> Diagnostic:
    """Return one of the `DIAGNOSTICS` for a run's current iterate."""
    if refused := refusal(name, job):
        return refused
    algorithm = run.algorithm
    if name == "error" and (reference := job.full_reference) is not None:
        error = run.full_answer.astype(np.float32) - reference
        return _signed(DIAGNOSTICS[name], error, algorithm)
    if not run.views:
        return Diagnostic(
            "A baseline, or a run in several parts, has no one Z and no batch to show."
        )
    if name == "spectrum":
        return _spectrum(algorithm)
    if name not in run.views:
        return Diagnostic(f"{algorithm.name} has no Z.")
    if name == "batch":
        return _batch(algorithm)
    if name == "z":
        return _z(algorithm)
    return _signed(DIAGNOSTICS[name], algorithm.view(name), algorithm)


def _batch(algorithm: Algorithm) -> Diagnostic:
    used = algorithm.view("batch")
    if not algorithm.is_on_image:
        return Diagnostic(
            f"The {int(used.sum())} of {len(used)} constraints that this step used",
            used,
        )
    dimmed = 0.6 * algorithm.view("x").mean(axis=3, keepdims=True).clip(0, 1)
    marked = np.where(used[..., :1] > 0, 0.5 * dimmed + 0.65 * _HIGHLIGHT, dimmed)
    return Diagnostic(
        "In orange: the constraints that this step used", marked.clip(0, 1)
    )


def _z(algorithm: Algorithm) -> Diagnostic:
    z = algorithm.view("z")
    if algorithm.is_on_image:
        low, high = float(z.min()), float(z.max())
        return Diagnostic("Z", (z - low) / (high - low or 1), ends=(low, high))
    level = algorithm.settings.lam if "magnitudes" in algorithm.views else None
    return replace(_signed("Z", z, algorithm), level=level)


def _signed(caption: str, values: Array, algorithm: Algorithm) -> Diagnostic:
    if values.ndim > 1 and not algorithm.is_on_image:
        # A tensor shows its first frontal slice.
        values = as_tensor(values)[None, :, :, :1]
    return Diagnostic(caption, values, signed=True)


def _spectrum(algorithm: Algorithm) -> Diagnostic:
    """Return the largest of the values that the prox thresholds, against λ."""
    for view, noun, count in _SPECTRA:
        if view in algorithm.views:
            caption = f"The largest {noun} Z; those above λ are in X"
            values = algorithm.view(view)[:count]
            return Diagnostic(caption, values, level=algorithm.settings.lam)
    return Diagnostic(
        "Only the paper preset thresholds the singular values of the whole picture."
    )
