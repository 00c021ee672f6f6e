"""Looking inside a run."""

from dataclasses import dataclass, replace

import numpy as np

from kzengine import tproduct
from kzengine.arrays import Array
from kzengine.experiments.plans import Plan, Stepper
from kzengine.priors import L1, Nuclear
from kzengine.priors.low_rank import as_tensor
from kzengine.restore.restoration import Restoration
from kzengine.solver import Solver

LENSES = {
    "batch": "Constraints of this step",
    "residual": "Residual, B − AX",
    "error": "Error, X − X̂",
    "z": "Z beside X",
    "spectrum": "Singular values against λ",
}
_MOST_VALUES = 8_000_000
_HIGHLIGHT = np.array([0.9, 0.62, 0.0], np.float32)


@dataclass(frozen=True)
class Inside:
    caption: str
    values: Array | None = None
    """A vector, or (frames, height, width, channels). None if there is nothing to show, and the caption says why."""
    signed: bool = False
    level: float | None = None
    """A threshold to draw across a vector, on both sides of zero if it is signed."""


def refusal(lens: str, plan: Plan) -> Inside | None:
    """Why the lens will show nothing, where that is known without running the plan."""
    if getattr(plan, "pixels", np.empty(0)).size > _MOST_VALUES:
        return Inside("This picture is too large to look inside.")
    if lens == "error" and plan.reference is None:
        return Inside("The error needs the true picture. Use the Damage menu, or name a reference.")
    return None


def look(lens: str, stepper: Stepper, plan: Plan) -> Inside:
    if refused := refusal(lens, plan):
        return refused
    if lens == "error" and plan.reference is not None:
        return _signed(LENSES[lens], stepper.answer.astype(np.float32) - plan.reference)
    if not isinstance(stepper, Solver):
        return Inside("A baseline has no constraints to pick, and no Z.")
    if lens == "spectrum":
        return _spectrum(stepper)
    if isinstance(stepper, Restoration):
        return _inside_picture(lens, stepper)
    if lens == "batch":
        used = np.zeros(len(stepper.system.norms))
        used[[] if stepper.last_batch is None else stepper.last_batch] = 1
        return Inside(f"The {int(used.sum())} of {len(used)} constraints that this step used", used)
    if lens == "z":
        return replace(_signed("Z", stepper.z), level=stepper.prior.lam if isinstance(stepper.prior, L1) else None)
    return _signed(LENSES[lens], stepper.system.data - stepper.system.forward(stepper.x))


def _inside_picture(lens: str, restoration: Restoration) -> Inside:
    values = restoration.view(lens)
    if lens == "batch":
        dimmed = 0.6 * restoration.view("x").mean(axis=3, keepdims=True).clip(0, 1)
        marked = np.where(values[..., :1] > 0, 0.5 * dimmed + 0.65 * _HIGHLIGHT, dimmed)
        return Inside("In orange: the constraints that this step used", marked.clip(0, 1))
    if lens == "z":
        low, high = float(values.min()), float(values.max())
        return Inside(f"Z, from {low:.3g} to {high:.3g}", (values - low) / (high - low or 1))
    return _signed(LENSES[lens], values)


def _signed(caption: str, values: Array) -> Inside:
    if values.ndim == 3:
        values = values[None, :, :, :1]  # a tensor shows its first frontal slice
    return Inside(f"{caption}, within ±{float(np.abs(values).max()):.2g}", values, signed=True)


def _spectrum(solver: Solver) -> Inside:
    if isinstance(solver.prior, L1):
        return Inside(
            "The largest sizes in Z; those above λ are in X",
            -np.sort(-np.abs(solver.z.ravel()))[:60],
            level=solver.prior.lam,
        )
    if not isinstance(solver.prior, Nuclear):
        return Inside("Only the paper preset thresholds the singular values of the whole picture.")
    values = -np.sort(-tproduct.singular_values(as_tensor(solver.z)).ravel())[:200]
    return Inside("The largest singular values of Z; those above λ are in X", values, level=solver.prior.lam)
