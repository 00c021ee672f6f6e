"""Looking inside a run."""

import math
from dataclasses import dataclass, replace

import numpy as np

from kzengine import tproduct
from kzengine.algorithms.kaczmarz import RegularizedKaczmarz
from kzengine.algorithms.plans import Plan, Stepper
from kzengine.algorithms.stepping import IterativeMethod
from kzengine.document.job import EditJob
from kzengine.linear.complete import CompletionJob
from kzengine.linear.solve import LinearJob
from kzengine.priors import L1, Nuclear
from kzengine.priors.low_rank import as_tensor
from kzengine.restoration.restoration import Restoration
from kzengine.runtime.arrays import Array

DIAGNOSTICS = {
    "batch": "Constraints of this step",
    "residual": "Residual, B − AX",
    "error": "Error, X − X̂",
    "z": "Z beside X",
    "spectrum": "Singular values against λ",
}
_MOST_VALUES = 8_000_000
_HIGHLIGHT = np.array([0.9, 0.62, 0.0], np.float32)


@dataclass(frozen=True)
class Diagnostic:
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


def refusal(name: str, plan: Plan) -> Diagnostic | None:
    """Say why this diagnostic will show nothing, if that is known without running the
    plan.
    """
    if isinstance(plan, EditJob):
        frames, _, _, channels = plan.picture.shape
        if frames * math.prod(plan.context.size) * channels > _MOST_VALUES:
            return Diagnostic("This picture is too large to look inside.")
    if (
        isinstance(plan, CompletionJob)
        and plan.preset == "automatic"
        and name != "error"
    ):
        return Diagnostic("Change a setting, to look inside the paper's own steps.")
    if name == "error" and plan.reference is None:
        if not isinstance(plan, EditJob):
            return Diagnostic("The error needs the truth.")
        return Diagnostic(
            "The error needs the true picture. Use Simulate Damage, or File > Load "
            "Reference Picture."
        )
    return None


def unconfined(stepper: Stepper) -> Array:
    """Return a run's answer for all that it reads, and not only for an edit's box."""
    return stepper.picture if isinstance(stepper, Restoration) else stepper.answer


def reference_of(plan: Plan) -> Array | None:
    """Return the true picture for all that the plan reads."""
    if isinstance(plan, EditJob) and plan.reference is not None:
        return plan.reference[plan.context.index]
    return plan.reference


def diagnose(name: str, stepper: Stepper, plan: Plan) -> Diagnostic:
    if refused := refusal(name, plan):
        return refused
    if name == "error" and (reference := reference_of(plan)) is not None:
        error = unconfined(stepper).astype(np.float32) - reference
        if isinstance(plan, LinearJob | CompletionJob):
            return _signed(DIAGNOSTICS[name], error)
        return Diagnostic(DIAGNOSTICS[name], error, signed=True)
    if isinstance(stepper, Restoration) and stepper.loop:
        return (
            _spectrum(stepper.loop)
            if name == "spectrum"
            else _inside_picture(name, stepper)
        )
    if not isinstance(stepper, RegularizedKaczmarz):
        return Diagnostic(
            "A baseline, or a run in several parts, has no one Z and no batch to show."
        )
    if name == "spectrum":
        return _spectrum(stepper)
    if name == "batch":
        used = np.zeros(len(stepper.system.norms))
        used[[] if stepper.last_batch is None else stepper.last_batch] = 1
        return Diagnostic(
            f"The {int(used.sum())} of {len(used)} constraints that this step used",
            used,
        )
    if name == "z":
        return replace(
            _signed("Z", stepper.z),
            level=stepper.prior.lam if isinstance(stepper.prior, L1) else None,
        )
    residual = stepper.system.data - stepper.system.forward(stepper.x)
    if isinstance(plan, CompletionJob):
        residual = stepper.system.adjoint(residual)  # each in its entry's place
    return _signed(DIAGNOSTICS[name], residual)


def _inside_picture(name: str, restoration: Restoration) -> Diagnostic:
    values = restoration.view(name)
    if name == "batch":
        dimmed = 0.6 * restoration.view("x").mean(axis=3, keepdims=True).clip(0, 1)
        marked = np.where(values[..., :1] > 0, 0.5 * dimmed + 0.65 * _HIGHLIGHT, dimmed)
        return Diagnostic(
            "In orange: the constraints that this step used", marked.clip(0, 1)
        )
    if name == "z":
        low = float(values.min())
        high = float(values.max())
        return Diagnostic(
            "Z",
            (values - low) / (high - low or 1),
            ends=(low, high),
        )
    return Diagnostic(DIAGNOSTICS[name], values, signed=True)


def _signed(caption: str, values: Array) -> Diagnostic:
    if values.ndim > 1:
        values = as_tensor(values)[
            None, :, :, :1
        ]  # a tensor shows its first frontal slice
    return Diagnostic(caption, values, signed=True)


def _spectrum(solver: IterativeMethod) -> Diagnostic:
    prior = getattr(solver, "prior", None)
    if isinstance(prior, L1):
        return Diagnostic(
            "The largest sizes in Z; those above λ are in X",
            -np.sort(-np.abs(solver.z.ravel()))[:60],
            level=prior.lam,
        )
    if not isinstance(prior, Nuclear):
        return Diagnostic(
            "Only the paper preset thresholds the singular values of the whole picture."
        )
    values = -np.sort(-tproduct.singular_values(as_tensor(solver.z)).ravel())[:200]
    return Diagnostic(
        "The largest singular values of Z; those above λ are in X",
        values,
        level=prior.lam,
    )
