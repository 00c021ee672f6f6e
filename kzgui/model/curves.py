"""What the plots show, what their axes mean, and the same as CSV."""

import csv
import io
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace

import numpy as np

from kzengine.algorithms.records import Record
from kzengine.algorithms.stopping import StopReason
from kzengine.document.run_state import AnyJob, RunState
from kzengine.runtime.arrays import Array

# A reference with a larger relative residual than rounding leaves does not solve the system.
_ROUNDING = 1e-5


@dataclass(frozen=True)
class Meaning:
    """What one plot shows, with its title and its tooltip."""

    measures: tuple[str, ...]
    """Fields of `Record`, or "noise_level". A second one is drawn dashed."""
    title: str
    help: str


_TO_TRUTH = Meaning(
    ("bregman",),
    "Bregman distance to {truth}",
    "D(Xₖ, X̂) at the subgradient Zₖ. If X̂ solves the system, plain Kaczmarz steps of a "
    "safe size lower it every time. Noise, a larger step, acceleration or another "
    "algorithm can make it rise.",
)
_RELERR = Meaning(
    ("relerr",),
    "RelErr to {truth}",
    "‖X − X̂‖ / ‖X̂‖. It rises again when a run fits the noise.",
)
_TO_SOLUTION = Meaning(
    ("dual",),
    "Bregman distance to the solution, less its last value",
    "No reference is needed: on consistent data, the dual objective f*(Z) − ⟨Y, B⟩ is "
    "this distance less a constant. Once a run has converged, the last value is nearly 0.",
)
_BETWEEN_STEPS = Meaning(
    ("bregman",),
    "Bregman distance between steps",
    "D(Xₖ₋₁, Xₖ), which need not fall. The distance to the solution needs a reference, "
    "or else plain Kaczmarz steps on consistent data.",
)
_RESIDUAL = Meaning(
    ("residual", "change"),
    "Residual (solid), change (dashed)",
    "The truth is not known, so there is no RelErr against it. "
    "Solid: ‖B − AX‖ / ‖B‖. Dashed: ‖Xₖ − Xₖ₋₁‖ / ‖Xₖ₋₁‖.",
)
_RESIDUAL_AND_NOISE = Meaning(
    ("residual", "noise_level"),
    "Residual (solid), noise level (dashed)",
    "‖B − AX‖ / ‖B‖, and what the noise alone would leave of it. A residual below the "
    "noise level fits the noise.",
)


def plots(
    runs: Sequence[RunState[AnyJob]], leader: RunState[AnyJob] | None
) -> list[tuple[Meaning, list[RunState[AnyJob]]]]:
    """Return what the Bregman plot and the RelErr plot show, and the runs on each.

    The leader decides. A run that measures something else is left off that plot.
    """
    if leader is None:
        empty = {_TO_TRUTH: "Bregman distance", _RELERR: "RelErr"}
        return [(replace(one, title=title), []) for one, title in empty.items()]
    distance, error = (
        (meaning, [run for run in runs if meanings(run)[place] == meaning])
        for place, meaning in enumerate(meanings(leader))
    )
    meaning, drawn = distance
    title = f"{meaning.title} ({_remark(drawn or [leader], leader)})"
    return [(replace(meaning, title=title), drawn), error]


def meanings(run: RunState[AnyJob]) -> tuple[Meaning, Meaning]:
    """Say what a run has to show on the Bregman plot and on the RelErr plot."""
    if run.job.has_reference:
        truth = "the unpainted picture" if run.job.is_own_reference else "truth"
        distance, error = (
            replace(meaning, title=meaning.title.format(truth=truth))
            for meaning in (_TO_TRUTH, _RELERR)
        )
        return distance, error
    distance = _TO_SOLUTION if _knows_distance_to_solution(run) else _BETWEEN_STEPS
    return distance, _RESIDUAL_AND_NOISE if run.info.noise_level else _RESIDUAL


def _knows_distance_to_solution(run: RunState[AnyJob]) -> bool:
    """Tell whether it has a dual objective, and its data are known to be consistent."""
    if not run.history or run.history[-1].dual is None:
        return False
    if run.stop_reason is StopReason.DIVERGED or run.info.noise_level:
        return False
    return run.info.is_consistent or run.stop_reason is StopReason.CONVERGED


def _remark(runs: Sequence[RunState[AnyJob]], leader: RunState[AnyJob]) -> str:
    """Name the f of these Bregman distances, and a known cause if the leader's rises."""
    objectives = {run.info.objective for run in runs}
    if len(objectives) > 1:
        return "each run has its own f, so heights cannot be compared"
    remark = f"f = {objectives.pop()}"
    misfit = leader.info.reference_residual or 0
    distances = [record.bregman for record in leader.history]
    if misfit > _ROUNDING and distances and distances[-1] > min(distances):
        remark += f"; it may rise, as the truth leaves a residual of {misfit:.2g}"
    return remark


def curve(run: RunState[AnyJob], measure: str, against: str) -> tuple[Array, Array]:
    """Return the abscissae, and one row of values for each trial of the same length.

    `measure` is one of a `Meaning`, and `against` a field of `Record`. What a log axis
    cannot show is left out.
    """
    trials = [
        run.history,
        *(other for other in run.other_trials if len(other) == len(run.history)),
    ]

    def values(name: str) -> Array:
        rows = [[getattr(record, name) for record in trial] for trial in trials]
        return np.array(rows, float)

    x = values(against).mean(axis=0)
    level = np.full((1, len(x)), run.info.noise_level)
    y = level if measure == "noise_level" else values(measure)
    if measure == "dual":
        y -= y[:, -1:]
    usable = (y > 0).all(axis=0) & np.isfinite(x)
    return x[usable], y[:, usable]


def as_csv(labelled: dict[RunState[AnyJob], str]) -> str:
    """Return the records of these runs, given with their labels, one to a row."""
    text = io.StringIO()
    writer = csv.writer(text)
    measures = [field.name for field in fields(Record)]
    writer.writerow(["run", "trial", "bregman_is", *measures, "method", "f"])
    for run, label in labelled.items():
        bregman = meanings(run)[0] if run.job.has_reference else _BETWEEN_STEPS
        name, method, f = map(_as_text, (label, run.method, run.info.objective))
        for trial, history in enumerate([run.history, *run.other_trials], 1):
            for record in history:
                values = [
                    "" if value is None or np.isnan(value) else value
                    for value in asdict(record).values()
                ]
                writer.writerow([name, trial, bregman.title, *values, method, f])
    return text.getvalue()


def _as_text(cell: str) -> str:
    """Add an apostrophe where a spreadsheet would take a cell for a formula."""
    return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
